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
    max_delay: 0.353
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
        bias_time: [65.9, 65.9, 49.5]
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
          [0.403, 0.403, 0.842]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        scale_std: 0.0
        delay: 0.0302
        outlier_rate: 0.005
      imu:
        bias_std:
          [0.001, 0.001, 0.001, 0.0153, 0.0153, 0.0153, 0.0287]
        bias_time:
          [300.0, 300.0, 300.0, 300.0, 300.0, 300.0, 21.4]
        drift_std:
          [0.003, 0.003, 0.00301, 0.0812, 0.0812, 0.0802, 0.0]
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
        - -0.0363
        - 0.0099
        - 0.1055
        rate: 204.0
        rotation:
          [0.0057, 0.0058, 0.0023]
        std:
          [0.002, 0.002, 0.002, 0.02, 0.02, 0.02, 0.00877]
        topic: /imu/data
        trusted: true
        type: sensor_msgs/msg/Imu
        offset: [0.00014274, -0.0052314, 0.0021966, 0.066741, 0.0089351, -0.059935, -1.3537]
        scale_std: [0.00495, 0.00495, 0.00495, 0.00751, 0.00751, 0.00751, 0.0]
        vibration: [0.888, 0.888, 0.888, 0.98, 0.98, 0.98, 0.0]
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
        scale: [0.99526, 1.259]
        bias_std: [0.0106, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0165, 0.0]
        delay: 0.0105
        outlier_rate: 0.005
