"""A configuration in the making, with its comments and what had to be left out."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from textwrap import wrap

from secest_ros.config.files import Tree, format_parameters
from secest_ros.config.loader import build_config
from secest_ros.config.schema import same_topic
from secest_ros.config.stock import IMU
from secest_ros.core.filters.factory import system_for
from secest_ros.core.models.groups import redundancy_of
from secest_ros.errors import ConfigError, suggest

# Stand-ins until `secest calibrate` has run, in SI units.
_POSITION_GUESS, _GYRO_GUESS, _OTHER_GUESS = 0.5, 0.02, 0.1
_WIDTH = 98
_NOTES = {
    'frequency': 'ticks a second',
    'max_attacked': 'how many sensors may lie at once',
    'best_effort': 'there are too few sensors for a guarantee; see above',
    'max_delay': 'seconds that a tick waits for a reading',
    'predict_to_current_time': 'the odometry and TF do not wait',
    'two_d_mode': "publish no z, roll or pitch, as Nav2's costmaps need",
    'datum': "the map's origin: latitude, longitude, altitude",
    'horizon': 'seconds back for which the bound covers a lie',
    'model.ground': 'the robot neither slides sideways nor leaves the ground',
    'model.process_noise': 'spectral density of the acceleration; a first guess',
}


def first_guess(quantities: list[str], message_type: str) -> list[float]:
    """Give a std for each quantity."""
    guesses = dict.fromkeys('xyz', _POSITION_GUESS)
    guesses |= {'vyaw': _GYRO_GUESS} if message_type == IMU else {}
    return [guesses.get(each, _OTHER_GUESS) for each in quantities]


def _free_name(wanted: str, taken: Collection[str]) -> str:
    base = re.sub(r'\W+', '_', wanted, flags=re.ASCII).strip('_') or 'sensor'
    base = name = f's{base}' if base[0].isdigit() else base
    while name in taken:
        name = f'{base}_{len(taken)}' if name == base else f'{name}_'
    return name


def _wrapped(text: str, indent: str = '') -> list[str]:
    """Break lines, but no topic's name."""
    return wrap(
        text, _WIDTH, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )


@dataclass
class Draft:
    """`notes` are comments by dotted key."""

    source: str
    settings: Tree = field(default_factory=dict)
    model: Tree = field(default_factory=lambda: {'type': 'planar', 'process_noise': 1.0})
    sensors: dict[str, Tree] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=lambda: dict(_NOTES))
    omitted: dict[str, str] = field(default_factory=dict)  # why, by topic or key
    hints: list[str] = field(default_factory=list)
    fused: set[str] = field(default_factory=set)  # yaws that trust in their IMU does not cover
    is_guaranteed: bool = False  # its sensors can outvote a liar

    def add(self, name: str, entry: Tree, notes: dict[str, str] | None = None) -> str:
        """Add a sensor under a name that is safe and free, and give that name."""
        name = _free_name(name, self.sensors)
        self.sensors[name] = entry
        for key, note in {'std': 'a first guess', **(notes or {})}.items():
            self.notes[f'sensors.{name}.{key}'] = note
        return name

    def name_devices(self) -> None:
        """Give each device of several entries a safe name that no other sensor has."""
        devices: dict[str, list[str]] = {}
        for name, entry in self.sensors.items():
            if device := entry.pop('device', None):
                devices.setdefault(device, []).append(name)
        taken = set(self.sensors)
        for device, members in devices.items():
            if len(members) > 1:
                taken.add(free := _free_name(device, taken - set(members)))
                for member in members:
                    self.sensors[member]['device'] = free

    def leave_out(self, reason: str, *names: str) -> None:
        """Note why topics, or keys of a file, are not used."""
        self.omitted |= dict.fromkeys(names, reason)

    @property
    def left_out(self) -> list[str]:
        """A sentence for each reason."""
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.omitted.items():
            by_reason.setdefault(reason, []).append(name)
        return [f'{", ".join(names)}: {reason}.' for reason, names in by_reason.items()]

    @property
    def is_placed(self) -> bool:
        """Whether some sensor says where in the map the robot is."""
        return any(
            'anchor' in each or ('x' in each.get('measures', ()) and not each.get('differential'))
            for each in self.sensors.values()
        )

    def is_observable(self) -> bool:
        """Tell whether each state is seen by the sensors, or can be dead-reckoned."""
        return (
            bool(self.sensors) and redundancy_of(system_for(build_config(self.tree()))).observable
        )

    def refusal(self, lack: str) -> ConfigError:
        """Give the error that says what the source lacks, and what became of the rest."""
        return ConfigError(' '.join([f'{self.source} {lack}.', *self.left_out]))

    def finish(self, trusted: Collection[str]) -> None:
        """Choose how many liars to allow for, and check the result."""
        if not self.sensors:
            raise self.refusal('has no sensor that can be used')
        self._trust(trusted)
        redundancy = redundancy_of(system_for(build_config(self.tree())))
        redundancy.require()
        if caveat := redundancy.caveat():
            self.hints.append(caveat)
        self.is_guaranteed = not caveat

    def text(self) -> str:
        """Give the file."""
        heading = [
            f'Drafted from {self.source}. The noise figures are guesses; fit them to a clean bag:',
            '  secest calibrate BAG --config THIS_FILE --out calibrated.yaml',
            *(line for hint in self.hints for line in ['', *_wrapped(hint)]),
            *(['', 'Left out:'] if self.left_out else []),
            *(line for each in self.left_out for line in _wrapped(f'- {each}', '  ')),
        ]
        return format_parameters(self.tree(), self.notes, heading)

    def tree(self) -> Tree:
        """Give its parameters so far."""
        return {
            **self.settings,
            'predict_to_current_time': True,
            'max_attacked': 1,
            **({} if self.is_guaranteed else {'best_effort': True}),
            'model': self.model,
            'sensors': self.sensors,
        }

    def _trust(self, names: Collection[str]) -> None:
        for wanted in names:
            matches = [
                name
                for name, entry in self.sensors.items()
                if wanted in (name, entry.get('device'))
                or (same_topic(wanted, entry['topic']) and name not in self.fused)
            ]
            known = [*self.omitted, *(self.sensors[each]['topic'] for each in self.fused)]
            if not matches and not any(same_topic(wanted, each) for each in known):
                raise ConfigError(
                    f'--trust: {wanted!r} is no sensor. {suggest(wanted, self.sensors)}'
                )
            devices = {self.sensors[name].get('device', name) for name in matches}
            for name, entry in self.sensors.items():
                if entry.get('device', name) in devices:
                    entry['trusted'] = True
