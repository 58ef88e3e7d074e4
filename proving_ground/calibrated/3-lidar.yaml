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
    max_delay: 0.22
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [0.0004, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [1.5, 1.5, 3.01]
        bias_time: [29.9, 29.9, 42.5]
        frame_id: gps_link
        measures:
        - x
        - y
        - z
        position:
        - -0.087
        - 0.0033
        - 0.8153
        rate: 5.1
        std:
          [0.399, 0.399, 0.772]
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
        - -0.1361
        - 0.0469
        - 0.1227
        rate: 51.0
        rotation:
          [1.572, 0.0002, -1.5706]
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
        bias_std: [0.000542, 0.000542, 0.000542, 0.00995, 0.00995, 0.00995]
        bias_time: 300.0
        scale_std: 0.00407
        drift_std: [0.00301, 0.00301, 0.00301, 0.0801, 0.0802, 0.0801]
        vibration: [1.03, 1.03, 1.03, 0.795, 0.795, 0.795]
        offset: [-0.00031, 0.00446, -0.00376, -0.0565, -0.0066, -0.0091]
        outlier_rate: 0.005
      lidar_pose:
        bias_std:
          0.0
        frame_id: map
        measures:
        - x
        - y
        - z
        - roll
        - pitch
        - yaw
        rate: 10.2
        std:
          [0.0501, 0.0501, 0.0513, 0.00994, 0.00994, 0.0101]
        topic: /lidar/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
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
        scale: [0.977051, 1.25509]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0106, 0.0]
        delay: 0.0041
        outlier_rate: 0.005
    two_d_mode: true
