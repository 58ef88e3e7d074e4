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
    max_delay: 0.09
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.0025, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [0.0131, 0.0131, 0.0151]
        bias_time: [69.7, 69.7, 60.3]
        frame_id: gps_link
        measures:
        - x
        - y
        - z
        position:
        - -0.2422
        - 0.0344
        - 1.0964
        rate: 5.1
        std:
          [0.00992, 0.00992, 0.0211]
        topic: /fix
        type: sensor_msgs/msg/NavSatFix
        use_covariance: true
        scale_std: 0.0
        delay: 0.0002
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
        - -0.155
        - 0.0917
        - 0.2352
        rate: 102.0
        rotation:
          [-3.1414, 0.0004, -0.0048]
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
        bias_std: [0.000396, 0.000396, 0.000396, 0.017, 0.017, 0.017]
        bias_time: 300.0
        scale_std: [0.00434, 0.00434, 0.00434, 0.00859, 0.00859, 0.00859]
        drift_std: [0.003, 0.00301, 0.00301, 0.0804, 0.0808, 0.0802]
        vibration: [0.937, 0.937, 0.937, 1.21, 1.21, 1.21]
        offset: [-0.0042674, -0.0047707, -0.0036349, 0.089746, -0.078636, 0.030385]
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 30.6
        std: [0.0202, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        scale: [1.0063, 1.5908]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0102, 0.0]
        delay: 0.0019
        outlier_rate: 0.005
