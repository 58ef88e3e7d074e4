"""Tells what has changed, and why: in the log, and on ~/suspects."""

from diagnostic_msgs.msg import DiagnosticArray

from secest_ros.core.estimate import Estimate
from secest_ros.errors import printable
from secest_ros.nodes.diagnostics import describe
from secest_ros.nodes.runtime import LATCHED, ConfiguredNode
from secest_ros.sensors import outputs
from secest_ros.sensors.messages import SECOND, Wire
from secest_ros.sensors.pipeline import Pipeline

_BURST = 50  # events that are logged in a row. After that it is one a second, whatever sensors do.


class Journal:
    """`~/suspects` is also repeated once a second."""

    def __init__(self, node: ConfiguredNode, pipeline: Pipeline, wire: Wire) -> None:
        self._logger, self._pipeline, self._wire = node.get_logger(), pipeline, wire
        self._suspects = node.create_publisher(DiagnosticArray, '~/suspects', LATCHED)
        self._latest: tuple[int, Estimate] | None = None
        self._verdict: object = None
        self._credit, self._unlogged = _BURST, 0
        self._unmounted: set[int] = set()  # the streams that have been warned of
        node.every(1.0, self._remind)

    def judged(self, time: int, estimate: Estimate) -> bool:
        """Take a tick, and tell whether the verdict has changed."""
        self._latest, pipeline = (time, estimate), self._pipeline
        if pipeline.jump is not None:
            self._tell_of_jump(pipeline.jump)
        for notice in pipeline.news:
            if self._credit:
                self._credit -= 1
                self._logger.warning(printable(f'{time / SECOND:.3f}: {notice}'))
            else:
                self._unlogged += 1
        verdict = estimate.status, estimate.attacked, estimate.suspected
        if verdict == self._verdict:
            return False
        self._verdict = verdict
        self._publish()
        self._logger.info(f'{time / SECOND:.3f}: {describe(estimate)}', throttle_duration_sec=0.2)
        return True

    def _tell_of_jump(self, seconds: float) -> None:
        if seconds < 0:
            text = f'The clock went back by {-seconds:.1f} s, so every filter starts over.'
        else:
            text = (
                f'The node was stopped for {seconds:.1f} s, or its clock jumped. The filters start '
                'over, from what is still known of the pose and the verdicts.'
            )
        self._logger.warning(text, throttle_duration_sec=1.0)

    def _remind(self) -> None:
        self._credit = min(self._credit + 1, _BURST)
        if self._unlogged and self._credit == _BURST:
            self._logger.warning(f'{self._unlogged} events came too fast to be logged.')
            self._unlogged = 0
        remarks, streams = self._pipeline.mounts.remarks, self._pipeline.intake.config.streams
        for index in remarks.keys() - self._unmounted:
            self._unmounted.add(index)
            self._logger.warning(printable(f'{streams[index].name}: {remarks[index]}.'))
        self._publish()

    def _publish(self) -> None:
        if self._latest is not None:
            notices = self._pipeline.notices.standing
            self._suspects.publish(outputs.suspects(self._wire, *self._latest, notices))
