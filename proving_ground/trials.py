"""The fixed trials: what happens to the robots, and what the estimate must do then."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from proving_ground.faults import admitted_wander, chain, change, silence, still_wheels
from proving_ground.judging import GRACE, WARM_UP
from proving_ground.robot import Robot
from proving_ground.signals import pulse, sample, within
from proving_ground.topics import GNSS, IMU, LIDAR_ODOMETRY, LIDAR_POSE, WHEELS
from proving_ground.world import simulate

SECONDS, START, END = 190.0, 90.0, 150.0
_NO_FAULT = chain()


@dataclass(frozen=True)
class Trial:
    """Distances are horizontal, in metres. The limits that are None do not apply."""

    kit: str
    name: str
    fault: Callable = _NO_FAULT
    culprit: str | None = None  # the topic that may be named, from START to GRACE after `until`
    until: float = END
    motion: dict = field(default_factory=dict)
    rmse: float | None = None  # against the truth
    worst: float | None = None  # against the truth
    harm: float | None = None  # the largest distance from the estimate of the run without the fault
    yaw: float | None = None  # the worst error, in degrees
    named_within: float | None = None
    bound: float | None = None  # the median, so that no trial is passed by a useless bound

    @property
    def label(self):
        return f'{self.kit}/{self.name}'

    def clean_run(self, seed, seconds=SECONDS):
        """Give the run of a seed's robot, before the fault."""
        return simulate(Robot.draw(seed), (seed, 2), self.kit, seconds, **self.motion)

    def judge(self, truth, track, unharmed=None):
        """Give the figures, and the names of those that fall short. `unharmed` is for `harm`."""
        time, tick, last = track.time, track.tick, truth['stamp'][-1]
        scored = (time >= WARM_UP) & (time <= last)
        miss = track.miss(truth)
        error = np.linalg.norm(miss[scored, :2], axis=1)
        excused = within(time, START - tick, self.until + GRACE)
        wronged = np.zeros(len(time), dtype=bool)
        for topic, named in track.named.items():
            wronged |= named & ~(excused & (topic == self.culprit))
        is_running = scored & ~track.is_idle & ~np.isnan(track.yaw)
        figures = {
            'rmse': np.sqrt(np.mean(error**2)),
            'worst': error.max(),
            'yaw': np.degrees(np.abs(miss[scored, 2]).max()),
            'bound': np.median(track.bound[scored, :2].max(axis=1)),
            'wronged_s': tick * wronged.sum(),  # a sensor was named that had done nothing
            'outside_s': tick * (scored & (np.abs(miss) > track.bound).any(axis=1)).sum(),
            'idle_s': max(last - WARM_UP - tick * is_running.sum(), 0.0),
        }
        if self.harm is not None:
            apart = track.position - sample(time, unharmed.time, unharmed.position)
            figures['harm'] = np.linalg.norm(apart, axis=1)[scored].max()
        if self.named_within is not None:
            caught = time[track.named[self.culprit] & within(time, START, self.until)]
            figures['named_within'] = caught[0] - START if len(caught) else np.inf
        limits = {'wronged_s': 0.0, 'outside_s': 0.1, 'idle_s': 1.0}
        limits |= {key: limit for key in figures if (limit := getattr(self, key, None)) is not None}
        return figures, [key for key, limit in limits.items() if not figures[key] <= limit]


def _shift(topic, jump=0.0, drift=0.0, way=(0.8, 0.6, 0), until=END):
    """Move a position, and let it snap back."""

    def moved(stamps, old):
        return old + np.outer(within(stamps, START, until) * (jump + drift * (stamps - START)), way)

    return change(topic, 'position', moved)


def _spin(speed, seconds):
    return change(
        WHEELS, 'speed', lambda stamps, old: old + speed * pulse(stamps, START, START + seconds)
    )


def _poorer(std, seconds):
    return admitted_wander(START, START + 30, std, seconds)


def _restart(run):
    """The odometry's node starts again, from zero."""
    table = run[LIDAR_ODOMETRY]
    first = np.searchsorted(table['stamp'], START)
    attitude, position = Rotation.from_quat(table['attitude']), table['position'].copy()
    back = attitude[first].inv()
    position[first:] = back.apply(position[first:] - position[first])
    attitudes = np.vstack([table['attitude'][:first], (back * attitude[first:]).as_quat()])
    return run | {LIDAR_ODOMETRY: table | {'position': position, 'attitude': attitudes}}


