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
        position: [-0.0047, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [1.5, 1.5, 2.99]
        bias_time: [55.8, 55.8, 47.0]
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
          [0.401, 0.401, 0.839]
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
        - -0.0363
        - 0.0099
        - 0.1055
        rate: 204.0
        rotation:
          [-0.0001, 0.0009, 0.0036]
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
        bias_std: [0.000305, 0.000305, 0.000305, 0.0169, 0.0169, 0.0169]
        bias_time: 300.0
        scale_std: 0.00407
        drift_std: [0.003, 0.003, 0.003, 0.0803, 0.0803, 0.0802]
        vibration: [0.878, 0.878, 0.878, 0.902, 0.902, 0.902]
        offset: [0.00013, -0.00521, 0.00225, 0.0582, 0.0007, -0.0579]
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
          [0.0496, 0.0496, 0.0497, 0.01, 0.01, 0.00999]
        topic: /lidar/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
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
        scale: [0.988728, 1.25903]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0105, 0.0]
        delay: 0.008
        outlier_rate: 0.005
    two_d_mode: true
