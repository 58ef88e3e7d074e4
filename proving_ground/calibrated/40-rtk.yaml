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
    max_delay: 0.082
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [0.0006, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [0.00967, 0.00967, 0.0152]
        bias_time: [21.6, 21.6, 120.0]
        frame_id: gps_link
        measures:
        - x
        - y
        - z
        position:
        - -0.3102
        - -0.0783
        - 0.9186
        rate: 5.1
        std:
          [0.01, 0.01, 0.0206]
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
        - -0.0646
        - 0.0204
        - 0.2461
        rate: 51.0
        rotation:
          [1.5709, -0.0013, -1.5767]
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
        bias_std: [0.000347, 0.000347, 0.000347, 0.0104, 0.0104, 0.0104]
        bias_time: 300.0
        scale_std: 0.00407
        drift_std: [0.003, 0.003, 0.003, 0.0802, 0.0806, 0.0801]
        vibration: [0.88, 0.88, 0.88, 0.83, 0.83, 0.83]
        offset: [0.00129, -0.00136, -0.00195, 0.0267, 0.0657, -0.0017]
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 51.0
        std: [0.0198, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        scale: [1.01176, 1.55186]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0102, 0.0]
        delay: 0.0057
        outlier_rate: 0.005
    two_d_mode: true
