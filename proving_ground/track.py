"""What an estimator said during a run."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from proving_ground.signals import sample


class Track(NamedTuple):
    """One entry per tick."""

    time: np.ndarray  # seconds of the run
    position: np.ndarray  # x, y
    yaw: np.ndarray
    bound: np.ndarray  # of x, y and yaw
    status: np.ndarray
    named: dict  # by topic: whether its sensor is named as attacked
    suspected: dict  # by topic: whether its sensor is suspected

    @property
    def tick(self):
        """The seconds from one tick to the next."""
        return np.median(np.diff(self.time))

    @property
    def is_idle(self):
        """Whether the estimator gives nothing to drive on."""
        return np.isin(self.status, ['initializing', 'inconsistent'])

    def miss(self, truth):
        """Give the errors of x, y and yaw against the table of the truth."""
        yaw = np.unwrap(Rotation.from_quat(truth['attitude']).as_euler('xyz')[:, 2])
        true = sample(self.time, truth['stamp'], np.c_[truth['position'][:, :2], yaw])
        return np.c_[self.position - true[:, :2], np.angle(np.exp(1j * (self.yaw - true[:, 2])))]


def by_topic(sensors, verdicts):
    """Turn each tick's names into flags. `sensors` has pairs of a topic and a sensor's name."""
    flags = {}
    for topic, name in sensors:
        flags[topic] = flags.get(topic, False) | np.array([name in each for each in verdicts])
    return flags
