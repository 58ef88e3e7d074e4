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
    max_delay: 0.22
    model:
      ground:
        measures:
        - vy
        - vz
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.0007, 0.0, 0.0]
      type: inertial
    predict_to_current_time: true
    sensors:
      fix:
        bias_std:
          [0.00793, 0.00793, 0.0157]
        bias_time: 120.0
        frame_id: gps_link
        measures:
        - x
        - y
        - z
        position:
        - -0.087
        - 0.0033
        - 0.8153
        rate: 5.1
        std:
          [0.0101, 0.0101, 0.0202]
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
        - -0.1361
        - 0.0469
        - 0.1227
        rate: 51.0
        rotation:
          [1.5718, -0.0017, -1.5724]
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
        bias_std: [0.000431, 0.000431, 0.000431, 0.0155, 0.0155, 0.0155]
        bias_time: 300.0
        scale_std: 0.00407
        drift_std: [0.00301, 0.00301, 0.00301, 0.0802, 0.0808, 0.0801]
        vibration: [1.23, 1.23, 1.23, 0.801, 0.801, 0.801]
        offset: [-0.00028, 0.00454, -0.00384, -0.0526, -0.0071, -0.0097]
        outlier_rate: 0.005
      wheel_odometry:
        child_frame_id: base_link
        frame_id: odom
        measures:
        - vx
        - vyaw
        rate: 20.4
        std: [0.0201, 0.05]
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        scale: [0.975584, 1.25509]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0103, 0.0]
        delay: 0.0028
        outlier_rate: 0.005
    two_d_mode: true
