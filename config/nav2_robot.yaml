# The robot of nav2.launch.py: a plain GPS, wheels, and an IMU with no compass, on a hillside.
/**:
  ros__parameters:
    frequency: 25.0
    max_delay: 0.2
    best_effort: true
    datum: [48.0, 11.0, 500.0]
    two_d_mode: true                      # a costmap drops what is over 2 m above its frame
    publish_tf: true
    publish_odom_tf: true
    publish_local_odometry: true
    autostart: false                      # Nav2's lifecycle manager starts it
    horizon: 15.0                         # a longer one catches slower drifts, and widens the bound
    alert_limit: 40.0                     # wide, since a plain GPS gives a vague first heading
    warn_limit: 30.0
    model:
      type: inertial
      ground: {std: 0.02, bias_std: 0.01}
    sensors:
      imu:
        topic: /imu/data
        type: sensor_msgs/msg/Imu
        rate: 50.0
        std: [0.003, 0.003, 0.003, 0.05, 0.05, 0.05]
        drift_std: [0.003, 0.003, 0.003, 0.08, 0.08, 0.08]
        trusted: true
      gps:
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        rate: 5.0
        position: [-0.2, 0.0, 0.8]
        std: [0.3, 0.3, 0.6]
        bias_std: [0.6, 0.6, 1.2]
      wheels:
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        measures: [vx, vyaw]
        std: [0.02, 0.03]
        bias_std: [0.01, 0.0]
    simulation:
      cmd_vel: cmd_vel_out                # from twist_mux
      start: [0.0, 0.0, 0.0, -0.122, 0.088, 2.195]   # the ground rises by 15 % to the east
      obstacles: [20.0, 10.0, 0.6]
      waypoints: [20.0, 0.0, 20.0, 20.0, 0.0, 20.0]
