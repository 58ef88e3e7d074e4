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
    max_delay: 0.351
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [0.0109, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [1.5, 1.5, 3.0]
        bias_time: [57.8, 57.8, 62.5]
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
          [0.393, 0.393, 0.801]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        scale_std: 0.0
        delay: 0.0289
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
          [1.5814, 0.0063, -1.5687]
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
        bias_std: [0.001, 0.001, 0.001, 0.015, 0.015, 0.015]
        bias_time: 300.0
        scale_std: [0.00555, 0.00555, 0.00555, 0.00414, 0.00414, 0.00414]
        drift_std: [0.003, 0.003, 0.00301, 0.0816, 0.0818, 0.0801]
        vibration: [0.951, 0.951, 0.951, 1.05, 1.05, 1.05]
        offset: [-0.0021045, -0.0049971, 0.001238, -0.025024, 0.0065728, -0.023709]
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 30.6
        std: [0.0192, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        bias_std: [0.0113, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0191, 0.0]
        scale: [0.99211, 1.0]
        delay: 0.0152
        outlier_rate: 0.005
