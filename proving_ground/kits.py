"""The sets of sensors that a robot may carry beside its IMU, and what can be asked of each."""

from dataclasses import dataclass

from proving_ground.topics import GNSS, LIDAR_POSE


@dataclass(frozen=True)
class Kit:
    """The defaults suit wheels and a precise position sensor."""

    sensors: tuple
    unit: float = 0.15  # metres: the scale of the position sensor's lies
    allowance: float = 1.0  # metres of error, beside twice the oracle's worst
    brevity: float = 1.0  # shortens the lies and outages of the position sensor
    is_planar: bool = False  # drafted with `init --flat`
    is_level: bool = False  # it drives on a level floor

    @property
    def position(self):
        """The topic of its best position sensor, which is the one that events strike."""
        return LIDAR_POSE if {'lidar_pose', 'floor_pose'} & set(self.sensors) else GNSS


# A plain GPS wanders by metres, which hides smaller lies and errors.
_PLAIN = {'unit': 1.0, 'allowance': 5.0}

# A kit's place here seeds its events, so new ones go last.
KITS = {
    'gps': Kit(('wheels', 'gps'), **_PLAIN),
    'rtk': Kit(('wheels', 'rtk')),
    'indoor': Kit(('wheels', 'lidar_pose')),
    'lidar': Kit(('wheels', 'gps', 'lidar_pose')),
    'north': Kit(('wheels', 'gps', 'compass'), **_PLAIN),
    # This IMU alone loses metres in 10 s and hundreds in a minute. So nothing lasts over 10 s,
    # the lies are of metres, and the allowance is what it may lose meanwhile.
    'wheelless': Kit(('rtk',), unit=1.0, allowance=3.0, brevity=0.15),
    # Slopes swing the antenna by 0.15 m. The planar model cannot know, so it gets no RTK.
    'flat': Kit(('wheels', 'gps'), **_PLAIN, is_planar=True),
    'flat_floor': Kit(('wheels', 'floor_pose'), is_planar=True, is_level=True),
    'floor': Kit(('wheels', 'floor_pose'), is_level=True),
    'odometry': Kit(('wheels', 'gps', 'lidar_odometry'), **_PLAIN),
}
