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
        position: [-0.0026, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [0.00772, 0.00772, 0.0171]
        bias_time: 120.0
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
          [0.0102, 0.0102, 0.0191]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        delay: 0.008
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
          [1.5716, -0.0049, -1.5688]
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
        bias_std: [0.000356, 0.000356, 0.000356, 0.00949, 0.00949, 0.00949]
        bias_time: 300.0
        scale_std: 0.00407
        drift_std: [0.003, 0.003, 0.003, 0.0801, 0.0807, 0.0801]
        vibration: [0.838, 0.838, 0.838, 0.778, 0.778, 0.778]
        offset: [-0.00033, 0.00228, 0.00293, -0.0464, -0.0104, -0.0225]
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 20.4
        std: [0.0201, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        scale: [1.00714, 1.43914]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0103, 0.0]
        delay: 0.0075
        outlier_rate: 0.005
    two_d_mode: true
