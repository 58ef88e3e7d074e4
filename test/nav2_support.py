"""What the tests under Nav2 share."""

NAV2 = (
    *('nav2_behaviors', 'nav2_bt_navigator', 'nav2_controller', 'nav2_lifecycle_manager'),
    *('nav2_navfn_planner', 'nav2_planner', 'nav2_regulated_pure_pursuit_controller'),
    *('nav2_waypoint_follower', 'robot_localization', 'twist_mux'),
)


def speed_of(rig):
    """Give a list that fills with the robot's true speed, 25 times a second."""
    from sensor_msgs.msg import JointState

    return rig.listen(JointState, '/truth', keep=lambda each: each.position[each.name.index('vx')])


def drives(rig, speeds, wanted):
    """Wait until the robot has held a speed for two seconds."""
    speeds.clear()
    rig.until(lambda: len(speeds) > 50 and all(abs(v - wanted) < 0.05 for v in speeds[-50:]), 180)
