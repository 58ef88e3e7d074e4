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
        position: [-0.0037, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [1.5, 1.5, 2.98]
        bias_time: [49.5, 49.5, 77.7]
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
          [0.409, 0.409, 0.859]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        scale_std: 0.0
        delay: -0.0447
        outlier_rate: 0.005
      imu:
        bias_std:
          [0.001, 0.001, 0.001, 0.0141, 0.0141, 0.0141, 0.0287]
        bias_time:
          [300.0, 300.0, 300.0, 300.0, 300.0, 300.0, 21.6]
        drift_std:
          [0.003, 0.003, 0.00301, 0.0812, 0.0811, 0.0801, 0.0]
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
          [0.0013, -0.0008, 1.5633]
        std:
          [0.002, 0.002, 0.002, 0.02, 0.02, 0.02, 0.00872]
        topic: /imu/data
        trusted: true
        type: sensor_msgs/msg/Imu
        offset: [0.0030651, 0.0027479, 0.00065814, -0.0731, 0.030014, -0.048303, -1.369]
        scale_std: [0.00476, 0.00476, 0.00476, 0.0052, 0.0052, 0.0052, 0.0]
        vibration: [0.977, 0.977, 0.977, 0.887, 0.887, 0.887, 0.0]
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
        scale: [1.0277, 1.2375]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0206, 0.0]
        delay: 0.0043
        outlier_rate: 0.005
