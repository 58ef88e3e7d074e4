"""The nodes that read a parameter file, and the keys at the top of their sections."""

ESTIMATOR_NODE, ATTACKER_NODE = 'secure_estimator', 'attacker'
ROS_KEYS = (
    'use_sim_time',
    'use_events_executor',
    'qos_overrides',
    'start_type_description_service',
)
CONFIG_KEYS = (
    *('frequency', 'max_attacked', 'best_effort', 'max_delay', 'mode', 'detector'),
    *('false_alarms_per_hour', 'integrity_risk', 'probation', 'horizon', 'window', 'epsilon'),
    *('model', 'sensors', 'control', 'datum', 'simulation'),
    *('map_frame', 'odom_frame', 'base_link_frame', 'publish_tf', 'diagnostics_rate'),
    *('publish_odom_tf', 'publish_local_odometry', 'predict_to_current_time'),
    *('transform_time_offset', 'odom_transform_time_offset', 'two_d_mode'),
    *('set_pose_topic', 'bound_sigmas'),
    *('alert_limit', 'warn_limit', 'stop_on_attack', 'warn_speed', 'state_file', 'autostart'),
)
ATTACK_FILE_KEYS = ('seed', 'attacks')  # one file may serve the estimator and the attacker
ALL_KEYS = (*CONFIG_KEYS, *ATTACK_FILE_KEYS, 'estimator_config', *ROS_KEYS)
