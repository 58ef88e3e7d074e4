# Calibrated on earlier, without truth: an error that all sensors share is not in these figures.
# Drafted from earlier.
#
# Best effort: no guarantee for x, y, z, yaw. No sensor sees z: dead-reckoned. The sensors are too
# few to outvote a liar, so the error bound covers only lies that began in the last 60 s (horizon).
# Losing lidar_pose hides x, y, yaw: add 2 more sensors that measure x, y, yaw, or a trusted one.
#
# Left out:
# - /tf_static: no sensor; read once, for the mounts.
/**:
  ros__parameters:
    frequency: 25.0                          # ticks a second
    max_delay: 0.109                         # seconds that a tick waits for a reading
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
        position: [-0.0005, 0.0, 0.0]
    sensors:
      lidar_pose:
        topic: /lidar/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        rate: 10.2                           # more messages than this gain no weight
        frame_id: map
        measures: [x, 'y', yaw]              # its z never changes, so that is no reading
        std: [0.0499, 0.0499, 0.0102]
        bias_std: [0.0192, 0.0192, 0.0]
        bias_time: [7.11, 7.11, 6.75]
        scale_std: 0.0
        delay: 0.003
        outlier_rate: 0.005
      wheel_odometry:
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        rate: 51.0                           # more messages than this gain no weight
        frame_id: odom
        child_frame_id: base_link
        measures: [vx, vyaw]
        std: [0.02, 0.05]
        scale: [1.023, 1.2375]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0106, 0.0]
        delay: 0.0026
        outlier_rate: 0.005
      imu:
        topic: /imu/data
        type: sensor_msgs/msg/Imu
        rate: 51.0                           # more messages than this gain no weight
        frame_id: imu_link
        measures: [vroll, vpitch, vyaw, ax, ay, az]
        std: [0.002, 0.002, 0.002, 0.02, 0.02, 0.02]
        position: [-0.0509, -0.0786, 0.1958]
        rotation: [0.002, -0.0027, 1.5646]   # from TF
        trusted: true                        # nothing could outvote the only IMU
        bias_std: [0.000307, 0.000307, 0.000307, 0.0158, 0.0158, 0.0158]
        bias_time: 300.0
        scale_std: [0.00407, 0.00407, 0.00407, 0.00623, 0.00623, 0.00623]
        drift_std: [0.003, 0.003, 0.003, 0.0811, 0.0811, 0.0801]
        vibration: [0.937, 0.937, 0.937, 0.9, 0.9, 0.9]
        offset: [0.0030369, 0.0027597, 0.00064587, -0.078493, 0.028378, -0.04797]
        outlier_rate: 0.005
