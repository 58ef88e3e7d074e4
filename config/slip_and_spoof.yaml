# What befalls inertial.yaml in `secest demo`. Times are seconds after the first message.
/**:
  ros__parameters:
    attacks:
      wheels_slip:                  # an everyday fault, for which nobody must be named
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        fields: [twist.twist.linear.x]
        kind: bias
        everyday: true
        value: 1.0                  # m/s
        start: 11.0
        end: 13.5
      gps_spoofed:                  # so slowly that each fix passes an outlier gate
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        fields: [north]
        kind: ramp
        value: 0.45                 # m/s
        start: 17.0
