"""What a horizon costs and what it buys, for a robot that cannot outvote its position sensor."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from secest_ros.core.arrays import Floats
from secest_ros.core.engine import Engine
from secest_ros.core.integrity.protection import ProtectionLevel
from secest_ros.core.spec import Readings, Spec
from secest_ros.tuning.sensitivity import detection
from secest_ros.tuning.sensitivity.response import Response

_SHARES = 1 / 6, 1 / 3, 2 / 3, 1.0  # of the configured horizon
_MEDIAN_MISS = 1.0  # sigmas, about, by which a coasting filter stands from the estimate


class Choice(NamedTuple):
    """One horizon."""

    seconds: float
    bound: float  # the usual horizontal bound, while the robot drives
    drifts: dict[str, float]  # by watched sensor: the slowest drift of its position that is caught


def choices(engine: Engine, response: Response, by_innovations: Floats) -> list[Choice]:
    """Give some horizons up to the configured one, as far as the response is that long."""
    system, spec, watched = engine.system, engine.spec, engine.hypotheses.watched
    is_horizontal = np.abs(system.matrix[:, spec.horizontal_states]).any(axis=1)
    channels = watched[system.owner] & (system.is_position | system.ranging) & is_horizontal
    if not channels.any() or not response.is_settled:
        return []
    found, sigmas = [], 1 / ProtectionLevel(system, engine.hypotheses).sigma_of(1.0)
    for seconds in (share * spec.horizon for share in _SHARES):
        if (ticks := spec.ticks(seconds)) <= response.heard.shape[1]:
            heard = response.heard & (np.arange(response.heard.shape[1]) < ticks)
            by_copies = detection.by_copies(system, watched, response._replace(heard=heard))
            slowest = np.where(channels, np.minimum(by_innovations, by_copies)[1], 0.0)
            slowest = system.largest_channel(slowest)
            drifts = {system.names[each]: slowest[each] for each in np.flatnonzero(slowest > 0)}
            bound = (sigmas + _MEDIAN_MISS) * response.strayed[watched, ticks - 1].max()
            found.append(Choice(seconds, float(bound), drifts))
    return found


def safe_share(spec: Spec, ticks: Sequence[Readings], horizon: float) -> float:
    """Run the estimator, and give the share of the ticks on which the robot could drive."""
    engine = Engine(replace(spec, horizon=horizon))
    return sum(not engine.step(readings).unsafe for readings in ticks) / max(len(ticks), 1)
