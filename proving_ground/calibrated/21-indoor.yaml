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
        position: [-0.0005, 0.0, 0.0]
    sensors:
      lidar_pose:
        topic: /lidar/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        rate: 10.2                           # more messages than this gain no weight
        frame_id: map
        measures: [x, 'y', z, roll, pitch, yaw]
        std: [0.0502, 0.0502, 0.051, 0.00989, 0.00989, 0.00948]
        bias_std: 0.0
        outlier_rate: 0.005
      wheel_odometry:
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        rate: 30.6                           # more messages than this gain no weight
        frame_id: odom
        child_frame_id: base_link
        measures: [vx, vyaw]
        std: [0.02, 0.05]
        scale: [1.00601, 1.59212]
        bias_std: [0.01, 0.0]
        bias_time: [2.0, 60.0]
        scale_std: [0.0105, 0.0]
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
        rotation: [-3.1416, 0.0001, -0.0006] # from TF
        trusted: true                        # nothing could outvote the only IMU
        bias_std: [0.000332, 0.000332, 0.000332, 0.0139, 0.0139, 0.0139]
        bias_time: 300.0
        scale_std: 0.00407
        drift_std: [0.003, 0.003, 0.003, 0.0802, 0.0802, 0.0801]
        vibration: [0.929, 0.929, 0.929, 0.926, 0.926, 0.926]
        offset: [-0.0043, -0.0048, -0.00382, 0.0881, -0.0779, 0.0308]
        outlier_rate: 0.005
