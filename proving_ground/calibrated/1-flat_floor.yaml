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
      process_noise: [0.323, 1.0e-06, 0.163] # spectral density of the acceleration
    sensors:
      lidar_pose:
        topic: /lidar/pose
        type: geometry_msgs/msg/PoseWithCovarianceStamped
        rate: 10.2                           # more messages than this gain no weight
        frame_id: map
        measures: [x, 'y', yaw]
        std: [0.289, 0.0864, 0.00973]
        offset: [0.0, 0.0, 0.00026]
        bias_std: [0.03, 0.0, 0.0]
        bias_time: [0.3, 47.6, 60.0]
        outlier_rate: 0.03
        outlier_time: 0.6
      wheel_odometry:
        topic: /wheel/odometry
        type: nav_msgs/msg/Odometry
        rate: 51.0                           # more messages than this gain no weight
        frame_id: odom
        child_frame_id: base_link
        measures: [vx, vy, vyaw]
        std: [0.0142, 0.1, 0.029]
        scale: [0.989196, 1.0, 1.25598]
        scale_std: [0.03, 0.0, 0.05]
        bias_std: [0.0298, 0.0, 0.00284]
        bias_time: [3.57, 60.0, 74.4]
        outlier_rate: 0.005
        outlier_time: 0.0
      imu:
        topic: /imu/data
        type: sensor_msgs/msg/Imu
        rate: 204.0                          # more messages than this gain no weight
        frame_id: imu_link
        measures: [vyaw]
        std: 0.00493
        rotation: [0.0, 0.0, 0.0]            # roll, pitch and yaw of the mount, from TF or else from gravity
        trusted: true
        offset: 0.00224
        drift_std: 0.005
        outlier_rate: 0.005
        outlier_time: 0.0
