"""GNSS fixes in a local east-north-up frame, and the agreement on its origin."""

import math
from collections import deque
from collections.abc import Callable, Collection
from functools import lru_cache
from operator import sub
from statistics import median

import numpy as np

from secest_ros.config.schema import Config
from secest_ros.config.stock import FIX
from secest_ros.core.arrays import Floats
from secest_ros.errors import SecestError
from secest_ros.sensors.messages import SECOND, Message

_NO_FIX = -1
_AGREEMENT = 100.0  # metres between receivers that agree on the origin
_FRESH = 3 * SECOND
_LAND = -500.0, 9000.0  # metres of altitude; a false one rescales the waypoints
_LONE_FIXES = 5  # a receiver with no peers gives the median of this many


def geodetic_of(fix: Message) -> Floats | None:
    """Give latitude, longitude and altitude; None without a fix. The altitude may be NaN."""
    if fix.status.status == _NO_FIX or not (abs(fix.latitude) <= 90 and abs(fix.longitude) <= 360):
        return None
    if fix.latitude == 0 == fix.longitude:  # the placeholder of a receiver that has no fix yet
        return None
    return np.array(
        [fix.latitude, fix.longitude, fix.altitude if abs(fix.altitude) < 1e7 else math.nan]
    )


def to_local(point: Floats, origin: Floats) -> Floats:
    """Give east, north and up. Without an altitude, up is NaN and the rest still holds."""
    from pymap3d import geodetic2ecef, uvw2enu

    (latitude, longitude, altitude), base = point.tolist(), origin.tolist()
    is_flat = math.isnan(altitude)
    place = geodetic2ecef(latitude, longitude, base[2] if is_flat else altitude)
    east, north, up = uvw2enu(*map(sub, place, _earth_centred(*base)), *base[:2])
    return np.array([east, north, math.nan if is_flat else up])


@lru_cache(maxsize=4)
def _earth_centred(*origin: float) -> tuple[float, ...]:
    from pymap3d import geodetic2ecef

    return tuple(geodetic2ecef(*origin))


def set_local(fix: Message, local: Floats, origin: Floats) -> None:
    """Place a fix, or a GeoPoint, at east, north and up of an origin."""
    from pymap3d import enu2geodetic

    if np.abs(local).max() < 1e8:
        point = enu2geodetic(*local, *np.nan_to_num(origin))
    else:  # nowhere on earth, or NaN
        point = (local.sum(),) * 3
    fix.latitude, fix.longitude, fix.altitude = (float(each) for each in point)


class Datum:
    """The map's origin: configured, a trusted receiver's first fix, or agreed by k + 1.

    East and north grow with the altitude, by 0.16 m per km for each 1000 m. So a point that has
    none is taken at the robot's, where its fixes are.
    """

    def __init__(self, config: Config) -> None:
        self.origin = config.datum
        # A receiver's east, north and up of the robot; NaN for what a compass is about to tell.
        self.antenna: Callable[[str | None], Floats] = lambda _: np.zeros(3)
        self._fixes = 0
        self._height = float(config.fixed_position[2])
        self._altitude: float | None = None  # by the believed receivers
        self._claimed: dict[str | None, float] = {}  # altitudes that await their verdict
        receivers = {each.sensor for each in config.streams if each.type == FIX}
        if receivers:
            _require_pymap3d()
        self._trusted = {each.name for each in config.sensors if each.trusted} & receivers
        self._quorum = config.max_attacked + 1
        self._outnumbered = len(receivers) < 2 * config.max_attacked + 1
        self._latest: dict[str | None, tuple[int, Floats]] = {}
        self._recent: deque[Floats] = deque(maxlen=_LONE_FIXES)

    def locate(self, fix: Message, sensor: str | None, now: int) -> Floats:
        """Give a fix's east, north and up; NaN without a fix, or until there is an origin."""
        point = geodetic_of(fix)
        if point is not None and self.origin is None:
            self._vote(np.nan_to_num(point), sensor, now)
        if point is None or self.origin is None:
            return np.full(3, math.nan)
        if not math.isnan(altitude := point.item(2)):
            self._claimed[sensor] = altitude
        return to_local(point, self.origin)

    def judge(self, doubted: Collection[str]) -> None:
        """Take the latest altitudes, but for those of these sensors."""
        if believed := [each for name, each in self._claimed.items() if name not in doubted]:
            self._altitude = min(max(median(believed), _LAND[0]), _LAND[1])
        self._claimed.clear()

    def waypoint(self, point: Message, is_flat: bool) -> Floats | None:
        """Give a GeoPoint's east, north and up, if it is on earth. An altitude of 0 is none."""
        if self.origin is None or not (abs(point.latitude) <= 90 and abs(point.longitude) <= 360):
            return None
        has_altitude = 0 < abs(point.altitude) < 1e7 and not is_flat
        altitude = point.altitude if has_altitude else self._usual_altitude(self.origin)
        local = to_local(np.array([point.latitude, point.longitude, altitude]), self.origin)
        return np.append(local[:2], local[2] if has_altitude else 0.0)

    def place(self, fix: Message, local: Floats, is_flat: bool) -> None:
        """Put a fix, or a GeoPoint, at a point of the map. In a flat map, z is not looked at."""
        assert self.origin is not None
        altitude, local = self._usual_altitude(self.origin), local.copy()
        set_local(fix, local, self.origin)
        for _ in range(3 * is_flat):  # Newton's method, with a slope of 1
            if abs(altitude - fix.altitude) > 1e-3:
                local[2] += altitude - fix.altitude
                set_local(fix, local, self.origin)

    def _usual_altitude(self, origin: Floats) -> float:
        return origin.item(2) + self._height if self._altitude is None else self._altitude

    def _vote(self, point: Floats, sensor: str | None, now: int) -> None:
        from pymap3d import enu2geodetic

        lever, self._fixes = self.antenna(sensor), self._fixes + 1
        if np.isnan(lever).any() and self._fixes <= _LONE_FIXES:
            return
        if (lever := np.nan_to_num(lever)).any():  # the origin is the robot's
            point = np.array(enu2geodetic(*-lever, *point))
        self._latest[sensor] = now, point
        self._recent.append(point)
        peers = [
            other
            for time, other in self._latest.values()
            if abs(now - time) < _FRESH and np.linalg.norm(to_local(other, point)) < _AGREEMENT
        ]
        if sensor in self._trusted:
            self.origin = point
        elif len(peers) >= self._quorum:
            self.origin = _middle(peers)
        elif self._outnumbered and not self._trusted and len(self._recent) == _LONE_FIXES:
            self.origin = _middle(list(self._recent))


def _middle(points: list[Floats]) -> Floats:
    """Give the median, also across the antimeridian."""
    table = np.array(points)
    table[:, 1] = table[0, 1] + (table[:, 1] - table[0, 1] + 180) % 360 - 180
    return np.asarray(np.median(table, axis=0))


def _require_pymap3d() -> None:
    try:
        import pymap3d  # noqa: F401
    except ImportError:
        raise SecestError(
            'NavSatFix needs pymap3d. Install python3-pymap3d, or pip install it.'
        ) from None
