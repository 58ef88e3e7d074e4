"""What the names of topics and frames say, by the habits of ROS and its drivers."""

import re

_TRUTH = re.compile(r'truth|vrpn|mocap|vicon|optitrack|qualisys|(^|[/_])gt($|[/_])', re.IGNORECASE)
_COMMAND = re.compile(
    r'cmd|command|goal|(?<!un)filtered|initial_?pose|set_?pose|clicked_point|setpoint|waypoint'
    r'|lookahead|teleop|joy_vel|(^|[/_])(nav|key)_vel|desired|target'
    r'|odometry/(local|global)$|odom_combined',
    re.IGNORECASE,
)
_FROM_A_FIX = re.compile(r'odometry/gps$|mavros/(local_position/|global_position/(?!raw/))')
_AUTOPILOTS = {
    'mavros',
    'autopilot',
    'ardupilot',
    'ap',
    'apm',
    'px',
    'pixhawk',
    'fcu',
    'fmu',
    'dji',
}
_NAVIGATORS = {'ins', 'vectornav', 'sbg', 'xsens', 'microstrain', 'novatel', 'oxts', 'applanix'}
_GNSS = {'gps', 'gnss', 'navsat', 'navsatfix', 'rtk', 'fix', 'navheading'}
_QUANTITIES = {'vel', 'velocity', 'twist', 'speed', 'heading', 'enu', 'data', 'raw', 'nav', 'sat'}


def is_truth(topic: str) -> bool:
    """Tell whether a topic looks like a reference system's."""
    return bool(_TRUTH.search(topic))


def is_command(topic: str) -> bool:
    """Tell whether a topic looks like a command, or a filter's output."""
    return bool(_COMMAND.search(topic))


def is_made_from_a_fix(topic: str) -> bool:
    """Tell whether a topic is navsat_transform's or an autopilot's estimate."""
    return bool(_FROM_A_FIX.search(topic))


def is_an_autopilots(topic: str) -> bool:
    """Tell whether a topic comes from a flight controller."""
    return bool(words_of(topic) & _AUTOPILOTS)


def share_a_navigator(topic: str, other: str) -> bool:
    """Tell whether two topics come from one unit that fuses GNSS with its IMU."""
    return bool(words_of(topic) & words_of(other) & (_AUTOPILOTS | _NAVIGATORS))


def words_of(topic: str) -> set[str]:
    """Split a name into its words and numbers."""
    return set(re.findall(r'[a-z]+|\d+', topic.lower()))


def speaks_of_gnss(topic: str) -> bool:
    """Tell whether a name has a word that only receivers use."""
    return bool(words_of(topic) & _GNSS)


def device_words(topic: str) -> set[str]:
    """Give the words that say whose topic it is, and not what it holds."""
    return words_of(topic) - _QUANTITIES


def receiver_words(topic: str) -> set[str]:
    """Give the words that tell one receiver from another."""
    return device_words(topic) - _GNSS


def folder_of(topic: str) -> str:
    """Give a topic's namespace."""
    return topic.strip('/').rpartition('/')[0]


def is_robot_frame(frame: str) -> bool:
    """Tell whether a frame is the robot's own, with any prefix."""
    return frame.endswith(('base_link', 'base_footprint'))


def is_map_frame(frame: str) -> bool:
    """Tell whether a frame is fixed to the earth and does not drift."""
    return frame.rpartition('/')[2].lower() in ('map', 'world', 'earth', 'utm', 'enu')


def is_odom_frame(frame: str) -> bool:
    """Tell whether a frame is one that drifts, as in REP 105."""
    return 'odom' in frame.lower()
