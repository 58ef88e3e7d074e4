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
    max_delay: 0.089
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.002, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [0.00809, 0.00809, 0.0146]
        bias_time: 120.0
        frame_id: gps_link
        measures:
        - x
        - y
        - z
        position:
        - -0.2422
        - 0.0344
        - 1.0964
        rate: 5.1
        std:
          [0.00993, 0.00993, 0.0211]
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
        - -0.155
        - 0.0917
        - 0.2352
        rate: 102.0
        rotation:
          [-3.141, 0.0003, -0.004]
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
        bias_std: [0.000364, 0.000364, 0.000364, 0.0153, 0.0153, 0.0153]
        bias_time: 300.0
        scale_std: 0.00407
        drift_std: [0.003, 0.003, 0.003, 0.0802, 0.0807, 0.0801]
        vibration: [1.05, 1.05, 1.05, 0.934, 0.934, 0.934]
        offset: [-0.00426, -0.00477, -0.00363, 0.0862, -0.0758, 0.0302]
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
        scale: [1.00615, 1.59078]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0102, 0.0]
        delay: 0.0022
        outlier_rate: 0.005
    two_d_mode: true
