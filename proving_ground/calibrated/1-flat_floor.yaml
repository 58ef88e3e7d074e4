# Calibrated on earlier, without truth: an error that all sensors share is not in these figures.
# Drafted from earlier.
#
# Best effort: no guarantee for x, y, yaw. The sensors are too few to outvote a liar, so the error
# bound covers only lies that began in the last 60 s (horizon). Losing lidar_pose hides x, y, yaw:
# add 2 more sensors that measure x, y, yaw, or a trusted one.
#
# Left out:
# - /tf_static: no sensor; read once, for the mounts.
/**:
  ros__parameters:
    frequency: 50.0                          # ticks a second
    max_delay: 0.106                         # seconds that a tick waits for a reading
    predict_to_current_time: true            # the odometry and TF do not wait
    max_attacked: 1                          # how many sensors may lie at once
    best_effort: true                        # there are too few sensors for a guarantee; see above
    model:
      type: planar
      process_noise: [0.516, 2.24e-06, 0.147] # spectral density of the acceleration
    sensors:
      lidar_pose:
        topic: /lidar/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        rate: 10.2                           # more messages than this gain no weight
        frame_id: map
        measures: [x, 'y', yaw]
        std: [0.238, 0.0524, 0.0101]
        offset: [0.0, 0.0, 0.0004]
        outlier_rate: 0.005
      wheel_odometry:
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        rate: 51.0                           # more messages than this gain no weight
        frame_id: odom
        child_frame_id: base_link
        measures: [vx, vy, vyaw]
        std: [0.0153, 0.1, 0.0299]
        scale: [1.02078, 1.0, 1.25056]
        scale_std: [0.03, 0.0, 0.05]
        bias_std: [0.0525, 0.0, 0.0]
        bias_time: [10.0, 60.0, 10.0]
        outlier_rate: 0.005
      imu:
        topic: /imu/data
        type: sensor_msgs/msg/Imu
        rate: 204.0                          # more messages than this gain no weight
        frame_id: imu_link
        measures: [vyaw]
        std: 0.00566
        rotation: [0.0, 0.0, 0.0]            # roll, pitch and yaw of the mount, from TF or else from gravity
        trusted: true
        drift_std: 0.005
        offset: 0.00242
        outlier_rate: 0.005
