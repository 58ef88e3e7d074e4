"""The per-tick arithmetic of a stack of Kalman filters and their tests, all in place.

`correct` serves every model. The inertial one has `propagate` in place of `predict`.

The C extension does the work. Where it could not be built, NumPy gives the same results.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from secest_ros.core import thresholds
from secest_ros.core.arrays import Flags, Floats, Indices
from secest_ros.core.filters import numpy_kernel
from secest_ros.core.models.earth import FLAT
from secest_ros.core.models.motion import ALIGNED_VARIANCE, Transition

try:
    from secest_ros.core.filters import _kernel as backend  # type: ignore[attr-defined]
except ImportError:
    backend = numpy_kernel
if any(  # it was built from other sources; each function's docstring has a word for each argument
    name not in dir(backend)
    or len(getattr(backend, name).__doc__.split())
    != getattr(numpy_kernel, name).__code__.co_argcount
    for name in numpy_kernel.__all__
):
    backend = numpy_kernel

# The kernel holds no threshold. Each function is given its own, in this order.
_PREDICTION = np.array([thresholds.RESPONSE_MEMORY, thresholds.LARGEST_RESPONSE])
_CORRECTION = np.array([thresholds.VAGUE_PREDICTION, thresholds.OUTLIER_TIE, thresholds.UNTESTABLE])
_UNSEEN_ONSET = 5 / 18 / 5  # see `report`
_PROPAGATION = np.array(
    [
        *_PREDICTION,
        thresholds.BLIND_TURN_TIME,
        thresholds.BLIND_LEVELLING_TIME,
        thresholds.ZUPT_ATTITUDE_WALK,
        thresholds.TURN_ONSET * _UNSEEN_ONSET,
        thresholds.LARGEST_INERTIAL_STATE,
    ]
)
_VIBRATION = np.array(
    [
        thresholds.VIBRATION_TIME,
        thresholds.VIBRATION_GAIN,
        thresholds.SHOCK,
        thresholds.SHOCK_MARGIN,
    ]
)


def is_compiled() -> bool:
    """Tell whether the C extension does the work."""
    return backend is not numpy_kernel


class Stack(NamedTuple):
    """One row per filter."""

    state: Floats
    covariance: Floats
    response: Floats  # of the state to a lasting unit bias on each channel; first rows only


class Gate(NamedTuple):
    """When a filter sets a reading aside as an outlier."""

    limits: Floats  # per filter and channel, in standard deviations
    groups: Indices  # per channel; an outlier takes its whole group with it
    rounds: int  # how often the worst group may go, after those far from the prediction


class Evidence(NamedTuple):
    """Per filter and channel; zero where unused. The first two are white and N(0, 1)."""

    sudden: Floats  # S^-1 (y - C x): each channel against all that the filter knows
    lasting: Floats  # the same, along the pattern that an old bias leaves
    lasting_scale: Floats  # the inverse of what a unit bias adds to `lasting`
    spread: Floats  # the variance of the expected reading
    sudden_scale: Floats  # the inverse of what a unit error adds to `sudden`
    dropped: Flags


def predict(
    stack: Stack, jacobian: Floats, noise: Floats, decay: Floats, wander: Floats, widest: Floats
) -> None:
    """P = F P F' + Q, with F = [jacobian; 0 diag(decay)] and Q = diag(noise, wander).

    The matrices are shared or stacked. No variance is left above `widest`. The states are the
    model's to move.
    """
    matrices = np.ascontiguousarray(jacobian), np.ascontiguousarray(noise)
    backend.predict(stack.covariance, stack.response, *matrices, decay, wander, widest, _PREDICTION)


def glide(stack: Stack, noise: Floats, period: float) -> Transition:
    """Give a tick of the planar model, which leaves the sensors' errors as they are.

    A filter that knows its yaw is first put on the unit circle. `noise` is in the body's frame.
    """
    moved, (jacobian, spread) = np.empty_like(stack.state), np.empty((2, len(stack.state), 7, 7))
    backend.glide(*stack[:2], noise, moved, jacobian, spread, period, ALIGNED_VARIANCE)
    return Transition(moved, jacobian, spread)


class Scales(NamedTuple):
    """The channels whose scales are states, which follow those of the motion."""

    channels: Indices
    rates: Floats  # per state of the motion and scale: 1 if that is the rate which it reads
    paces: Floats  # the decay and the wander of each


def add_scales(moved: Transition, correction: Floats, uses: Flags, scales: Scales) -> Transition:
    """Extend the motion's matrices to the scales, given each filter's last correction.

    A rate sensor cannot tell its own scale, but an EKF that is linearised anew after each
    correction thinks so, and learns a false one from vibration. So the correction is carried
    into the Jacobian, which keeps that direction unobservable.
    """
    size = sum(scales.rates.shape)
    jacobian, noise = np.empty((2, len(uses), size, size))
    matrices = map(np.ascontiguousarray, moved[1:])
    backend.add_scales(*matrices, correction, uses, *scales, jacobian, noise)
    return Transition(moved.state, jacobian, noise)


def correct(
    stack: Stack, jacobian: Floats, innovation: Floats, weights: Floats, gate: Gate
) -> Evidence:
    """Take in readings with independent noise, given their inverse variances."""
    numbers = np.zeros((5, *weights.shape))
    dropped = np.zeros(weights.shape, dtype=bool)
    readings = map(np.ascontiguousarray, (jacobian, innovation, weights))
    backend.correct(
        *stack, *readings, gate.limits, gate.groups, numbers, dropped, gate.rounds, _CORRECTION
    )
    return Evidence(numbers[0], numbers[1], numbers[2], numbers[3], numbers[4], dropped)


class Drive(NamedTuple):
    """What moves the inertial model's filters through a tick. An IMU's gyro comes first."""

    readings: Floats  # per IMU and axis; shared or stacked
    variances: Floats
    shares: Floats  # per filter, IMU and axis. They add up to 1, or to 0 for want of an IMU.
    biases: Indices  # per IMU and axis: the place in the state
    modes: Flags  # per filter: whether it stands still, and whether it hears no odometer
    q_scale: Floats  # per filter: adds that many times the IMUs' noise
    density: Floats  # of the process noise without an IMU
    decay: Floats
    wander: Floats
    widest: Floats
    sway: float  # the variance of the rate of a robot that stands
    period: float
    earth: Floats  # the map's shape


class Sensing(NamedTuple):
    """The inertial model's readings of one tick, per channel."""

    rows: Floats  # the linear part; all that are numbers are shared or stacked
    kinds: Indices  # kind, axis, the place of its scale or 0, and whether it is local
    geometry: Floats  # lever and anchor
    values: Floats
    remainders: Floats
    wanted: Flags
    earth: Floats = FLAT


