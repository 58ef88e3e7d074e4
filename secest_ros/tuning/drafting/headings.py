"""A heading's zero and sense, which no message states."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from secest_ros.config.channels import MEMS_IMU, PLANAR_GYRO
from secest_ros.config.files import Tree
from secest_ros.core.arrays import Floats, wrap
from secest_ros.core.models.rotations import from_euler
from secest_ros.tuning.drafting.draft import Draft
from secest_ros.tuning.drafting.entries import claims_of
from secest_ros.tuning.drafting.kinds import Kind, Source, having
from secest_ros.tuning.drafting.maps import reference_of, track_of
from secest_ros.tuning.drafting.mounts import CLEAR
from secest_ros.tuning.drafting.samples import BIN

_UNKNOWN_ZERO = 3.0  # rad
_STEP = 1.0  # seconds over which two turns are compared
_LEAD = 2.0  # standard errors; a single turn of five steps must be enough
_CHORD = 4  # steps over which a course is taken
_ROUNDING = 1e-3
_SHORTEST_CHORD = 0.5  # metres of travel that show a course
_AGREEMENT = 0.8  # mean cosine between a heading and the course, if the robot drives forwards


def settle_headings(draft: Draft, sources: list[Source]) -> None:
    """Give each heading its sense, and leave its zero open wherever the other sensors show it."""
    entries = {
        source: (name, entry)
        for source in sources
        for name, entry in draft.sensors.items()
        if entry['topic'] == source.sample.name and (name in draft.fused) == source.is_fused_yaw
    }
    used = list(entries)
    is_shown = _shows_yaw(draft, used)
    for source in (each for each in used if each.has_heading):
        name, entry = entries[source]
        times, yaws = _yaws(source, entry)
        senses = (
            _sense(times, yaws, _rates(each, entries[each][1]))
            for each in [*having(used, Kind.IMU), *having(used, Kind.ODOMETER)]
        )
        by_course = _fit_to_course(times, yaws, used)
        sense = next(filter(None, senses), by_course[0] if by_course else 1)
        if sense < 0:
            set_yaw(draft, name, 'scale', -1.0, 'its yaw turns clockwise', others=1.0)
        if is_shown:
            leave_zero_open(draft, name)
        # The planar filter is linearised at the first yaw that it reads, so that must be close.
        needs_zero = not is_shown or draft.model['type'] == 'planar'
        if needs_zero and by_course and by_course[0] == sense:
            set_yaw(draft, name, 'offset', round(by_course[1], 3), 'a first guess, from the course')
        elif not is_shown:
            draft.notes[f'sensors.{name}.measures'] = (
                'nothing shows the zero of its yaw: give `offset` unless that is east'
                if draft.is_placed
                else 'its yaw sets the map'
            )
        is_shown = True


def leave_zero_open(draft: Draft, name: str) -> None:
    """Have the zero of a sensor's yaw estimated at each start."""
    entry = draft.sensors[name]
    usual = {'vyaw': PLANAR_GYRO.drift_std}
    if 'ax' in entry['measures']:
        usual = dict.fromkeys(('vroll', 'vpitch', 'vyaw'), MEMS_IMU['turn'].drift_std)
        usual |= dict.fromkeys(('ax', 'ay', 'az'), MEMS_IMU['force'].drift_std)
    drifts = [(usual | {'yaw': _UNKNOWN_ZERO}).get(each, 0.0) for each in entry['measures']]
    entry['drift_std'] = drifts if len(drifts) > 1 else drifts[0]
    draft.notes[f'sensors.{name}.drift_std'] = 'the zero of its yaw is unknown; calibrate fits it'


def set_yaw(
    draft: Draft, name: str, key: str, value: float, note: str, others: float = 0.0
) -> None:
    """Set a key for the yaw among a sensor's channels."""
    entry = draft.sensors[name]
    values = [value if each == 'yaw' else others for each in entry['measures']]
    entry[key] = values if len(values) > 1 else value
    draft.notes[f'sensors.{name}.{key}'] = note


def _shows_yaw(draft: Draft, sources: list[Source]) -> bool:
    """A pose shows the yaw, and so does motion that is known both on board and in the map."""
    if any(each.turns for each in having(sources, Kind.MAP_POSE)):
        return True
    on_board = draft.model['type'] == 'inertial' or having(sources, Kind.ODOMETER)
    on_board = on_board or any(each.turns for each in having(sources, Kind.DRIFTING_POSE))
    return bool(on_board and (draft.is_placed or having(sources, Kind.MAP_VELOCITY)))


def _mount(entry: Tree) -> Floats:
    return from_euler(np.array(entry.get('rotation') or [0.0] * 3))


def _yaws(source: Source, entry: Tree) -> tuple[Floats, Floats]:
    """Give times and yaws, a step or more apart."""
    times, yaws = np.array(source.sample.times), source.sample.yaws(_mount(entry))
    times, yaws = times[np.isfinite(yaws)], yaws[np.isfinite(yaws)]
    firsts = np.unique(times // _STEP, return_index=True)[1]
    return times[firsts], yaws[firsts]


def _rates(source: Source, entry: Tree) -> Floats:
    """Give the yaw rate in each bin."""
    binned = source.sample.binned()
    turn = binned[:, :3] if source.kind is Kind.IMU else binned[:, 3:]
    return np.asarray(np.nan_to_num(turn) @ _mount(entry)[2])


def _sense(times: Floats, yaws: Floats, rates: Floats) -> int:
    """Give 1 if the yaws turn with the rates, -1 if against them, and 0 if that is not clear."""
    turned = np.interp(times, BIN * np.arange(len(rates) + 1), BIN * np.cumsum([0.0, *rates]))
    is_known = np.diff(turned) != 0
    misfits = [np.abs(wrap(np.diff(yaws - each * turned)))[is_known] for each in (1, -1)]
    lead = misfits[1] - misfits[0]
    return int(np.sign(lead.sum())) if abs(lead.sum()) > _LEAD * np.linalg.norm(lead) else 0


def _fit_to_course(times: Floats, yaws: Floats, sources: list[Source]) -> tuple[int, float] | None:
    """Give the sense and the offset with which the yaws retrace the robot's track, if they do."""
    reference = reference_of(sources)
    if (
        reference is None
        or len(times) <= 2 * _CHORD
        or not len((track := track_of(reference)).times)
    ):
        return None
    speeds = np.ones(len(times))  # forwards, unless wheels tell
    for wheels in having(sources, Kind.ODOMETER)[:1]:
        forward = np.nan_to_num(wheels.sample.vectors('velocity')[:, 0])
        speeds = np.interp(times, wheels.sample.times, forward)
    places = np.interp(times, track.times, track.places @ [1, 1j, 0])
    chords = places[_CHORD:] - places[:-_CHORD]
    noise = claims_of(reference.sample)[0] if reference.kind is Kind.FIX else 0.0
    chords[np.abs(chords) < max(noise, _SHORTEST_CHORD)] = 0.0
    fits = {}
    for sense in 1, -1:
        path = cumulative_trapezoid(speeds * np.exp(1j * sense * yaws), times, initial=0)
        products = (path[_CHORD:] - path[:-_CHORD]) * chords.conj()
        if np.count_nonzero(products) < _CHORD:
            return None
        fits[sense] = products.sum() / np.abs(products).sum()
    # On a straight both senses fit, and REP 103's is the likelier.
    sense = -1 if 1 - abs(fits[1]) > CLEAR * (1 - abs(fits[-1])) + _ROUNDING else 1
    return (sense, sense * float(np.angle(fits[sense]))) if abs(fits[sense]) > _AGREEMENT else None
