# Calibrated on earlier, without truth: an error that all sensors share is not in these figures.
# Drafted from earlier.
#
# Best effort: no guarantee for x, y, z, yaw. The sensors are too few to outvote a liar, so the
# error bound covers only lies that began in the last 60 s (horizon). Losing lidar_pose hides x, y,
# z, yaw: add 2 more sensors that measure x, y, z, yaw, or a trusted one.
#
# Left out:
# - /tf_static: no sensor; read once, for the mounts.
/**:
  ros__parameters:
    frequency: 25.0                          # ticks a second
    max_delay: 0.106                         # seconds that a tick waits for a reading
    horizon: 60.0                            # seconds back for which the bound covers a lie
    predict_to_current_time: true            # the odometry and TF do not wait
    max_attacked: 1                          # how many sensors may lie at once
    best_effort: true                        # there are too few sensors for a guarantee; see above
    model:
      type: inertial
      ground:                                # the robot neither slides sideways nor leaves the ground
        measures: [vy, vz]
        std: 0.02
        bias_std: 0.005
        bias_time: 2.0
        position: [-0.0003, 0.0, 0.0]
    sensors:
      lidar_pose:
        topic: /lidar/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        rate: 10.2                           # more messages than this gain no weight
        frame_id: map
        measures: [x, 'y', z, roll, pitch, yaw]
        std: [0.0504, 0.0504, 0.0503, 0.00986, 0.00986, 0.00947]
        bias_std: [0.0228, 0.0228, 0.0267, 0.0, 0.0, 0.0]
        bias_time: [8.43, 8.43, 11.8, 4.6, 4.6, 6.89]
        scale_std: 0.0
        delay: -0.0017
        outlier_rate: 0.005
      wheel_odometry:
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        rate: 30.6                           # more messages than this gain no weight
        frame_id: odom
        child_frame_id: base_link
        measures: [vx, vyaw]
        std: [0.02, 0.05]
        scale: [1.0066, 1.5921]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0104, 0.0]
        delay: 0.004
        outlier_rate: 0.005
      imu:
        topic: /imu/data
        type: sensor_msgs/msg/Imu
        rate: 102.0                          # more messages than this gain no weight
        frame_id: imu_link
        measures: [vroll, vpitch, vyaw, ax, ay, az]
        std: [0.002, 0.002, 0.002, 0.02, 0.02, 0.02]
        position: [-0.155, 0.0917, 0.2352]
        rotation: [-3.1414, 0.0001, 0.0001]  # from TF
        trusted: true                        # nothing could outvote the only IMU
        bias_std: [0.000345, 0.000345, 0.000345, 0.0154, 0.0154, 0.0154]
        bias_time: 300.0
        scale_std: [0.00407, 0.00407, 0.00407, 0.00575, 0.00575, 0.00575]
        drift_std: [0.003, 0.003, 0.003, 0.0803, 0.0803, 0.0801]
        vibration: [0.862, 0.862, 0.862, 0.995, 0.995, 0.995]
        offset: [-0.0042935, -0.0048056, -0.0038183, 0.087083, -0.080496, 0.030602]
        outlier_rate: 0.005