class Odometers(NamedTuple):
    """The channels that can slip."""

    memory: Floats  # per filter
    places: Indices  # the channel, and the states of its slip, its scale or 0, and its speed
    periods: Floats
    usual: Floats  # the variance of its slow error while it grips; shared or stacked
    limits: Floats  # as in `numpy_kernel.slip.Limits`


def propagate(stack: Stack, nominal: Floats, pushes: Floats, drive: Drive) -> None:
    """Move inertial filters through a tick.

    `nominal` has seven rows each: the local attitude, the acceleration, the predicted velocity, the
    gyros' mean rate, and the variance of the rate at the tick's end about the state's.
    A filter that hears an IMU and no odometer fills in its `pushes`: the acceleration along x and
    y, and the variances of its slow and its white error.
    """
    backend.propagate(*stack, nominal, pushes, *drive, _PROPAGATION)


def allow_for_attitude(
    stack: Stack, nominal: Floats, rows: Flags, share: float, vaguest: float
) -> None:
    """Add what linearising in a vague attitude leaves out, lest it be learnt as a bias.

        P_pp += share |v|^2 e^2,    P_vv += share (g^2 t (t + e) + |a|^2 e^2)

    t is the tilt's variance, and e the yaw's up to the `vaguest`. `share` is in s^2.
    """
    backend.allow_for_attitude(stack.state, stack.covariance, nominal, rows, share, vaguest)


