# Calibrated on earlier, without truth: an error that all sensors share is not in these figures.
/**:
  ros__parameters:
    best_effort: true
    datum:
    - 48.0
    - 11.0
    - 500.0
    frequency: 25.0
    horizon: 10.0
    max_attacked: 1
    max_delay: 0.316
    model:
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [0.0165, 0.0165, 0.058]
        bias_time: [45.3, 45.3, 52.7]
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
          [0.0103, 0.0103, 0.0193]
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
        - 0.0
        - 0.0
        - 0.0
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
        bias_std: [0.00034, 0.00034, 0.00034, 0.0144, 0.0144, 0.0144]
        bias_time: 300.0
        scale_std: [0.00506, 0.00506, 0.00506, 0.00934, 0.00934, 0.00934]
        drift_std: [0.003, 0.003, 0.00302, 0.0811, 0.0811, 0.0801]
        vibration: [0.902, 0.902, 0.902, 0.932, 0.932, 0.932]
        offset: [0.00012, -0.00516, 0.0024, 0.0646, 0.0079, -0.0588]
        outlier_rate: 0.005
