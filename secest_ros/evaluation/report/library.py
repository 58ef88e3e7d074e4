"""Finds plotly.js. The Python package that brings it is slow to import, and never is."""

from importlib.util import find_spec
from pathlib import Path

from secest_ros.errors import how_to_install

MISSING = f'report.html has no charts, for want of plotly.js. {how_to_install("plotly")}'
_DEBIAN = Path('/usr/share/python3-plotly/plotly.js')  # apt keeps it outside the package


def plotly_js() -> Path | None:
    """Give the library's file, if it is installed."""
    spec = find_spec('plotly')
    folders = (spec and spec.submodule_search_locations) or []
    places = [Path(folder, 'package_data', 'plotly.min.js') for folder in folders]
    return next((place for place in (*places, _DEBIAN) if place.is_file()), None)
