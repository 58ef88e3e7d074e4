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
    max_delay: 0.279
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.0048, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [0.0175, 0.0175, 0.0201]
        bias_time: [162.0, 162.0, 57.4]
        frame_id: gps_link
        measures:
        - x
        - y
        - z
        position:
        - -0.2069
        - -0.0486
        - 0.6924
        rate: 5.1
        std:
          [0.0103, 0.0103, 0.0194]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        scale_std: 0.0
        delay: 0.0039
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
        - -0.0509
        - -0.0786
        - 0.1958
        rate: 51.0
        rotation:
          [0.0017, -0.0084, 1.5671]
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
        bias_std: [0.000359, 0.000359, 0.000359, 0.0165, 0.0165, 0.0165]
        bias_time: 300.0
        scale_std: [0.00407, 0.00407, 0.00407, 0.00755, 0.00755, 0.00755]
        drift_std: [0.003, 0.003, 0.003, 0.0805, 0.081, 0.0801]
        vibration: [1.07, 1.07, 1.07, 0.859, 0.859, 0.859]
        offset: [0.003046, 0.0027656, 0.00057087, -0.075025, 0.028924, -0.048036]
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 51.0
        std: [0.02, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        scale: [1.0215, 1.2375]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0103, 0.0]
        delay: 0.0014
        outlier_rate: 0.005
