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
    max_delay: 0.316
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [0.004, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [1.5, 1.5, 3.0]
        bias_time: [49.4, 49.4, 58.6]
        frame_id: gps_link
        measures:
        - x
        - y
        - z
        position:
        - 0.2504
        - -0.0674
        - 1.0895
        rate: 10.2
        std:
          [0.391, 0.391, 0.8]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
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
        - 0.1633
        - 0.0621
        - 0.2809
        rate: 204.0
        rotation:
          [1.5769, 0.0087, -1.5714]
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
        bias_std: [0.0014, 0.0014, 0.0014, 0.0143, 0.0143, 0.0143]
        bias_time: 300.0
        scale_std: 0.00741
        drift_std: [0.003, 0.003, 0.00301, 0.0812, 0.0814, 0.0801]
        vibration: [1.04, 1.04, 1.04, 0.967, 0.967, 0.967]
        offset: [-0.00212, -0.00498, 0.00128, -0.0247, 0.0069, -0.0245]
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 30.6
        std: [0.0194, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        bias_std: [0.0117, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0135, 0.0]
        scale: [0.998463, 1.0]
        delay: 0.0101
        outlier_rate: 0.005
    two_d_mode: true
