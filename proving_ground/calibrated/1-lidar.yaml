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
    max_delay: 0.348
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
          [1.5, 1.5, 2.99]
        bias_time: [67.6, 67.6, 48.9]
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
          [0.404, 0.404, 0.841]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        scale_std: 0.0
        delay: 0.0261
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
          [-0.0001, 0.0009, 0.0016]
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
        bias_std: [0.000305, 0.000305, 0.000305, 0.0168, 0.0168, 0.0168]
        bias_time: 300.0
        scale_std: [0.00407, 0.00407, 0.00407, 0.00716, 0.00716, 0.00716]
        drift_std: [0.003, 0.003, 0.003, 0.0803, 0.0803, 0.0802]
        vibration: [0.864, 0.864, 0.864, 0.935, 0.935, 0.935]
        offset: [0.00013182, -0.0052161, 0.0022414, 0.059306, 0.00069184, -0.058712]
        outlier_rate: 0.005
      lidar_pose:
        bias_std:
          [0.0128, 0.0128, 0.0259, 0.0, 0.0, 0.00181]
        bias_time: [3.11, 3.11, 11.4, 5.53, 5.53, 7.67]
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
          [0.0505, 0.0505, 0.0509, 0.00999, 0.00999, 0.00996]
        topic: /lidar/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        scale_std: 0.0
        delay: 0.0007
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
        scale: [0.98786, 1.259]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0105, 0.0]
        delay: 0.0081
        outlier_rate: 0.005
