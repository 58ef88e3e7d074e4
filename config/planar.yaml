# An outdoor robot with one GNSS receiver, and wheels and a gyro that are trusted.
# That is too few sensors for a guarantee on the pose, hence best_effort.
/**:
  ros__parameters:
    frequency: 30.0
    max_attacked: 1
    best_effort: true
    horizon: 60.0                         # seconds back for which the bound covers a lie
    datum: [48.0, 11.0, 500.0]
    model:
      type: planar
      process_noise: [0.1, 0.001, 0.05]   # forward, sideways, turning
    sensors:
      gps:
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        rate: 5.0
        position: [-0.2, 0.0, 0.5]
        std: 0.5
        bias_std: 1.5
        bias_time: 30.0
      wheels:
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        rate: 15.0
        measures: [vx, vy, vyaw]
        std: [0.05, 0.05, 0.1]
        trusted: true
      imu:
        topic: /imu/data
        type: sensor_msgs/msg/Imu
        measures: [vyaw]
        std: 0.01
        trusted: true
