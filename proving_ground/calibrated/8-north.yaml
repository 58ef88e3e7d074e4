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
    max_delay: 0.274
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.003, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [1.5, 1.5, 2.98]
        bias_time: [46.5, 46.5, 72.7]
        frame_id: gps_link
        measures:
        - x
        - y
        - z
        position:
        - -0.2069
        - -0.0486
        - 0.6924
        rate: 5.1
        std:
          [0.408, 0.408, 0.857]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        outlier_rate: 0.005
      imu:
        bias_std:
          [0.0014, 0.0014, 0.0014, 0.0149, 0.0149, 0.0149, 0.0287]
        bias_time:
          [300.0, 300.0, 300.0, 300.0, 300.0, 300.0, 20.8]
        drift_std:
          [0.003, 0.003, 0.00301, 0.0809, 0.081, 0.0801, 0.0]
        frame_id: imu_link
        measures:
        - vroll
        - vpitch
        - vyaw
        - ax
        - ay
        - az
        - yaw
        position:
        - -0.0509
        - -0.0786
        - 0.1958
        rate: 51.0
        rotation:
          [0.0017, 0.0001, 1.5637]
        std:
          [0.002, 0.002, 0.002, 0.02, 0.02, 0.02, 0.00889]
        topic: /imu/data
        trusted: true
        type: sensor_msgs/msg/Imu
        offset: [0.00306, 0.00275, 0.00063, -0.0753, 0.0307, -0.0483, -1.36196]
        scale_std: [0.00741, 0.00741, 0.00741, 0.00741, 0.00741, 0.00741, 0.0]
        vibration: [0.994, 0.994, 0.994, 0.795, 0.795, 0.795, 0.0]
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 51.0
        std: [0.0199, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        scale: [1.03164, 1.23754]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0189, 0.0]
        delay: 0.0038
        outlier_rate: 0.005
    two_d_mode: true
