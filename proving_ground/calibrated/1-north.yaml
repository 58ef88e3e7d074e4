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
    max_delay: 0.317
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [0.0051, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [1.5, 1.5, 2.99]
        bias_time: [59.7, 59.7, 47.6]
        frame_id: gps_link
        measures:
        - x
        - y
        - z
        position:
        - 0.2028
        - 0.0076
        - 0.7649
        rate: 5.1
        std:
          [0.401, 0.401, 0.84]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        outlier_rate: 0.005
      imu:
        bias_std:
          [0.0014, 0.0014, 0.0014, 0.0152, 0.0152, 0.0152, 0.0286]
        bias_time:
          [300.0, 300.0, 300.0, 300.0, 300.0, 300.0, 20.6]
        drift_std:
          [0.003, 0.003, 0.00301, 0.0809, 0.0809, 0.0801, 0.0]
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
        - -0.0363
        - 0.0099
        - 0.1055
        rate: 204.0
        rotation:
          [0.0083, 0.0034, 0.004]
        std:
          [0.002, 0.002, 0.002, 0.02, 0.02, 0.02, 0.00892]
        topic: /imu/data
        trusted: true
        type: sensor_msgs/msg/Imu
        offset: [0.00014, -0.00524, 0.00221, 0.0661, 0.0092, -0.059, -1.33688]
        scale_std: [0.00741, 0.00741, 0.00741, 0.00741, 0.00741, 0.00741, 0.0]
        vibration: [0.938, 0.938, 0.938, 0.901, 0.901, 0.901, 0.0]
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
        scale: [1.00055, 1.25903]
        bias_std: [0.0124, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0143, 0.0]
        delay: 0.0099
        outlier_rate: 0.005
    two_d_mode: true
