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
    max_delay: 0.42
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.0038, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [1.65, 1.5, 3.01]
        bias_time: [49.7, 41.3, 35.2]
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
          [0.39, 0.39, 0.773]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        delay: 0.1406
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
          [-0.0001, 0.0005, 0.0016]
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
        bias_std: [0.000351, 0.000351, 0.000351, 0.011, 0.011, 0.011]
        bias_time: 300.0
        scale_std: 0.00407
        drift_std: [0.003, 0.003, 0.003, 0.0802, 0.0802, 0.08]
        vibration: [1.24, 1.24, 1.24, 0.897, 0.897, 0.897]
        offset: [0.00172, -0.00545, -0.00148, 0.0133, 0.0105, 0.035]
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
          [0.0494, 0.0494, 0.0492, 0.0101, 0.0101, 0.00992]
        topic: /lidar/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 30.6
        std: [0.0219, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        scale: [0.992402, 1.2665]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0108, 0.0]
        delay: 0.0084
        outlier_rate: 0.005
    two_d_mode: true
