"""Finds the yaw without a compass, as a Gaussian sum: filters start facing every way, and vie."""

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.aiding.heading import ANY_YAW, AlongTrack, unlinear_share, yaw_channels
from secest_ros.core.aiding.zero_velocity import Rest
from secest_ros.core.arrays import Flags, Floats, Indices, transpose
from secest_ros.core.filters import kernel
from secest_ros.core.filters.bank import Layout
from secest_ros.core.filters.inertial.strapdown import StrapdownBank
from secest_ros.core.filters.numpy_kernel.strapdown import PREDICTED, ROTATION
from secest_ros.core.models.inertial import ATTITUDE, POSITION, TILT, VELOCITY, YAW
from secest_ros.core.models.inertial_system import InertialSystem
from secest_ros.core.models.rotations import exponential
from secest_ros.core.models.system import Screened


class AligningBank(StrapdownBank):
    """A tested filter that has no yaw is the best of its candidates, with the spread of all."""

    def __init__(self, system: InertialSystem, layout: Layout) -> None:
        self._searching = np.zeros(len(layout.excluded), dtype=bool)
        self._along_track = AlongTrack(len(layout.excluded))
        super().__init__(system, layout)
        self._is_possible = not layout.reckoned[YAW]
        q_scale = np.repeat(self._q_scale[: layout.tested], thresholds.HEADINGS)
        excluded = np.repeat(layout.excluded[: layout.tested], thresholds.HEADINGS, axis=0)
        self._candidates = StrapdownBank(
            system, Layout(excluded, layout.reckoned, 0, q_scale, layout.gates)
        )
        self._candidates._zupt = self._zupt
        self._fixes = system.positioning & (system.kinds[:, 1] < 2)  # a height shows no yaw
        self._shows_yaw = system.is_absolute[system.owner] | yaw_channels(system)
        self._is_stranded: Flags | None = None  # per filter: it hears fixes, and cannot search
        self._has_vague = False
        self._fading = np.exp(-1 / (thresholds.EXCITATION_TRAVEL_TIME * system.spec.frequency))
        self._scores, self._recent = np.zeros((2, layout.tested, thresholds.HEADINGS))

    @property
    def _lever(self) -> float:
        """The longest lever arm, squared. A mount may come late."""
        return float((self.system.geometry[:, 0] ** 2).sum(axis=1).max())

    def follow(self, tick: Screened, rest: Rest | None) -> tuple[Floats, Floats, Floats]:
        variance, tested = self.covariance[:, YAW, YAW], len(self._scores)
        is_vague = (variance > thresholds.YAW_FOUND**2) & self._hearing.is_in_use
        self._has_vague = self._is_possible and bool(np.count_nonzero(is_vague))
        if self._has_vague and np.count_nonzero(is_lost := variance > thresholds.YAW_LOST**2):
            for row in np.flatnonzero((is_lost & self._can_tell() & ~self._searching)[:tested]):
                self._begin(int(row))
        if np.count_nonzero(self._searching):
            self._searching &= self._can_tell()
            self._vie(tick, rest)
        linearised = super().follow(tick, rest)
        self._is_stranded = None
        if self._has_vague:
            self._do_without_yaw(is_vague & ~self._searching)
        return linearised

    def report(self, rows: Indices) -> tuple[Floats, Floats]:
        states, covariances = super().report(rows)
        if self._is_stranded is not None:  # the fixes place the antenna, and not the robot
            for axis in range(2):
                covariances[self._is_stranded[rows], axis, axis] += ANY_YAW * self._lever
        furthest = max(abs(states.item(0)), abs(states.item(1))) if self._has_vague else 0.0
        if furthest * self.system.earth.shape.item(0) > thresholds.LEAST_LEAN:
            # Far out, a large turn about the vertical is also a roll and a pitch in the map.
            lean = ((states[:, :2] * self.system.earth.shape[0]) ** 2).sum(axis=1)
            added = lean * unlinear_share(covariances[:, YAW, YAW])
            covariances[:, TILT, TILT] += added[:, None, None] * np.eye(2)
        return states, covariances

    def adopt(self, rows: Indices, other: StrapdownBank, sources: Indices | int) -> None:
        if not isinstance(other, AligningBank):
            super().adopt(rows, other, sources)
            return
        sources = np.broadcast_to(sources, rows.shape)
        goes_on = other._searching[sources] & (rows < len(self._scores))
        added = other._along_track.added[sources]
        super().adopt(rows, other, sources)
        self._along_track.added[rows] = added
        if np.count_nonzero(goes_on):
            rows, sources = rows[goes_on], sources[goes_on]
            self._candidates.adopt(_candidates_of(rows), other._candidates, _candidates_of(sources))
            self._searching[rows], self._scores[rows] = True, other._scores[sources]
            self._recent[rows] = other._recent[sources]

    def absorb(self, innovation: Floats, jacobian: Floats, weights: Floats) -> kernel.Evidence:
        evidence = super().absorb(innovation, jacobian, weights)
        if np.count_nonzero(self._searching):
            self._conclude(np.flatnonzero(self._searching))
        return evidence

    def _can_tell(self) -> Flags:
        """Find the filters that hear something of the yaw. The others would search for good."""
        return np.asarray(self.uses @ self._shows_yaw)

    def _do_without_yaw(self, rows: Flags) -> None:
        """Keep filters honest whose yaw is vague, and that have no search."""
        if not np.count_nonzero(rows):
            return
        self._along_track.widen(self.covariance, rows)
        is_stranded = rows & (self.covariance[:, YAW, YAW] > thresholds.YAW_LOST**2)
        is_stranded[: len(self._scores)] = False
        if (
            np.count_nonzero(is_stranded)
            and (is_stranded := is_stranded & (self.uses @ self._fixes)).any()
        ):
            # Linearised so far from the truth, it would settle on a wrong yaw.
            self.heading.held |= is_stranded
            self._widen(is_stranded, ANY_YAW**0.5)
            self._is_stranded = is_stranded

    def _begin(self, row: int) -> None:
        candidates, own = (
            self._candidates,
            row * thresholds.HEADINGS + np.arange(thresholds.HEADINGS),
        )
        candidates.adopt(own, self, row)
        turns = np.outer(
            np.arange(thresholds.HEADINGS) * 2 * np.pi / thresholds.HEADINGS, [0, 0, 1]
        )
        turned, attitude = exponential(turns), self.attitude[row]
        candidates.nominal[own, ROTATION], candidates.state[own, ATTITUDE] = turned @ attitude, 0.0
        jacobian = np.tile(np.eye(self.system.size), (thresholds.HEADINGS, 1, 1))
        jacobian[:, ATTITUDE, ATTITUDE], jacobian[:, YAW] = turned, 0.0
        covariance = jacobian @ candidates.covariance[own] @ transpose(jacobian)
        covariance[:, YAW, YAW] = (np.pi / thresholds.HEADINGS) ** 2
        # A lever arm turns with the yaw, and the velocity may be the map's or the body's.
        covariance[:, POSITION, POSITION] += np.eye(3) * self._lever
        covariance[:, VELOCITY, VELOCITY] += np.eye(3) * (self.state[row, VELOCITY] ** 2).sum()
        candidates.covariance[own] = covariance
        candidates.nominal[own, PREDICTED] = candidates.state[own, VELOCITY]
        self._searching[row], self._scores[row], self._recent[row] = True, 0.0, 0.0

    def _vie(self, tick: Screened, rest: Rest | None) -> None:
        candidates, tested = self._candidates, len(self._scores)
        candidates.uses[:] = np.repeat(self.uses[:tested], thresholds.HEADINGS, axis=0)
        if rest is not None:
            rest = rest._replace(still=np.repeat(rest.still[:tested], thresholds.HEADINGS))
        innovation, jacobian, weights = candidates.follow(tick, rest)
        vagueness = 1 + weights * candidates.absorb(innovation, jacobian, weights).spread
        misses = np.minimum(innovation**2 * weights / vagueness, thresholds.ALIGNMENT_LARGEST_MISS)
        fits = -(misses + np.log(vagueness)).sum(axis=1) / 2
        # Filters that stand differ only by their noise, and that must not add up to a verdict. Yet
        # they may be crawling, so their recent fit still chooses which of them speaks for all.
        is_held = candidates.heading.held.reshape(self._scores.shape).all(axis=1, keepdims=True)
        fits = thresholds.ALIGNMENT_TEMPER * fits.reshape(self._scores.shape)
        self._recent[:] = self._fading * self._recent + fits * is_held
        self._scores += fits * ~is_held
        self._scores -= self._scores.max(axis=1, keepdims=True)

    def _conclude(self, rows: Indices) -> None:
        candidates, odds = self._candidates, np.exp(self._scores[rows])
        own = _candidates_of(rows).reshape(len(rows), -1)
        best = own[:, 0] + (self._scores + self._recent)[rows].argmax(axis=1)
        attitude, started_at = candidates.attitude, self._started_at[rows]
        turned = attitude[own] @ transpose(attitude[best])[:, None]
        apart = candidates.state[own, :12] - candidates.state[best, None, :12]
        apart[..., ATTITUDE] = 0.0
        apart[..., YAW] = np.arctan2(turned[..., 1, 0], turned[..., 0, 0])
        self.adopt(rows, candidates, best)
        self._started_at[rows] = started_at
        shares = odds / odds.sum(axis=1, keepdims=True)
        self.covariance[rows, :12, :12] += transpose(apart * shares[..., None]) @ apart
        self._searching[rows] = self.covariance[rows, YAW, YAW] > thresholds.YAW_FOUND**2

    def _overwrite(self, rows: Indices, state: Floats, covariance: Floats) -> None:
        super()._overwrite(rows, state, covariance)
        self._searching[rows], self._along_track.added[rows] = False, 0.0

    def unlearn(self, row: int, states: Indices, covariance: Floats) -> None:
        super().unlearn(row, states, covariance)
        self._searching[row] = False


def _candidates_of(rows: Indices) -> Indices:
    return np.ravel(rows[:, None] * thresholds.HEADINGS + np.arange(thresholds.HEADINGS))
