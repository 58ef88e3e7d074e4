"""The state file: a checkpoint with its time and datum, as JSON. See docs/restarts.md."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from secest_ros.config.descriptions import parameters_of
from secest_ros.config.schema import Config
from secest_ros.core.arrays import Floats
from secest_ros.core.checkpoint import LEARNT, Checkpoint
from secest_ros.core.events import Event
from secest_ros.errors import SecestError
from secest_ros.sensors.messages import SECOND

FORMAT = 1
_LARGEST = 1_000_000  # bytes; 60 states and 256 channels take a fifth of that
_HUGE = 1e30  # no sound figure is that large, and no product of two such overflows
# What gives the stored numbers their meaning. Noise figures and outputs may change.
_MEANING = {
    *('datum', 'type', 'axes', 'states', 'topic', 'fields', 'measures', 'C', 'anchor', 'device'),
    *('position', 'rotation', 'frame', 'medium', 'scale', 'offset'),
}


class Saved(NamedTuple):
    """What outlasts a restart."""

    checkpoint: Checkpoint
    time: int  # nanoseconds, on the node's clock
    datum: Floats | None


class StateFile:
    """Reads and writes one path, for one configuration."""

    def __init__(self, path: Path, config: Config) -> None:
        self.path, self._config = path.expanduser().resolve(), config
        self._names = [sensor.name for sensor in config.sensors]
        self._first = np.cumsum([0, *(len(sensor.channels) for sensor in config.sensors)]).tolist()
        given = (
            each for each in parameters_of(config).items() if not each[0].startswith('attacks')
        )
        meaning = {name: value for name, value in given if name.split('.')[-1] in _MEANING}
        self._identity = _digest(json.loads(json.dumps(meaning), parse_int=float))

    def write(self, saved: Saved) -> None:
        """Replace the file, so that a power cut leaves the old one or the new. Raises OSError."""
        content = self._encode(saved)
        text = json.dumps({'format': FORMAT, 'checksum': _digest(content), **content})
        draft = self.path.with_name(f'{self.path.name}.new')
        self.path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open('w', encoding='utf-8') as file:
            file.write(text + '\n')
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path)

    def read(self, now: int) -> Saved | None:
        """Give what is stored; None without a file. Raises `SecestError` if it cannot be used."""
        try:
            with self.path.open('rb') as file:
                content = json.loads(file.read(_LARGEST))
            if (number := content.pop('format')) != FORMAT:
                raise SecestError(f'it has format {number!r:.20}, and this release reads {FORMAT}')
            if content.pop('checksum') != _digest(content):
                raise ValueError
            if content['configuration'] != self._identity:
                raise SecestError('it is from a configuration with other states, sensors or mounts')
            saved = self._decode(content)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise SecestError(f'it cannot be read: {error.strerror}') from None
        except SecestError:
            raise
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
            raise SecestError('it is damaged') from None
        if saved.time > now + SECOND:
            ahead = (saved.time - now) / SECOND
            raise SecestError(f'it is from {ahead:.0f} s in the future, so a clock is wrong')
        return saved

    def set_aside(self) -> Path:
        """Rename a file that cannot be used, so that it is not overwritten. Raises OSError."""
        return self.path.replace(self.path.with_name(f'{self.path.name}.refused'))

    def _encode(self, saved: Saved) -> dict[str, Any]:
        checkpoint, sensors = saved.checkpoint, {}
        for name, first, stop in zip(self._names, self._first, self._first[1:], strict=False):
            sensors[name] = dict(zip(LEARNT, _plain(checkpoint.errors[:, first:stop]), strict=True))
        named = {
            self._names[event.sensor]: {
                'channel': event.channel - self._first[event.sensor],
                'size': event.size,
                'seconds': event.age / self._config.frequency,
            }
            for event in checkpoint.verdicts
        }
        return {
            'configuration': self._identity,
            'time': saved.time,
            'datum': None if saved.datum is None else saved.datum.tolist(),
            'state': dict(zip(self._config.states, _plain(checkpoint.state), strict=True)),
            'covariance': _plain(checkpoint.covariance),
            'horizontal_bound': _plain(checkpoint.radius),
            'checked': checkpoint.is_checked,
            'errors': sensors,
            'named': named,
            'lie': checkpoint.lie,
        }

    def _decode(self, content: dict[str, Any]) -> Saved:
        config, verdicts = self._config, []
        state = np.array([content['state'][name] for name in config.states], dtype=float)
        covariance = np.array(content['covariance'], dtype=float).reshape(len(state), len(state))
        errors = np.full((len(LEARNT), self._first[-1], 2), np.nan)
        for name, first, stop in zip(self._names, self._first, self._first[1:], strict=False):
            if name in content['errors']:  # the ground may be new
                errors[:, first:stop] = [content['errors'][name][kind] for kind in LEARNT]
        for name, told in content['named'].items():
            sensor, age = self._names.index(name), round(told['seconds'] * config.frequency)
            channel = range(*self._first[sensor : sensor + 2])[told['channel']]
            verdicts.append(Event('named', sensor, 'checkpoint', channel, float(told['size']), age))
        radius = np.inf if content['horizontal_bound'] is None else content['horizontal_bound']
        is_checked, lie = bool(content['checked']), float(content['lie'])
        checkpoint = Checkpoint(state, covariance, float(radius), is_checked, errors, verdicts, lie)
        datum = None if content['datum'] is None else np.array(content['datum'], float).reshape(3)
        if not _is_sound(saved := Saved(checkpoint, int(content['time']), datum)):
            raise ValueError
        return saved


def _is_sound(saved: Saved) -> bool:
    """Tell whether filters can start from these numbers. A checksum shows only accidents."""
    (state, covariance, radius, _, errors, verdicts, lie), time, datum = saved
    learnt = np.nan_to_num(errors)
    numbers = np.r_[state, covariance.ravel(), learnt.ravel(), lie, [each.age for each in verdicts]]
    if not (np.abs(numbers) < _HUGE).all() or not 0 <= time < 2**63:
        return False
    spectrum = np.linalg.eigvalsh(covariance + covariance.T)
    return bool(
        spectrum[0] >= -1e-6 * spectrum[-1]
        and (learnt[..., 1] >= 0).all()
        and (0 <= radius < _HUGE or radius == np.inf)
        and (datum is None or (np.abs(datum) <= [90, 360, _HUGE]).all())
    )


def _plain(numbers: Floats | float) -> Any:
    """Give lists for JSON, with null for what is not finite."""
    return np.where(np.isfinite(numbers), numbers, np.array(None)).tolist()


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