def observe(state: Floats, nominal: Floats, sensing: Sensing, jacobian: Floats) -> Floats:
    """Give inertial filters' innovations, and fill in the wanted channels' Jacobians."""
    innovation = np.empty(jacobian.shape[:2])
    backend.observe(state, nominal, *sensing, innovation, jacobian)
    return innovation


def slip(
    stack: Stack, innovation: Floats, jacobian: Floats, weights: Floats, odometers: Odometers
) -> None:
    """Open, follow and end slips, before the correction. The innovations follow the changes."""
    backend.slip(stack.state, stack.covariance, innovation, jacobian, weights, *odometers)


class ExcitationDetector(NamedTuple):
    """Tells when the readings can show a heading."""

    # Per channel: x and y of its lever arm, the least baseline that counts, and whether it reads
    # the yaw. The baseline is 0 unless it reads in the map, and infinite if it has no lever arm.
    channels: Floats
    books: Floats  # per filter
    held: Flags  # per filter: it hears the map, and nothing has lately shown its heading
    places: Indices  # of vx and vyaw in the state
    limits: Floats  # as in `numpy_kernel.heading.Limits`


def detect_excitation(
    stack: Stack, weights: Floats, pushes: Floats, is_free: Flags, detector: ExcitationDetector
) -> None:
    """Note a tick, and renew `held`."""
    backend.detect_excitation(stack.state, stack.covariance, weights, pushes, is_free, *detector)


def restore_marginal(stack: Stack, rows: Flags, before: Stack, first: int) -> None:
    """Put back what these filters knew `before` of one or two states, from `first` on.

    What they know of the others, given those, stays.
    """
    backend.restore_marginal(*stack, rows, *before, first)


def report(stack: Stack, nominal: Floats, rows: Indices, earth: Floats) -> tuple[Floats, Floats]:
    """Give some inertial filters' reported states, and their covariances.

    The state's rate is the mean over a tick of length T, but stands for the tick's end. That is
    about half the mean's last change away, so the change counts as a sigma, and so does what a ZUPT
    has not heeded. Five of those sigmas miss only a turn that began in the last third of the tick.
    At an angular acceleration a, that is off by at most 5 a T / 18, which is another five sigma.
    """
    states, covariances = np.empty((len(rows), 12)), np.empty((len(rows), 12, 12))
    backend.report(stack.state, stack.covariance, nominal, rows, earth, states, covariances)
    return states, covariances


def preintegrate(samples: Floats, lever: Floats, usual: Floats, period: float) -> Floats:
    """Give a tick's mean rate and specific force, and the variance of one sample's vibration.

    Each sample is its time from the tick's start, and six values. `usual` keeps the vibration.
    """
    out = np.empty((2, 6))
    backend.preintegrate(samples, lever, usual, out, period, _VIBRATION)
    return out


class Cusum(NamedTuple):
    """Tests that keep g = max(0, g + min(a s + b l + c s^2 - d, cap)), for residuals s and l."""

    sums: Floats  # per test, filter and channel; the first filters only
    tests: Floats  # per test: a, b, c, d and its threshold. One with b has no a and no c.
    caps: Floats  # per test and channel


def accumulate(cusum: Cusum, evidence: Sequence[Any], standing: Floats, present: Flags) -> bool:
    """Add a tick's evidence to the sums, and tell whether any is over its threshold.

    `evidence` begins like an `Evidence`. A lasting bias up to `standing` scores nothing.
    """
    fails = np.empty(1, dtype=bool)
    backend.accumulate(*cusum, *evidence[:3], standing, present, fails)
    return bool(fails[0])


