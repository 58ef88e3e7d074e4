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
    two_d_mode: true                         # publish no z, roll or pitch, as Nav2's costmaps need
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
        position: [-0.0047, 0.0, 0.0]
    sensors:
      lidar_pose:
        topic: /lidar/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        rate: 10.2                           # more messages than this gain no weight
        frame_id: map
        measures: [x, 'y', z, roll, pitch, yaw]
        std: [0.0496, 0.0496, 0.0497, 0.01, 0.01, 0.00999]
        bias_std: 0.0
        outlier_rate: 0.005
      wheel_odometry:
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        rate: 51.0                           # more messages than this gain no weight
        frame_id: odom
        child_frame_id: base_link
        measures: [vx, vyaw]
        std: [0.0199, 0.05]
        scale: [0.988678, 1.25903]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0105, 0.0]
        delay: 0.008
        outlier_rate: 0.005
      imu:
        topic: /imu/data
        type: sensor_msgs/msg/Imu
        rate: 204.0                          # more messages than this gain no weight
        frame_id: imu_link
        measures: [vroll, vpitch, vyaw, ax, ay, az]
        std: [0.002, 0.002, 0.002, 0.02, 0.02, 0.02]
        position: [-0.0363, 0.0099, 0.1055]
        rotation: [-0.0001, 0.0009, 0.0036]  # from TF
        trusted: true                        # nothing could outvote the only IMU
        bias_std: [0.000306, 0.000306, 0.000306, 0.0169, 0.0169, 0.0169]
        bias_time: 300.0
        scale_std: 0.00407
        drift_std: [0.003, 0.003, 0.003, 0.0803, 0.0803, 0.0802]
        vibration: [0.877, 0.877, 0.877, 0.902, 0.902, 0.902]
        offset: [0.00013, -0.00521, 0.00225, 0.0587, 0.0009, -0.0577]
        outlier_rate: 0.005
