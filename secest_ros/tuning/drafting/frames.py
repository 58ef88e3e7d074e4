"""Carries over the frames that robot_localization's filters publish."""

from collections.abc import Sequence

from secest_ros.config.section import Section
from secest_ros.tuning.drafting.draft import Draft

KEYS = ('world_frame', 'publish_tf', 'transform_time_offset', 'predict_to_current_time')


def carry_over(draft: Draft, filters: Sequence[Section]) -> None:
    """Take over each link of REP 105 that one of the filters has published, and no other."""
    settings, notes = draft.settings, draft.notes
    offsets: dict[bool, float] = {}  # by whether the link is the local one
    for each in filters:
        odom = each.frame('odom_frame', 'odom')
        is_local = each.frame('world_frame', odom) == odom
        if is_local:
            settings['publish_local_odometry'] = True
            notes['publish_local_odometry'] = f'odometry/local, for the filter in the {odom} frame'
        else:
            settings['set_pose_topic'] = 'set_pose'
            notes['set_pose_topic'] = 'give /initialpose for RViz\'s "2D Pose Estimate"'
        if each.flag('publish_tf', True):
            key = 'publish_odom_tf' if is_local else 'publish_tf'
            settings[key], notes[key] = True, 'odom -> base_link' if is_local else 'map -> odom'
            offsets[is_local] = each.number('transform_time_offset', 0.0, -1e3, 1e3)
    if of_map := offsets.get(False, 0.0):
        settings['transform_time_offset'] = of_map
    if offsets.get(True, of_map) != of_map:
        settings['odom_transform_time_offset'] = offsets[True]
    if 'set_pose_topic' not in settings:
        draft.hints.append(
            "The filter's world is the odom frame, so its odometry/filtered is odometry/local "
            'here. Set publish_tf: true for map -> odom, unless a localiser publishes that.'
        )
