"""How the filter of all sensors answers a jump and a drift of each channel, on a recorded run.

The estimator's own filters run side by side, each with one faint lie. Their differences from a
clean one are the linear response, whatever the model.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Flags, Floats, diagonal, wrap
from secest_ros.core.filters.bank import FilterBank, Layout
from secest_ros.core.filters.factory import bank_for
from secest_ros.core.filters.gains import expected_spread
from secest_ros.core.filters.inertial.strapdown import StrapdownBank
from secest_ros.core.filters.kernel import Evidence
from secest_ros.core.filters.liveness import Liveness
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.models.system import Screened, System
from secest_ros.core.spec import Readings

_FAINT = 1e-4  # standard deviations: too little to bend a filter, and well above rounding
_WILD = 30.0  # standard deviations; no gate is narrower, since nothing here would reopen it
_WATCHED_SHARE = 2 / 3  # of a short recording; in the rest the filter learns the sensors' errors


class Response(NamedTuple):
    """The last axis is the tick. A lie is one unit of a reading, or one unit a second."""

    sudden: Floats  # per shape (jump, drift), lying channel and tested channel
    lasting: Floats
    shift: Floats  # per shape, lying channel and reported state
    heard: Flags  # per channel
    slow: Floats  # per channel: what its slow error could add to the lasting residual
    coasted: Floats  # per channel: the std of its miss, in a filter that has stopped hearing it
    strayed: Floats  # per sensor: the larger std of x and y, in such a filter
    start: int  # the tick on which the lies begin
    is_settled: bool  # every state was known by then


def respond(system: System, reckoned: Flags, ticks: Sequence[Readings]) -> Response:
    """Lie for a horizon, or for as much of one as the recording has room for."""
    scout = _Scout(system, reckoned)
    latest = round(len(ticks) * _WATCHED_SHARE)
    while scout.tick < latest and not scout.bank.settled[0]:
        scout.step(ticks[scout.tick])
    stretch = _choose_stretch(system, ticks, scout.tick)
    while scout.tick < stretch.start:
        scout.step(ticks[scout.tick])
    liars = _Liars(scout, reckoned)
    rows = [liars.step(readings) for readings in ticks[stretch]]
    arrays = (np.stack(each, axis=-1) for each in zip(*rows, strict=True))
    return Response._make([*arrays, stretch.start, bool(scout.bank.settled[0])])


def _choose_stretch(system: System, ticks: Sequence[Readings], settled: int) -> slice:
    """Choose where all sensors speak and the wheels turn: a robot at rest shows lies too well."""
    room, horizon = len(ticks) - settled, system.spec.ticks(system.spec.horizon)
    length = max(min(horizon, round(room * _WATCHED_SHARE)), 1)
    first = settled + min(horizon, room - length)
    wheels = system.is_odometer[system.owner] & [each.role == 'speed' for each in system.channels]
    values = np.empty((len(ticks) - first, len(system.channels)))
    for index, row in enumerate(values, first):
        row[:] = ticks[index].values
    heard = np.isfinite(values)
    speed = np.abs(np.where(heard, values, 0.0)[:, wheels]).sum(axis=1)
    totals = np.pad(np.c_[heard, speed].cumsum(axis=0), [(1, 0), (0, 0)])
    within = totals[length:] - totals[:-length]
    most = within.max(axis=0)
    # Rounded, so that a lost reading or two does not move the stretch.
    first += int((within[:, most > 0] / most[most > 0]).min(axis=1, initial=1.0).round(1).argmax())
    return slice(first, first + length)


def _layout(system: System, reckoned: Flags, excluded: Flags, tested: int) -> Layout:
    return Layout(excluded, reckoned, tested, gates=np.full(len(system.channels), _WILD))


class _Scout:
    """One filter, which goes ahead to where the lies begin."""

    def __init__(self, system: System, reckoned: Flags) -> None:
        nobody = np.zeros((1, len(system.names)), dtype=bool)
        self.bank = bank_for(system, _layout(system, reckoned, nobody, 1))
        self.liveness = Liveness(system)
        self.tick = 0

    def step(self, readings: Readings) -> None:
        bank = self.bank
        tick = bank.system.screen(readings)
        if (returned := self.liveness.update(readings.values, tick)) is not None:
            bank.welcome(returned, self.liveness.latest())
        bank.absorb(*bank.linearise(tick))
        bank.predict(readings.control)
        self.tick += 1

    def multiply(self, layout: Layout) -> FilterBank:
        """Give a bank whose filters all know what this one does."""
        source, rows = self.bank, np.arange(len(layout.excluded))
        bank: FilterBank
        if isinstance(source, StrapdownBank):
            bank = StrapdownBank(source.system, layout)
            bank.adopt(rows, source, 0)
        else:
            bank = bank_for(source.system, layout)
            bank.restart(rows, self.liveness.latest())  # or it takes the move for a correction
            bank.state[:], bank.covariance[:] = source.state, source.covariance
        bank.response[:] = source.response
        return bank


class _Liars:
    """The rows are the clean filter, the jumps, the drifts, and one without each sensor."""

    def __init__(self, scout: _Scout, reckoned: Flags) -> None:
        self._system = system = scout.bank.system
        channels, sensors = len(system.channels), len(system.names)
        self._lying = np.arange(1 + 2 * channels)
        excluded = np.eye(len(self._lying) + sensors, sensors, -len(self._lying), dtype=bool)
        self._bank = scout.multiply(_layout(system, reckoned, excluded, len(self._lying)))
        self._age, self._plane = 0.0, system.spec.horizontal_states

        faint = _FAINT * np.sqrt(system.variance) * np.abs(system.scales)
        self._sizes = np.outer([1, 1 / system.spec.horizon], faint)[:, :, None]
        zero = system.screen(Readings(0 * faint)).values
        self._screened = np.array(
            [system.screen(Readings(lie)).values - zero for lie in np.eye(channels)]
        )
        # An IMU drives the filters. Its lie is the same as an error in its bias.
        self._imus = self._biases = np.zeros(0, dtype=int)
        if isinstance(system, InertialSystem):
            self._imus, self._biases = system.imus.ravel(), system.imu_biases.ravel()

    def step(self, readings: Readings) -> tuple[Floats, ...]:
        """Take in a tick, and give its part of each array of `Response`."""
        system, bank = self._system, self._bank
        tick = system.screen(readings)
        evidence, coasted = self._correct(tick)
        states = bank.report(self._lying)[0]
        states = states - states[0]
        states[:, system.motion.angles] = wrap(states[:, system.motion.angles])
        spreads = diagonal(bank.covariance[len(self._lying) :])[:, self._plane]
        bank.predict(readings.control)
        self._age += 1 / system.spec.frequency

        slow, scale = system.errors.standing_std, evidence.lasting_scale[0]
        if tick.claims is not None:
            slow = np.hypot(slow, tick.claims)
        return (
            *map(self._per_unit, (evidence.sudden, evidence.lasting, states)),
            tick.present,
            slow / np.where(scale > 0, scale, np.inf),
            coasted,
            np.sqrt(spreads.max(axis=1, initial=0.0)),
        )

    def _correct(self, tick: Screened) -> tuple[Evidence, Floats]:
        bank, lies = self._bank, np.zeros(self._bank.uses.shape)
        sizes = self._sizes * np.array([1.0, self._age])[:, None, None]
        lies[self._lying[1:]] = np.vstack(sizes * self._screened)
        of_imus, lies[:, self._imus] = lies[:, self._imus], 0.0
        bank.state[:, self._biases] -= of_imus
        innovation, jacobian, weights = bank.linearise(tick)
        coasted = self._coasted(tick, jacobian)
        evidence = bank.absorb(innovation + lies, jacobian, weights)
        bank.state[:, self._biases] += of_imus
        return evidence, coasted

    def _coasted(self, tick: Screened, jacobian: Floats) -> Floats:
        system, rows = self._system, slice(len(self._lying), None)
        covariance = self._bank.covariance[rows]
        in_plane = np.diag(np.arange(system.size) < 2)
        covariance = covariance + system.motion.curvature(covariance)[:, None, None] * in_plane
        spread = expected_spread(covariance, jacobian if jacobian.ndim == 2 else jacobian[rows])
        own = spread[system.owner, np.arange(len(system.owner))]
        return np.asarray(np.sqrt(own + tick.variance) * np.abs(system.scales))

    def _per_unit(self, rows: Floats) -> Floats:
        apart = rows[self._lying[1:]] - rows[0]
        return np.asarray(apart.reshape(*self._sizes.shape[:2], -1) / self._sizes)
