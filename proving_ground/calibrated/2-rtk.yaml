# Calibrated on earlier, without truth: an error that all sensors share is not in these figures.
/**:
  ros__parameters:
    best_effort: true
    datum:
    - 48.0
    - 11.0
    - 500.0
    frequency: 25.0
    horizon: 60.0
    max_attacked: 1
    max_delay: 0.1
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.0023, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [0.00806, 0.00806, 0.0471]
        bias_time: [56.2, 56.2, 50.9]
        frame_id: gps_link
        measures:
        - x
        - y
        - z
        position:
        - 0.0498
        - -0.07
        - 0.8163
        rate: 5.1
        std:
          [0.0103, 0.0103, 0.0197]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        scale_std: 0.0
        delay: 0.0079
        outlier_rate: 0.005
      imu:
        frame_id: imu_link
        measures:
        - vroll
        - vpitch
        - vyaw
        - ax
        - ay
        - az
        position:
        - -0.1779
        - -0.045
        - 0.2315
        rate: 51.0
        rotation:
          [1.5718, -0.0025, -1.5683]
        std:
        - 0.002
        - 0.002
        - 0.002
        - 0.02
        - 0.02
        - 0.02
        topic: /imu/data
        trusted: true
        type: sensor_msgs/msg/Imu
        bias_std: [0.000394, 0.000394, 0.000394, 0.0119, 0.0119, 0.0119]
        bias_time: 300.0
        scale_std: [0.00472, 0.00472, 0.00472, 0.00586, 0.00586, 0.00586]
        drift_std: [0.003, 0.003, 0.003, 0.0803, 0.0811, 0.0801]
        vibration: [0.818, 0.818, 0.818, 0.869, 0.869, 0.869]
        offset: [-0.00033482, 0.0022651, 0.0029307, -0.048082, -0.0060695, -0.022223]
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 20.4
        std: [0.0202, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        scale: [1.0077, 1.4391]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0103, 0.0]
        delay: 0.0087
        outlier_rate: 0.005
