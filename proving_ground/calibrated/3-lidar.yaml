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
        position: [-0.0021, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [1.5, 1.5, 3.01]
        bias_time: [59.9, 59.9, 49.4]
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
          [0.413, 0.413, 0.778]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        scale_std: 0.0
        delay: -0.0283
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
          [1.5718, 0.0003, -1.5688]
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
        bias_std: [0.000587, 0.000587, 0.000587, 0.0108, 0.0108, 0.0108]
        bias_time: 300.0
        scale_std: [0.00407, 0.00407, 0.00407, 0.00896, 0.00896, 0.00896]
        drift_std: [0.00301, 0.00301, 0.00301, 0.0802, 0.0802, 0.0801]
        vibration: [0.868, 0.868, 0.868, 1.01, 1.01, 1.01]
        offset: [-0.00033026, 0.0044454, -0.0037575, -0.053879, -0.0090482, -0.0081739]
        outlier_rate: 0.005
      lidar_pose:
        bias_std:
          [0.012, 0.012, 0.0116, 0.0, 0.0, 0.00168]
        bias_time: [3.57, 3.57, 7.9, 4.46, 4.46, 6.57]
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
          [0.0506, 0.0506, 0.0512, 0.00993, 0.00993, 0.01]
        topic: /lidar/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        scale_std: 0.0
        delay: 0.0009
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
        scale: [0.97733, 1.2551]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0105, 0.0]
        delay: 0.0055
        outlier_rate: 0.005
