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
    max_delay: 0.191
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.0034, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [1.5, 1.5, 3.0]
        bias_time: [51.1, 51.1, 52.2]
        frame_id: gps_link
        measures:
        - x
        - y
        - z
        position:
        - 0.0722
        - 0.0968
        - 0.9525
        rate: 10.2
        std:
          [0.401, 0.401, 0.814]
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
        - -0.1294
        - 0.0957
        - 0.1604
        rate: 102.0
        rotation:
          [-3.1398, 0.0019, 0.0031]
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
        bias_std: [0.0014, 0.0014, 0.0014, 0.0168, 0.0168, 0.0168]
        bias_time: 300.0
        scale_std: 0.00741
        drift_std: [0.00301, 0.00301, 0.00303, 0.0811, 0.0812, 0.0801]
        vibration: [0.877, 0.877, 0.877, 0.848, 0.848, 0.848]
        offset: [0.00272, -0.00082, 0.00475, 0.0233, 0.0094, -0.0097]
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 20.4
        std: [0.0204, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        bias_std: [0.0123, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.015, 0.0]
        scale: [1.02346, 1.0]
        delay: 0.0035
        outlier_rate: 0.005
    two_d_mode: true
