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
    max_delay: 0.32
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.0014, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [0.0077, 0.0077, 0.0269]
        bias_time: [55.3, 55.3, 59.1]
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
          [0.0104, 0.0104, 0.0201]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        scale_std: 0.0
        delay: 0.0037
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
          [0.0037, 0.0007, -0.0004]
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
        bias_std: [0.000333, 0.000333, 0.000333, 0.0185, 0.0185, 0.0185]
        bias_time: 300.0
        scale_std: [0.00407, 0.00407, 0.00407, 0.00739, 0.00739, 0.00739]
        drift_std: [0.003, 0.003, 0.003, 0.0804, 0.0809, 0.0802]
        vibration: [0.861, 0.861, 0.861, 0.934, 0.934, 0.934]
        offset: [0.000134, -0.0052459, 0.00206, 0.068156, 0.0099521, -0.059409]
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
        scale: [0.98912, 1.259]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0102, 0.0]
        delay: 0.0071
        outlier_rate: 0.005
