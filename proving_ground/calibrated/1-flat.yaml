# Calibrated on earlier, without truth: an error that all sensors share is not in these figures.
/**:
  ros__parameters:
    best_effort: true
    datum:
    - 48.0
    - 11.0
    - 500.0
    frequency: 50.0
    max_attacked: 1
    max_delay: 0.478
    model:
      process_noise: [0.352, 1.0e-06, 0.147]
      type: planar
    predict_to_current_time: true
    sensors:
      fix:
        bias_std: 1.5
        bias_time: 54.0
        frame_id: gps_link
        measures:
        - x
        - y
        position:
        - 0.2028
        - 0.0076
        - 0.7649
        rate: 5.1
        std: 0.399
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        delay: 0.1344
        outlier_rate: 0.005
      imu:
        frame_id: imu_link
        measures:
        - vyaw
        rate: 204.0
        rotation:
        - 0.0
        - 0.0
        - 0.0
        std:
          0.00566
        topic: /imu/data
        trusted: true
        type: sensor_msgs/msg/Imu
        drift_std: 0.005
        offset: 0.00198
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vy
        - vyaw
        rate: 51.0
        std:
          [0.0153, 0.1, 0.0299]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        scale: [1.00507, 1.0, 1.25113]
        scale_std: [0.03, 0.0, 0.05]
        outlier_rate: 0.005
