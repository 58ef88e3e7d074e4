"""map -> odom (REP 105): what puts the odometry's pose at the estimate."""

from collections import deque
from collections.abc import Iterator

from secest_ros.config.schema import Config
from secest_ros.core.models.rigid import ORIGIN, Rigid
from secest_ros.sensors.frames import FrameTree
from secest_ros.sensors.messages import SECOND

_PATIENCE = 2 * SECOND  # for which an estimate waits for the odometry of its time


class Corrections:
    """Pairs each estimate with the odometry of the same instant, so that the chain is exact."""

    def __init__(self, config: Config, tree: FrameTree) -> None:
        self._frames, self._tree = config.frames, tree
        self._states = set(config.states) - set(('z', 'roll') * config.two_d_mode)
        self._waiting: deque[tuple[int, Rigid]] = deque()
        self.lacks_odometry = False

    def between(self, estimate: Rigid, odometry: Rigid) -> Rigid:
        """Give the correction. What the model does not estimate is left to the odometry."""
        turn = Rigid()
        if 'roll' in self._states:
            turn = Rigid(ORIGIN, (estimate @ odometry.inverse()).rotation)
        elif 'yaw' in self._states:
            turn = Rigid.turn((0.0, 0.0, estimate.angles[2] - odometry.angles[2]))
        pairs = zip(estimate.position, turn.rotate(odometry.position), strict=True)
        x, y, z = (wanted - reached for wanted, reached in pairs)
        return Rigid((x, y, z if 'z' in self._states else 0.0), turn.rotation)

    def add(self, time: int, estimate: Rigid) -> None:
        """Take a pose in the map."""
        waiting = self._waiting
        if waiting and time <= waiting[-1][0]:
            waiting.clear()
        waiting.append((time, estimate))
        while waiting[0][0] < time - _PATIENCE:
            waiting.popleft()
            self.lacks_odometry = True

    def ready(self) -> Iterator[tuple[int, Rigid]]:
        """Give the corrections whose odometry has come, in order."""
        frames, waiting = self._frames, self._waiting
        while waiting:
            time, estimate = waiting[0]
            odometry = self._tree.lookup(frames.odom, frames.base_link, time)
            if odometry is None and not self._tree.has_passed(frames.odom, frames.base_link, time):
                return
            waiting.popleft()
            self.lacks_odometry = odometry is None
            if odometry is not None:
                yield time, self.between(estimate, odometry)
