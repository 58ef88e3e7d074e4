"""The geometry of a chart. The template draws it, so all text is escaped in one place."""

import math
from dataclasses import dataclass, field

import numpy as np

from secest_ros.core.arrays import Floats

LEFT, RIGHT, TOP, BOTTOM = 58, 10, 8, 22  # pixels around the plot
_FAR = 1e4  # pixels; what lies beyond is clipped anyway


@dataclass
class Chart:
    """A plot with linear axes. Each shape is a CSS class and an SVG path."""

    title: str
    x_range: tuple[float, float]
    y_range: tuple[float, float]
    width: int = 540
    height: int = 150
    shapes: list[tuple[str, str]] = field(default_factory=list)

    def x(self, values: Floats | float) -> Floats:
        """Give horizontal pixels."""
        return _to_pixels(values, self.x_range, LEFT, self.width - RIGHT)

    def y(self, values: Floats | float) -> Floats:
        """Give vertical pixels."""
        return _to_pixels(values, self.y_range, self.height - BOTTOM, TOP)

    def line(self, style: str, xs: Floats, ys: Floats) -> None:
        """Add a line, with gaps where it is NaN."""
        self.shapes.append(
            (style, ''.join(self._path(xs[run], ys[run]) for run in runs(~np.isnan(xs + ys))))
        )

    def envelope(self, style: str, xs: Floats, low: Floats, high: Floats) -> None:
        """Add the area between two curves."""
        outlines = (
            self._path(np.r_[xs[run], xs[run][::-1]], np.r_[low[run], high[run][::-1]]) + 'Z'
            for run in runs(~np.isnan(low) & ~np.isnan(high))
        )
        self.shapes.append((style, ''.join(outlines)))

    def bar(self, style: str, xs: tuple[float, float], ys: tuple[float, float]) -> None:
        """Add a rectangle that is at least one pixel wide."""
        left, right = self.x(np.array(xs)).tolist()
        bottom, top = self.y(np.array(ys)).tolist()
        self.shapes.append(
            (style, f'M{left:.1f},{top:.1f}H{max(right, left + 1):.1f}V{bottom:.1f}H{left:.1f}Z')
        )

    def x_ticks(self) -> list[tuple[float, str]]:
        """Give the pixel and the label of each tick."""
        return [
            (round(float(self.x(v)), 1), f'{v:.9g}')
            for v in _round_values(*self.x_range, self.width // 80)
        ]

    def y_ticks(self) -> list[tuple[float, str]]:
        """Give the pixel and the label of each tick."""
        return [
            (round(float(self.y(v)), 1), f'{v:.7g}')
            for v in _round_values(*self.y_range, self.height // 28)
        ]

    def _path(self, xs: Floats, ys: Floats) -> str:
        points = zip(self.x(xs).tolist(), self.y(ys).tolist(), strict=True)
        return 'M' + ' '.join(f'{x:.1f},{y:.1f}' for x, y in points)


def runs(flags: Floats) -> list[slice]:
    """Give the stretches in which the flags are set."""
    edges = np.flatnonzero(np.diff(np.r_[False, flags, False].astype(int)))
    return [slice(start, end) for start, end in zip(edges[::2], edges[1::2], strict=True)]


def extent(*curves: Floats) -> tuple[float, float]:
    """Give a range that holds all finite values, with a margin."""
    values = np.concatenate([np.ravel(each) for each in curves])
    values = values[np.isfinite(values)]
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    margin = max(0.06 * (high - low), 1e-9 * abs(high)) or 1.0
    return low - margin, high + margin


def _to_pixels(values: Floats | float, span: tuple[float, float], first: int, last: int) -> Floats:
    share = (np.asarray(values) - span[0]) / (span[1] - span[0])
    return np.asarray(np.clip(first + share * (last - first), -_FAR, _FAR))


def _round_values(low: float, high: float, most: int) -> list[float]:
    rough = (high - low) / max(most, 2)
    decade = 10 ** math.floor(math.log10(rough))
    step = next(decade * factor for factor in (1, 2, 5, 10) if decade * factor >= rough)
    return [
        index * step + 0.0 for index in range(math.ceil(low / step), math.floor(high / step) + 1)
    ]
