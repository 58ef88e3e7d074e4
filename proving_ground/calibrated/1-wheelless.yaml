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
          [0.0253, 0.0253, 0.0772]
        bias_time: [61.3, 61.3, 58.9]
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
          [0.0101, 0.0101, 0.0195]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        scale_std: 0.0
        delay: -0.0065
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
        bias_std: [0.000431, 0.000431, 0.000431, 0.0153, 0.0153, 0.0153]
        bias_time: 300.0
        scale_std: [0.00614, 0.00614, 0.00614, 0.00965, 0.00965, 0.00965]
        drift_std: [0.003, 0.003, 0.00302, 0.0817, 0.0816, 0.0802]
        vibration: [0.904, 0.904, 0.904, 0.953, 0.953, 0.953]
        offset: [0.00012031, -0.0051499, 0.0023901, 0.066005, 0.0086079, -0.059454]
        outlier_rate: 0.005
