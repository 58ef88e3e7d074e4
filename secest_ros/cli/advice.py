"""What a configuration protects, in a robot engineer's words."""

from collections.abc import Iterable

from secest_ros.config.schema import Config
from secest_ros.config.sharing import shared_topics
from secest_ros.core.models.redundancy import Redundancy
from secest_ros.core.models.separability import HARDER, LookAlike, Separability
from secest_ros.core.spec import Sensor

_MOST_LISTED = 3
_OF_IMUS = {
    1: 'Mark it trusted: as the only IMU, it can explain any smooth lie of the others.',
    2: 'Two IMUs show that one is off; only the other sensors can tell which.',
}


class Advice:
    """Each method gives the lines of one part of what `secest check` prints."""

    def __init__(
        self,
        config: Config,
        redundancy: Redundancy,
        separability: Separability,
        refusal: str | None,
    ) -> None:
        """`refusal` is why the estimator would not start, if so."""
        self._config, self._redundancy, self._refusal = config, redundancy, refusal
        self._separability, self._alike = separability, separability.look_alikes()
        self._imus = sum(sensor.is_imu for sensor in config.sensors)

    def verdict(self) -> list[str]:
        """Say which states are protected, and against whom."""
        if self._refusal:
            return ['The estimator would refuse this configuration.', self._refusal]
        config, redundancy = self._config, self._redundancy
        exposed, lines = redundancy.unguaranteed(), []
        reckoned = [s for s, flag in zip(config.states, redundancy.reckoned, strict=True) if flag]
        if outnumbered := [state for state in exposed if state not in reckoned]:
            lines.append(
                f'Best effort: no guarantee for {", ".join(outnumbered)}. Too few sensors see them '
                'to outvote a liar, so the error bound covers only lies that began in the last '
                f'{config.horizon:g} s (horizon).'
            )
        if reckoned:
            lines.append(
                f'No sensor sees {", ".join(reckoned)}: dead-reckoned, with no guarantee and an '
                'error that keeps growing.'
            )
        if not redundancy.liars:
            cause = 'every sensor is trusted' if config.max_attacked else 'max_attacked is 0'
            lines.append(f'Nothing is protected against a lie, since {cause}.')
        elif protected := [state for state in config.states if state not in exposed]:
            who = self._names(redundancy.fallible)
            if redundancy.liars < len(redundancy.fallible):
                who = f'any {redundancy.liars} of {who}'
            lines.append(f'Protected: {", ".join(protected)}, against lies of {who}.')
        if config.imus and 'yaw' not in reckoned:
            lines.append(
                'The yaw has no bound until the robot has moved. Until then the status is '
                'initializing for 10 s, and then degraded.'
            )
        return lines

    def fates(self) -> dict[str, str]:
        """Say for each sensor what happens if it lies."""
        return {
            sensor.name: self._fate(index, sensor)
            for index, sensor in enumerate(self._config.sensors)
            if not sensor.channels[0].is_constraint
        }

    def fates_in_words(self) -> list[str]:
        """Say the same once for all the sensors that share a fate."""
        sharing: dict[str, list[str]] = {}
        for name, fate in self.fates().items():
            sharing.setdefault(fate, []).append(name)
        return [f'{", ".join(names)}: {fate}' for fate, names in sharing.items()]

    def look_alikes(self) -> list[str]:
        """Say whose lies cannot be told apart, and where."""
        if not (alike := self._alike):
            return []
        where = (
            f"In {self._separability.share:.0%} of the anchors' area, a"
            if alike[0].between
            else 'A'
        )
        more = len(alike) - _MOST_LISTED
        return [
            f'{where} slow lie of one of these looks like a lie of the other. The status is attack '
            f'and both are suspected, but naming takes a lie over {HARDER:g} times as large, or '
            'never happens.',
            *(f'- {_describe(each)}' for each in alike[:_MOST_LISTED]),
            *[f'- and {more} more; --json lists them all'] * (more > 0),
        ]

    def shared_topics(self) -> list[str]:
        """Say which sensors one publisher speaks for."""
        return [
            f'{", ".join(names)} all come on {topic}, so whoever controls that is {len(names)} '
            'liars. If they are one device, give them the same `device`.'
            for topic, names in shared_topics(self._config.streams).items()
        ]

    def additions(self) -> list[str]:
        """Say which sensors would close the gaps. A refusal has said so already."""
        missing: dict[str, int] = {}
        for seen_by, states in self._redundancy.weak_spots().items():
            key, count = ', '.join(states), 2 * self._redundancy.liars + 1 - len(seen_by)
            missing[key] = max(missing.get(key, 0), count)
        lines = [
            f'To protect {states}: {count} more independent sensor{"s" * (count > 1)} of them, or '
            'one that you can mark trusted.'
            for states, count in missing.items()
            if not self._refusal
        ]
        if site := self._separability.best_site():
            place, left = site
            rest = f'leaves {left:.0%} of the area like that' if left else 'tells them apart'
            lines.append(f'One more anchor near {_point(place)} {rest}.')
        elif self._alike:
            lines.append(
                'To tell the look-alikes apart, add a sensor that measures the same as they do, '
                'and about as well.'
            )
        return lines

    def _fate(self, index: int, sensor: Sensor) -> str:
        if sensor.trusted:
            return self._fate_of_trusted(sensor)
        if not self._redundancy.liars:
            return 'A disagreement shows as the status inconsistent, but nobody is named.'
        if sensor.is_imu and self._imus in _OF_IMUS:
            return _OF_IMUS[self._imus]
        spots = {by: seen for by, seen in self._redundancy.weak_spots().items() if index in by}
        if not spots:
            if any(sensor.name in each.first + each.second for each in self._alike):
                return 'It is noticed, and named and left out unless it has a look-alike (below).'
            return 'The others outvote it: it is named and left out.' + sensor.is_rate_sensor * (
                ' A brief fault, such as a slip, is not held against it.'
            )
        fewest = [group for group in spots if len(group) == min(map(len, spots))]
        states = ', '.join(s for s in self._config.states if any(s in spots[by] for by in fewest))
        if len(fewest[0]) > 1:
            return (
                f'Only {self._names(frozenset().union(*fewest))} see {states}. They show a lie, '
                'but are too few to outvote max_attacked liars, so a liar may only be suspected.'
            )
        if self._refusal or sensor.is_rate_sensor:
            return f'Nothing else sees {states}, so a smooth lie is followed.'
        return (
            f'Nothing else sees {states}. A jump or a fast drift shows against the dead reckoning, '
            'which then takes over. A slower drift is followed; secest calibrate says how slow.'
        )

    def _fate_of_trusted(self, sensor: Sensor) -> str:
        if sensor.is_imu and self._imus == 1:
            return 'Trusted, and it drives the estimate. If it is off, another sensor is blamed.'
        knows_faults = self._config.detector == 'sequential' and not self._redundancy.reckoned.any()
        if sensor.is_rate_sensor and knows_faults:
            return 'Trusted, so never named. It is left out while it slips or fails.'
        return 'Trusted, so never named. If it is off, an honest sensor may be blamed.'

    def _names(self, sensors: Iterable[int]) -> str:
        return ', '.join(self._config.sensors[each].name for each in sorted(sensors))


def _describe(alike: LookAlike) -> str:
    pair = f'{" + ".join(alike.first)} and {" + ".join(alike.second)}'
    if alike.between is None:
        return pair
    start, end = map(_point, alike.between)
    return f'{pair}, near {start}' if start == end else f'{pair}, between {start} and {end}'


def _point(place: list[float]) -> str:
    return f'({", ".join(f"{round(each, 1) + 0:.1f}" for each in place)})'
