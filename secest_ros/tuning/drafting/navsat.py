"""Carries over what navsat_transform_node does: the fix behind its output, and its map."""

import math

from secest_ros.config.files import Tree
from secest_ros.config.section import Section
from secest_ros.config.stock import FIX, IMU, ODOMETRY
from secest_ros.tuning.drafting import names
from secest_ros.tuning.drafting.draft import Draft, first_guess
from secest_ros.tuning.drafting.headings import set_yaw

_CORRECTIONS = ('magnetic_declination_radians', 'yaw_offset')
KEYS = (*_CORRECTIONS, 'datum', 'wait_for_datum', 'use_odometry_yaw', 'zero_altitude')


def carry_over(draft: Draft, navsat: Section) -> None:
    """Read the receiver itself, in a map whose x is east, where that changes no other input."""
    outputs = [name for name, entry in draft.sensors.items() if _is_output(entry)]
    others = [
        name for name in draft.sensors if name not in outputs and _is_place(draft.sensors[name])
    ]
    # The node adds these to a yaw to make its zero east. With a datum, that yaw is the datum's.
    turn = sum(navsat.number(key, 0.0) for key in _CORRECTIONS)
    has_datum = 'datum' in navsat and navsat.flag('wait_for_datum')
    if has_datum:
        latitude, longitude, heading = _datum(navsat)
        turn += heading
    elif 'datum' in navsat:
        draft.leave_out('has no effect without wait_for_datum', 'datum')
    if len(outputs) > 1 or (others and (turn or not has_datum)):
        draft.leave_out(
            f'still needed, to put the fixes in the frame of {(others or outputs)[0]}',
            *(key for key in KEYS if key in navsat),
        )
        return
    if has_datum:
        draft.settings['datum'] = [latitude, longitude, 0.0]
    for name in outputs:
        _read_the_fix(draft, name, navsat.flag('zero_altitude'))
    if turn:
        _correct_yaws(draft, turn, reads_imu=not (has_datum or navsat.flag('use_odometry_yaw')))


def _is_place(entry: Tree) -> bool:
    return 'x' in entry['measures'] and not entry.get('differential')


def _is_output(entry: Tree) -> bool:
    is_position_alone = _is_place(entry) and set(entry['measures']) <= set('xyz')
    return entry['type'] == ODOMETRY and is_position_alone and names.speaks_of_gnss(entry['topic'])


def _datum(navsat: Section) -> list[float]:
    """Give latitude, longitude and heading. ROS 1 once had two frames after them."""
    given = navsat.tree['datum']
    numbers = Section({'datum': given[:3] if isinstance(given, list) else given}, navsat.path)
    return list(numbers.vector('datum', 'latitude, longitude, heading').tolist())


def _read_the_fix(draft: Draft, name: str, is_level: bool) -> None:
    entry = draft.sensors[name]
    draft.notes[f'sensors.{name}.topic'] = f'behind {entry["topic"]}; change it if you remap it'
    draft.notes[f'sensors.{name}.bias_std'] = 'GNSS errors wander'
    measures = [each for each in entry['measures'] if each != 'z' or not is_level]
    entry |= {'topic': 'gps/fix', 'type': FIX, 'measures': measures}
    entry |= {'std': first_guess(measures, FIX), 'bias_std': 1.5, 'bias_time': 60.0}


def _correct_yaws(draft: Draft, turn: float, reads_imu: bool) -> None:
    absolute = {name: each for name, each in draft.sensors.items() if not each.get('differential')}
    compasses = [name for name, entry in absolute.items() if 'yaw' in entry['measures']]
    if reads_imu and not compasses:  # the filter leaves it out, but the node takes it for one
        compasses = [name for name, entry in absolute.items() if entry['type'] == IMU][:1]
        for entry in (absolute[name] for name in compasses):
            entry['measures'].append('yaw')
            entry['std'] = first_guess(entry['measures'], IMU)
    for name in compasses:
        offset = round(math.remainder(-turn, math.tau), 7)
        set_yaw(draft, name, 'offset', offset, "navsat_transform's corrections of the yaw")
    if not compasses:
        draft.leave_out('no input gives a yaw; it is found from the motion', *_CORRECTIONS)
