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
    max_delay: 0.349
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [0.007, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [1.5, 1.5, 2.99]
        bias_time: [66.6, 66.6, 49.4]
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
          [0.403, 0.403, 0.841]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        scale_std: 0.0
        delay: 0.0271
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
          [0.0041, 0.0059, 0.0022]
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
        bias_std: [0.001, 0.001, 0.001, 0.0153, 0.0153, 0.0153]
        bias_time: 300.0
        scale_std: [0.00478, 0.00478, 0.00478, 0.0075, 0.0075, 0.0075]
        drift_std: [0.003, 0.003, 0.00301, 0.0812, 0.0812, 0.0802]
        vibration: [0.895, 0.895, 0.895, 0.98, 0.98, 0.98]
        offset: [0.00014205, -0.0052307, 0.0021537, 0.066443, 0.0085237, -0.059926]
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 51.0
        std: [0.0198, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        scale: [0.99589, 1.259]
        bias_std: [0.0106, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0165, 0.0]
        delay: 0.0106
        outlier_rate: 0.005
