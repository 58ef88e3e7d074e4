"""Lays out the report."""

from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader

from secest_ros.config.schema import Config
from secest_ros.evaluation.report import charts
from secest_ros.evaluation.report.charts import Chart, extent, runs
from secest_ros.evaluation.report.trace import ATTACKED, SILENT, SUSPECTED, Trace

_FULL_WIDTH = 1100
_STANDINGS = {SILENT: 'silent', SUSPECTED: 'suspected', ATTACKED: 'attacked'}


def render(summary: dict[str, Any], trace: Trace, config: Config) -> str:
    """Give the whole page."""
    figures = _Figures(summary, trace, config)
    templates = Environment(
        loader=PackageLoader(__package__, '.'), autoescape=True, trim_blocks=True
    )
    return templates.get_template('report.html').render(
        summary=summary,
        margins=charts,
        path=figures.path(),
        states=[
            (figures.state(index), figures.error(index)) for index in range(len(config.states))
        ],
        timeline=figures.timeline(),
        lanes=[sensor.name for sensor in config.sensors],
        statistics=[figures.statistic(index) for index in range(len(config.sensors))],
    )


class _Figures:
    def __init__(self, summary: dict[str, Any], trace: Trace, config: Config) -> None:
        self._config = config
        self._attacks = summary['attacks']
        self._first, self._least, self._greatest = trace.curves()
        self._time = self._first.time[:, 0]
        ends = self._greatest.time[:, 0]
        self._span = (
            (self._time[0], max(ends[-1], self._time[0] + 1e-3)) if len(ends) else (0.0, 1.0)
        )

    def path(self) -> Chart | None:
        """Draw the path from above, with the same scale on both axes."""
        if not {'x', 'y'} <= set(self._config.states):
            return None
        first, axes = self._first, [self._config.states.index(axis) for axis in 'xy']
        chart = Chart('Path: y against x', (0, 1), (0, 1), _FULL_WIDTH, 330)
        ranges = np.array([extent(first.state[:, axis], first.truth[:, axis]) for axis in axes])
        pixels = np.array(
            [chart.width - charts.LEFT - charts.RIGHT, chart.height - charts.TOP - charts.BOTTOM]
        )
        half = (np.diff(ranges)[:, 0] / pixels).max() * pixels / 2
        chart.x_range, chart.y_range = zip(
            ranges.mean(axis=1) - half, ranges.mean(axis=1) + half, strict=True
        )
        for style, curve in (
            ('plain', first.plain),
            ('truth', first.truth),
            ('secure', first.state),
        ):
            chart.line(style, *curve[:, axes].T)
        return chart

    def state(self, index: int) -> Chart:
        """Draw one state with its bound, the truth and the plain filter."""
        state, plain, truth, bound = (curve[:, index] for curve in self._first[1:5])
        usual = self._usual_bound(index)
        chart = self._over_time(
            self._config.states[index], extent(state - usual, state + usual, truth)
        )
        chart.envelope('bound', self._time, state - bound, state + bound)
        for style, curve in (('plain', plain), ('truth', truth), ('secure', state)):
            chart.line(style, self._time, curve)
        return chart

    def error(self, index: int) -> Chart:
        """Draw one state's errors within its bound. No peak is lost to the thinning."""
        name, usual = self._config.states[index], self._usual_bound(index)
        least, greatest = self._least, self._greatest
        has_truth = np.isfinite(self._first.truth[:, index]).any()
        plain = np.array([least.plain_error[:, index], greatest.plain_error[:, index]])
        secure = np.array([least.error[:, index], greatest.error[:, index]])
        reach = extent(np.array([-usual, usual]), secure, plain.clip(-6 * usual, 6 * usual))
        chart = self._over_time(
            f'{name}, less {"the truth" if has_truth else "the secure estimate"}', reach
        )
        chart.envelope('bound', self._time, -greatest.bound[:, index], greatest.bound[:, index])
        chart.envelope('plain filled', self._time, *plain)
        chart.envelope('secure filled', self._time, *secure)
        return chart

    def timeline(self) -> Chart:
        """Draw one lane per sensor: the injected attacks above, the estimator's view below."""
        sensors = self._config.sensors
        chart = Chart('', self._span, (len(sensors), 0), _FULL_WIDTH - 60, 30 + 26 * len(sensors))
        for run in runs(self._greatest.inconsistent[:, 0] > 0):
            chart.bar('inconsistent', self._during(run), (len(sensors), 0))
        for lane, sensor in enumerate(sensors):
            chart.bar('believed', self._span, (lane + 0.85, lane + 0.42))
            for standing, style in _STANDINGS.items():
                for run in runs(self._greatest.standings[:, lane] == standing):
                    chart.bar(style, self._during(run), (lane + 0.85, lane + 0.42))
            for attack in self._attacks:
                if sensor.name in attack['sensors']:
                    chart.bar('injected', self._while(attack), (lane + 0.36, lane + 0.16))
        return chart

    def statistic(self, index: int) -> Chart:
        """Draw one sensor's worst statistic, in units of its threshold."""
        chart = self._over_time(self._config.sensors[index].name, (0.0, 1.4), height=110)
        chart.line('secure', self._time, self._greatest.levels[:, index].clip(0, 1.35))
        chart.line('threshold', np.array(self._span), np.ones(2))
        return chart

    def _over_time(self, title: str, y_range: tuple[float, float], height: int = 150) -> Chart:
        chart = Chart(title, self._span, y_range, height=height)
        for attack in self._attacks:
            chart.bar('during', self._while(attack), y_range)
        return chart

    def _while(self, attack: dict[str, Any]) -> tuple[float, float]:
        return attack['start'], attack['end'] or self._span[1]

    def _during(self, run: slice) -> tuple[float, float]:
        return self._time[run.start], self._time[run.stop] if run.stop < len(
            self._time
        ) else self._span[1]

    def _usual_bound(self, index: int) -> float:
        bounds = self._greatest.bound[:, index]
        return (
            float(np.quantile(bounds[np.isfinite(bounds)], 0.95))
            if np.isfinite(bounds).any()
            else 1.0
        )
