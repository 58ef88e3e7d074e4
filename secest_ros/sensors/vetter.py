"""Makes a believed message claim no more than the estimator took it for."""

import math
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

import numpy as np

from secest_ros.config.schema import Config, Stream
from secest_ros.config.stock import FIX, IMU, ODOMETRY, QUANTITIES, STOCK
from secest_ros.core.arrays import Floats
from secest_ros.core.estimate import Estimate
from secest_ros.core.models.observations import Linear
from secest_ros.sensors.codecs import codec_for
from secest_ros.sensors.coverage import channels_of, floors, least_variances, shares
from secest_ros.sensors.geodesy import Datum
from secest_ros.sensors.messages import SECOND, Message, Wire, set_stamp, stamp_of
from secest_ros.sensors.synchronizer import Reading, Tick
from secest_ros.sensors.views import Decoder

_ROUNDING = 1e-6  # share by which a variance may fall short of its floor
_UNKNOWN, _LARGEST = 1e6, 1e30  # variances: in place of one that is no number, and the limit
_INDEPENDENT = 0.25  # the share of a claimed variance that correlations must leave
_USUAL_SCATTER = 3.0  # standard deviations of an IMU's sample about its tick's mean
_HIGHEST = 2e4  # metres of altitude; a false one rescales east and north, but not the latitude
_APPROXIMATED = 1  # NavSatFix.position_covariance_type


class Vetter:
    """Vets the messages of one stream. One that needs no change stays byte for byte."""

    def __init__(self, config: Config, index: int, wire: Wire, mount: str | None = None) -> None:
        """`mount` is the frame id that the stream's mount was taken from TF for."""
        self._index, self._wire = index, wire
        self._stream = stream = config.streams[index]
        self._decode = Decoder(wire, stream.type)
        self._delay = round(stream.delay * SECOND)
        self.is_trusted = any(s.trusted for s in config.sensors if s.name == stream.sensor)
        blank = wire.blank(stream.type)
        self.frames: dict[str, str | None] = {}  # by the field's path
        if not self.is_trusted and hasattr(getattr(blank, 'header', None), 'frame_id'):
            self.frames['header.frame_id'] = stream.frame_id
        if not self.is_trusted and stream.type == ODOMETRY:
            self.frames['child_frame_id'] = stream.child_frame_id
        if mount is not None and self.frames:
            self.frames['child_frame_id' if stream.type == ODOMETRY else 'header.frame_id'] = mount
        self._shares, self._floors = shares(stream), floors(config, stream)
        self._places: dict[str, dict[str, int]] = {}  # by covariance: each quantity's row
        for name, floor in self._floors.items():
            part = STOCK[stream.type][QUANTITIES[name][0]]
            if floor and part.covariance:
                size = math.isqrt(len(attrgetter(part.covariance)(blank)))
                row = part.diagonal[QUANTITIES[name][1]] // (size + 1)
                self._places.setdefault(part.covariance, {})[name] = row
        is_gauge = hasattr(blank, 'variance') and len(stream.fields) == 1
        self._gauge = least_variances(config, stream)[0] if is_gauge else None
        self._twists = _twists(config, stream)
        self._codec = None if self._twists is None else codec_for(stream, wire, Datum(config))
        self._known: dict[str, tuple[object, Floats | None]] = {}  # the last verdict on each

    @property
    def is_pinned(self) -> bool:
        """Whether its frames are settled."""
        return None not in self.frames.values()

    def vet(self, tick: Tick) -> Iterator[Any]:
        """Give what may go out of this stream's messages, on a tick that believed it."""
        tested = tick.readings.values[self._stream.channels].tolist()
        for reading in sorted(tick.messages[self._index], key=attrgetter('time')):
            try:
                raw = self._mended(reading, tested)
            except Exception:  # whatever a sensor sends must not stop the estimator
                continue
            if raw is not None:
                yield raw

    def stand_in(self, tick: Tick, estimate: Estimate) -> Iterator[Any]:
        """Give a doubted odometer's messages with the estimate's velocity, until it is named.

        An EKF that hears nothing of its speed extrapolates, and jumps when it hears of it again.
        """
        is_sound = estimate.status not in ('initializing', 'inconsistent') and self.is_pinned
        is_named = self._stream.sensor in estimate.attacked
        if self._twists is None or self._codec is None or is_named or not is_sound:
            return
        values, readings = self._twists @ np.append(estimate.state, 1.0), tick.messages[self._index]
        for reading in sorted(readings, key=attrgetter('time')):
            try:
                message = self._wire.decode(reading.raw, self._stream.type)
                self._codec.write(message, reading.time, values)
                raw = self._wire.encode(message, self._stream.type)
                raw = self._mended(reading._replace(values=values.tolist(), raw=raw), [])
            except Exception:  # whatever a sensor sends must not stop the estimator
                continue
            if raw is not None:
                yield raw

    def _mended(self, reading: Reading, tested: list[float]) -> Any:
        seen, changes = self._decode(reading.raw), {}
        if not self.is_trusted:
            if not all(map(math.isfinite, tested + reading.values)):
                return None  # the estimator skips what it cannot read; the next reader may not
            if self._stream.type == FIX and abs(seen.altitude) > _HIGHEST:
                return None
            changes = self._frame_changes(seen) | self._noise_changes(seen, reading, tested)
        stamp = reading.time + self._delay
        if not changes and stamp_of(seen) in (None, stamp):
            return reading.raw
        message = self._wire.decode(reading.raw, self._stream.type)
        set_stamp(message, stamp)
        for path, value in changes.items():
            owner, _, field = path.rpartition('.')
            setattr(attrgetter(owner)(message) if owner else message, field, value)
        return self._wire.encode(message, self._stream.type)

    def _frame_changes(self, message: Message) -> dict[str, Any]:
        changes = {}
        for path, pinned in self.frames.items():
            frame = attrgetter(path)(message)
            if pinned is None:
                self.frames[path] = frame
            elif frame != pinned:
                changes[path] = pinned
        return changes

    def _noise_changes(
        self, message: Message, reading: Reading, tested: list[float]
    ) -> dict[str, Any]:
        least, changes = self._floors, dict[str, Any]()
        if self._stream.imu:  # only the mean was tested, so a sample far from it gets no weight
            least = dict(least)
            for row, value, mean in zip(self._shares, reading.values, tested, strict=True):
                for name, share in row.items():
                    least[name] = max(least[name], share * ((value - mean) / _USUAL_SCATTER) ** 2)
        for path, places in self._places.items():
            claimed = tuple(attrgetter(path)(message))
            if self._stream.type == IMU and claimed[0] == -1:
                continue
            wanted = {row: least[name] for name, row in places.items()}
            case, mended = self._known.get(path, (None, None))
            if case != (claimed, wanted):  # most drivers send one covariance for ever
                mended = floored(np.array(claimed), wanted, self._stream.uses_covariance)
                self._known[path] = (claimed, wanted), mended
            if mended is not None:
                changes[path] = mended
        if changes and self._stream.type == FIX and not message.position_covariance_type:
            changes['position_covariance_type'] = _APPROXIMATED
        if self._gauge is not None:
            floor = self._gauge / self._slope(message) ** 2
            if not floor * (1 - _ROUNDING) <= message.variance < _LARGEST:
                changes['variance'] = floor if message.variance < _LARGEST else _LARGEST
        return changes

    def _slope(self, message: Message) -> float:
        """Give the change of the state for a unit of a gauge's number."""
        if self._stream.conversion is None:
            return 1.0
        number, to_state = (
            getattr(message, self._stream.fields[0]),
            self._stream.conversion.to_state,
        )
        return float(to_state(number + 1) - to_state(number))


