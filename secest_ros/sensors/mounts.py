"""Takes sensors' mounts from the static transforms, each once and for good."""

from collections.abc import Callable

from secest_ros.config.loader import changed
from secest_ros.config.schema import Config, Stream
from secest_ros.config.sensors import mount_keys
from secest_ros.config.stock import FIX, ODOMETRY
from secest_ros.core.models.rigid import Rigid
from secest_ros.errors import SecestError
from secest_ros.sensors.frames import FrameTree
from secest_ros.sensors.messages import SECOND, Message

_DECIMALS = 9
_PATIENCE = 3 * SECOND  # for /tf_static, after a receiver's first fix


class Mounts:
    """`config` has the mounts taken so far, and `topics` those whose streams await theirs."""

    def __init__(self, config: Config) -> None:
        self.config, self.tree = config, FrameTree()
        self.topics = {stream.topic for stream in config.streams if stream.awaits_mount}
        self.frames: dict[int, str] = {}  # by stream: the frame id that its mount was taken for
        self.remarks: dict[int, str] = {}  # by stream, if its mount is only assumed
        self._asked_at: dict[int, int] = {}
        self._problems: dict[int, str] = {}
        self._refused: set[int] = set()

    def problem(self, index: int) -> str | None:
        """Say why a stream that has spoken has no mount, if so."""
        return self._problems.get(index)

    def take(
        self,
        index: int,
        message: Message,
        now: int,
        accept: Callable[[Config], None] = lambda _: None,
    ) -> Config | None:
        """Give the configuration with a stream's mount, if it has just been found and accepted."""
        config = self.config
        stream, frames = config.streams[index], config.frames
        if not stream.awaits_mount or index in self._refused:
            return None
        frame = _frame_of(stream, message).lstrip('/')
        # A pose in the map does not say what it is the pose of.
        is_world = frame in ('', frames.map, frames.odom)
        if (pose := Rigid() if is_world else self.tree.lookup(frames.base_link, frame)) is None:
            lack = f'no mount: /tf_static does not lead from {frames.base_link} to {frame[:100]}'
            # Drivers often name a frame that nobody publishes, and a fix needs no rotation.
            if stream.type != FIX or abs(now - self._asked_at.setdefault(index, now)) < _PATIENCE:
                self._problems[index] = lack
                return None
            pose, self.remarks[index] = Rigid(), f'{lack}. It is taken to sit at the origin'
        position = [round(each, _DECIMALS) for each in pose.position]
        if not config.motion.has_body:  # to turn a lever arm with
            position[:2] = 0.0, 0.0
        found = {'position': position, 'rotation': [round(each, _DECIMALS) for each in pose.angles]}
        entry = {key: found[key] for key in mount_keys(config.tree['sensors'][stream.name])}
        try:
            accept(mounted := changed(config, {'sensors': {stream.name: entry}}))
        except SecestError as error:
            self._refused.add(index)
            self._problems[index] = f'no mount: {str(error).rstrip(".")}'
            return None
        self.config, self.frames[index] = mounted, _frame_of(stream, message)
        self._problems.pop(index, None)
        self.topics &= {each.topic for each in mounted.streams if each.awaits_mount}
        return mounted


def _frame_of(stream: Stream, message: Message) -> str:
    """Give the sensor's frame: as configured, or else by its own word."""
    if stream.type == ODOMETRY:
        return str(stream.child_frame_id or message.child_frame_id)
    return str(stream.frame_id or getattr(getattr(message, 'header', None), 'frame_id', ''))
