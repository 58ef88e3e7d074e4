# Nav2 (Jazzy) and twist_mux for nav2.launch.py. The comments mark what the estimator asks of them.
twist_mux:
  ros__parameters:
    use_stamped: false
    topics:
      navigation: {topic: cmd_vel, timeout: 0.5, priority: 10}
    locks:                                # it stops when the estimate is unsafe, or the node dies
      localisation: {topic: secure_estimator/unsafe, timeout: 0.5, priority: 50}

bt_navigator:
  ros__parameters:
    odom_topic: odometry/local
    transform_tolerance: 0.5
    default_server_timeout: 500
    wait_for_service_timeout: 10000
    navigators: [navigate_to_pose]
    navigate_to_pose: {plugin: 'nav2_bt_navigator::NavigateToPoseNavigator'}

controller_server:
  ros__parameters:
    odom_topic: odometry/local
    controller_frequency: 10.0
    failure_tolerance: 2.0
    progress_checker_plugins: [progress_checker]
    goal_checker_plugins: [goal_checker]
    controller_plugins: [FollowPath]
    progress_checker:
      plugin: nav2_controller::SimpleProgressChecker
      movement_time_allowance: 600.0      # Nav2 does not know of the lock, and would give up
    goal_checker:
      plugin: nav2_controller::SimpleGoalChecker
      xy_goal_tolerance: 0.5
      yaw_goal_tolerance: 6.3
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 1.0
      lookahead_dist: 1.5
      rotate_to_heading_angular_vel: 0.8
      min_approach_linear_velocity: 0.3
      transform_tolerance: 0.5

planner_server:
  ros__parameters:
    planner_plugins: [GridBased]
    GridBased: {plugin: 'nav2_navfn_planner::NavfnPlanner', use_astar: true}

behavior_server:
  ros__parameters:
    behavior_plugins: [spin, backup, wait]
    spin: {plugin: 'nav2_behaviors::Spin'}
    backup: {plugin: 'nav2_behaviors::BackUp'}
    wait: {plugin: 'nav2_behaviors::Wait'}

waypoint_follower:
  ros__parameters:
    stop_on_failure: false

local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      rolling_window: true
      width: 8
      height: 8
      resolution: 0.1
      robot_radius: 0.3
      update_frequency: 5.0
      publish_frequency: 2.0
      always_send_full_costmap: true
      plugins: [obstacles, inflation]
      obstacles:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: scan
        scan: {topic: /scan, data_type: LaserScan, clearing: true, inf_is_valid: true,
               max_obstacle_height: 2.0, obstacle_max_range: 8.0, raytrace_max_range: 10.0}
      inflation: {plugin: 'nav2_costmap_2d::InflationLayer', inflation_radius: 0.8}

global_costmap:
  global_costmap:
    ros__parameters:
      global_frame: map
      rolling_window: true
      width: 80
      height: 80
      resolution: 0.25
      robot_radius: 0.3
      update_frequency: 2.0
      publish_frequency: 0.5
      plugins: [obstacles, inflation]
      obstacles:
        plugin: nav2_costmap_2d::ObstacleLayer
        observation_sources: scan
        scan: {topic: /scan, data_type: LaserScan, clearing: true, inf_is_valid: true,
               max_obstacle_height: 2.0, obstacle_max_range: 8.0, raytrace_max_range: 10.0}
      inflation: {plugin: 'nav2_costmap_2d::InflationLayer', inflation_radius: 2.0,
                  cost_scaling_factor: 1.5}
