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
        position: [-0.0004, 0.0, 0.0]
    sensors:
      lidar_pose:
        topic: /lidar/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        rate: 10.2                           # more messages than this gain no weight
        frame_id: map
        measures: [x, 'y', z, yaw]
        std: [0.0499, 0.0499, 0.0213, 0.0102]
        bias_std: [0.0178, 0.0178, 0.0463, 0.0]
        bias_time: [7.12, 7.12, 9.47, 6.76]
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
        rotation: [0.001, -0.0026, 1.5647]   # from TF
        trusted: true                        # nothing could outvote the only IMU
        bias_std: [0.000307, 0.000307, 0.000307, 0.0158, 0.0158, 0.0158]
        bias_time: 300.0
        scale_std: [0.00407, 0.00407, 0.00407, 0.00623, 0.00623, 0.00623]
        drift_std: [0.003, 0.003, 0.003, 0.0809, 0.0811, 0.0801]
        vibration: [0.938, 0.938, 0.938, 0.899, 0.899, 0.899]
        offset: [0.0030379, 0.0027602, 0.00064826, -0.077355, 0.028489, -0.048135]
        outlier_rate: 0.005