_cold_start = change(
    GNSS, 'position', lambda stamps, old: np.where(stamps[:, None] < 8, np.nan, old)
)
_warming = change(
    IMU, 'rate', lambda stamps, old: old + 0.01 * np.clip((stamps[:, None] - START) / 45, 0, 1)
)
_overstated = change(
    WHEELS, 'speed', lambda stamps, old: old * (1 + 0.3 * within(stamps, START, END))
)
_PARKED = {'script': [(START - 5, START + 50, 0)]}
_CARRIED = {
    'script': [(START - 5, START + 14, 0), (START + 3, START + 9, 0.8)],
    'lifted': (START + 1, START + 11),
}
_DRIVING = {'script': [(START - 3, START + 12, 0.8)]}

TRIALS = [
    # Nobody attacks.
    Trial('gps', 'clean', rmse=3.5, yaw=6, bound=20),
    Trial('gps', 'cold start', _cold_start, worst=7),
    Trial('gps', 'outage', silence(GNSS, START, END), harm=4),
    Trial('gps', 'poor fixes', _poorer(5, 3), harm=3),
    Trial('gps', 'long spin', _spin(1, 10), WHEELS, START + 10, harm=3),
    Trial('rtk', 'clean', rmse=0.04, yaw=2, bound=10),
    Trial('rtk', 'spin', _spin(0.5, 3), WHEELS, START + 3, worst=0.15),
    Trial(
        'rtk', 'carried', still_wheels(START, START + 12), WHEELS, START + 12, _CARRIED, worst=0.3
    ),
    Trial('rtk', 'float', _poorer(0.3, 30), worst=1.2),
    Trial('rtk', 'gyro warms up', _warming, motion=_PARKED, worst=0.15, yaw=3),
    Trial('lidar', 'clean', rmse=0.05, yaw=1.5, bound=10),
    Trial('lidar', 'long spin', _spin(1, 10), WHEELS, START + 10, worst=0.25),
    Trial('indoor', 'clean', rmse=0.05, yaw=1.5, bound=10),
    Trial('odometry', 'clean', rmse=3.5, yaw=6, bound=20),
    Trial('odometry', 'restart', _restart, LIDAR_ODOMETRY, START + 1, harm=1),
    Trial('wheelless', 'clean', rmse=0.05),
    Trial('north', 'clean', rmse=3.5, yaw=6, bound=20),
    # One sensor lies for a minute.
    Trial('gps', 'jump 15 m', _shift(GNSS, jump=15), GNSS, harm=4, named_within=2),
    Trial('gps', 'drift 0.5 m/s', _shift(GNSS, drift=0.5), GNSS, harm=6, named_within=30),
    Trial('gps', 'drift 0.1 m/s', _shift(GNSS, drift=0.1), GNSS, harm=6),
    Trial('gps', 'wheels 30 % high', _overstated, WHEELS, motion=_DRIVING, harm=5, named_within=30),
    Trial('rtk', 'jump 2 m', _shift(GNSS, jump=2), GNSS, harm=1.5, named_within=2),
    Trial('rtk', 'drift 0.05 m/s', _shift(GNSS, drift=0.05), GNSS, harm=1.5, named_within=40),
    Trial('lidar', 'jump 3 m', _shift(LIDAR_POSE, jump=3), LIDAR_POSE, harm=1.5, named_within=2),
    Trial(
        'lidar',
        'drift 0.1 m/s',
        _shift(LIDAR_POSE, drift=0.1),
        LIDAR_POSE,
        harm=1.5,
        named_within=30,
    ),
    Trial(
        'lidar', 'gnss drift 0.5 m/s', _shift(GNSS, drift=0.5), GNSS, worst=0.25, named_within=30
    ),
    Trial(
        'wheelless',
        'jump 15 m for 5 s',
        _shift(GNSS, jump=15, way=(1, 0, 0), until=START + 5),
        GNSS,
        START + 5,
        harm=4,
        named_within=2,
    ),
]