def _twists(config: Config, stream: Stream) -> Floats | None:
    """Give the matrix from the state and a 1 to an odometer's readings; None for other sensors."""
    channels, rows = channels_of(config, stream), []
    is_odometer = any(each.is_odometer for each in config.sensors if each.name == stream.sensor)
    for each in channels if is_odometer and not stream.is_differential else ():
        if each.role in ('speed', 'turn') and isinstance(each.observation, Linear):
            # The twist ends the planar model's internal state as it does the reported one.
            row = each.observation.row[-len(config.states) :]
            rows.append(each.scale * np.append(row, each.offset))
    return np.array(rows) if rows and len(rows) == len(channels) else None


def floored(claimed: Floats, least: dict[int, float], was_heeded: bool) -> Floats | None:
    """Mend a flat covariance that claims too much in any direction; None if it does not.

    `least` has the floors by row. If the claim `was_heeded` by the estimator, a lie may be as
    large as its variances, and correlations must not make it precise again.
    """
    size = math.isqrt(len(claimed))
    matrix, floor = claimed.reshape(size, size), np.zeros(size)
    floor[list(least)] = list(least.values())
    variances = np.abs(matrix.diagonal())
    variances = np.where(np.isnan(variances), _UNKNOWN, np.minimum(variances, _LARGEST))
    needed = np.maximum(floor, _INDEPENDENT * variances * (floor > 0) * was_heeded)
    if (np.abs(matrix) <= _LARGEST).all():
        unit = np.sqrt(np.maximum(variances, floor).clip(1 / _LARGEST))
        excess = (matrix - np.diag(needed * (1 - _ROUNDING))) / np.outer(unit, unit)
        excess += np.diag(variances + floor == 0)  # an unused row
        is_symmetric = np.abs(excess - excess.T).max() <= _ROUNDING
        if is_symmetric and np.linalg.eigvalsh(excess)[0] > _ROUNDING**2:
            return None
    return np.diag(np.maximum(variances, floor)).ravel()
