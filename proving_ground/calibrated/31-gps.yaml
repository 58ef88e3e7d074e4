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
    max_delay: 0.194
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.0049, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [1.5, 1.5, 3.0]
        bias_time: [54.1, 54.1, 54.7]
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
          [0.401, 0.401, 0.815]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        scale_std: 0.0
        delay: 0.0031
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
          [-3.1407, 0.0027, 0.002]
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
        bias_std: [0.001, 0.001, 0.001, 0.0143, 0.0143, 0.0143]
        bias_time: 300.0
        scale_std: [0.00501, 0.00501, 0.00501, 0.00482, 0.00482, 0.00482]
        drift_std: [0.00301, 0.00301, 0.00304, 0.0814, 0.0815, 0.0801]
        vibration: [0.907, 0.907, 0.907, 0.962, 0.962, 0.962]
        offset: [0.002722, -0.00081252, 0.0047878, 0.02152, 0.013055, -0.0078486]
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
        bias_std: [0.011, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0172, 0.0]
        scale: [1.014, 1.0]
        delay: 0.0035
        outlier_rate: 0.005
