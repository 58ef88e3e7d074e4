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
    max_delay: 0.279
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.0045, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [0.00754, 0.00754, 0.0168]
        bias_time: 120.0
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
          [0.0103, 0.0103, 0.0194]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        delay: 0.0042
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
        - -0.0509
        - -0.0786
        - 0.1958
        rate: 51.0
        rotation:
          [0.0016, -0.0091, 1.5661]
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
        bias_std: [0.000338, 0.000338, 0.000338, 0.0168, 0.0168, 0.0168]
        bias_time: 300.0
        scale_std: 0.00407
        drift_std: [0.003, 0.003, 0.003, 0.0803, 0.081, 0.0801]
        vibration: [1.11, 1.11, 1.11, 0.801, 0.801, 0.801]
        offset: [0.00305, 0.00277, 0.00058, -0.0843, 0.0278, -0.0487]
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
        scale: [1.02149, 1.23754]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0103, 0.0]
        delay: 0.0019
        outlier_rate: 0.005
    two_d_mode: true