def distances(
    covariance: Floats,
    jacobian: Floats,
    misses: Floats,
    weights: Floats,
    shortfall: Floats,
    first: int,
) -> Floats:
    """Give each channel's part of y' S^-1 y, for the channels of one sensor from `first` on.

    `shortfall` is a variance to add to each filter's x and y.
    """
    parts = np.empty(misses.shape)
    backend.distances(covariance, jacobian, misses, weights, shortfall, parts, first)
    return parts


def bound(
    states: Floats, covariances: Floats, is_angle: Flags, unknown: Floats, z: float
) -> Floats:
    """Give max |x_i - x_0| + z std_i over the filters i; infinity past an `unknown` variance."""
    bounds = np.empty(len(unknown))
    backend.bound(*map(np.ascontiguousarray, (states, covariances)), is_angle, unknown, bounds, z)
    return bounds


def bound_in_plane(
    states: Floats,
    covariances: Floats,
    axes: Indices,
    unknown: Floats,
    track: float,
    quantiles: tuple[float, float],
) -> list[float]:
    """Bound the two `axes`: in any direction, along and across the angle `track`, and filter 0's.

    The `quantiles` z and k are those of the length of a unit normal error, in one dimension and in
    two. A filter whose variances on its main axes are a >= b errs by more than the radius

        r = sqrt(z^2 a + (k^2 - z^2) b)

    with at most their risk: that is exact for b = 0 and b = a, and the true r^2 is convex between.
    """
    bounds, filters = np.empty(4), map(np.ascontiguousarray, (states, covariances))
    backend.bound_in_plane(*filters, axes, unknown, bounds, track, *quantiles)
    return bounds.tolist()


class Paces(NamedTuple):
    """Per channel, in ticks."""

    limits: Floats  # the shortest and the longest period
    books: Floats  # its age, last gap, period, and latest reading or NaN
    silent: Flags


def pace(values: Floats, present: Flags, paces: Paces, shortest: float, missed: float) -> Flags:
    """Note a tick, and give the channels that speak for the first time, or again.

    One is silent after `missed` periods and `shortest` ticks.
    """
    returned = np.empty(len(values), dtype=bool)
    backend.pace(np.ascontiguousarray(values), present, *paces, returned, shortest, missed)
    return returned


class ZeroVelocityDetector(NamedTuple):
    """Per channel."""

    limits: Floats  # its reading at rest, how far from that is motion, and the ticks to silence
    owners: Indices
    times: Floats  # the ticks on which it was last heard, and last moved
    verdicts: Flags  # it has moved lately; it is heard; all of its sensor are heard, and at rest


def detect_zero_velocity(
    values: Floats, present: Flags, detector: ZeroVelocityDetector, tick: int, settling: int
) -> None:
    """Note a tick, and renew the verdicts. Lately is within `settling` ticks."""
    backend.detect_zero_velocity(values, present, *detector, tick, settling)


class Ballots(NamedTuple):
    """The groups' tests. The first three are per group, and end with the memory and the channel."""

    cross: Floats  # per state too: the covariance of the filter's error with the sum
    books: Floats  # the sum, its variance, and what the allowed outliers could have added to it
    ratios: Floats
    fading: Floats  # per memory
    channels: Floats  # the share of the threshold that one reading may make, and the outlier rate
    figures: Floats  # the threshold and the largest reading, in standard deviations


def vote(
    ballots: Ballots, covariances: Sequence[Floats], motion: Sequence[Floats], *readings: Floats
) -> None:
    """Test a tick, given the covariances before and after it, and the last Jacobian and decay.

    `readings` are the shared Jacobian, the innovations, and the weights as given and as taken.
    """
    arrays = map(np.ascontiguousarray, (*covariances, *motion, *readings))
    backend.vote(*ballots[:3], *arrays, *ballots[3:])
