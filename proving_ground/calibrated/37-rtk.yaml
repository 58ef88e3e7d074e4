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
    max_delay: 0.258
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.0021, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [0.00841, 0.00841, 0.0158]
        bias_time: [35.9, 35.9, 120.0]
        frame_id: gps_link
        measures:
        - x
        - y
        - z
        position:
        - 0.2789
        - 0.0399
        - 0.7223
        rate: 5.1
        std:
          [0.00965, 0.00965, 0.0201]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        delay: 0.0053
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
        - -0.1742
        - -0.0633
        - 0.1217
        rate: 102.0
        rotation:
          [0.0006, 0.0006, 0.0031]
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
        bias_std: [0.000387, 0.000387, 0.000387, 0.0106, 0.0106, 0.0106]
        bias_time: 300.0
        scale_std: 0.00407
        drift_std: [0.003, 0.003, 0.003, 0.0803, 0.0806, 0.0801]
        vibration: [0.949, 0.949, 0.949, 0.896, 0.896, 0.896]
        offset: [0.0017, -0.00544, -0.0015, 0.0107, 0.004, 0.0354]
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 30.6
        std: [0.0199, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        scale: [0.989224, 1.2665]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0104, 0.0]
        delay: 0.005
        outlier_rate: 0.005
    two_d_mode: true
