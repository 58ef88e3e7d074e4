"""The schema of suite files: many bags, under many attacks."""

import glob
import math
import os
from dataclasses import dataclass
from pathlib import Path

from secest_ros.config.examples import resolve
from secest_ros.config.files import parse_yaml, read_text
from secest_ros.config.section import Section

LIMITS = 'max_rmse', 'max_harm', 'max_bound_violations', 'max_time_to_name', 'max_wrong_namings'
_KEYS = 'config', 'bags', 'attacks', 'truth', 'compare', 'start', 'end', 'limits'
_BAG_FILES = '.bag', '.mcap', '.db3', '.zstd', '.active'


@dataclass(frozen=True)
class Suite:
    """Its paths are absolute."""

    config: Path
    bags: tuple[Path, ...]
    attacks: tuple[Path, ...]
    truth: str | None
    compare: tuple[str, ...]
    start: float
    end: float
    limits: dict[str, float]


def read_suite(path: Path) -> Suite:
    """Read a suite. Its paths count from its own folder."""
    top, folder = Section(parse_yaml(read_text(path), path, _KEYS)), path.absolute().parent
    top.allow(_KEYS)
    given = top.section('limits').tree if top.tree.get('limits') else {}
    limits = Section({key.strip('-').replace('-', '_'): given[key] for key in given}, 'limits.')
    limits.allow(LIMITS)
    start = top.number('start', 0.0, low=0.0)
    return Suite(
        config=folder / resolve(Path(top.text('config'))),
        bags=_matches(top, 'bags', folder),
        attacks=_matches(top, 'attacks', folder) if top.tree.get('attacks') else (),
        truth=top.topic('truth') if 'truth' in top else None,
        compare=top.names('compare') if top.tree.get('compare') else (),
        start=start,
        end=top.number('end', low=start) if 'end' in top else math.inf,
        limits={key: limits.number(key, low=0.0) for key in limits.tree if key in limits},
    )


def _matches(top: Section, key: str, folder: Path) -> tuple[Path, ...]:
    if not top.tree.get(key):
        top.fail(key, 'Give a list of paths or patterns, as in [drives/*].')
    found: dict[Path, Path] = {}
    for name in top.names(key):
        pattern = resolve(Path(name))
        if not (folder / pattern).exists():
            pattern = Path(str(pattern).replace('\\', '/'))
        own = [folder / pattern] if (folder / pattern).exists() else _wild(pattern, folder, key)
        if not own:
            top.fail(key, f'Nothing matches {name!r}. Paths count from {folder}.')
        for each in own:
            found.setdefault(each.resolve(), Path(os.path.normpath(each)))
    return tuple(found.values())


def _wild(pattern: Path, folder: Path, key: str) -> list[Path]:
    """A pattern passes over notes and the like, and takes a bag's folder before its files."""
    found = glob.glob(str(pattern), root_dir=folder, recursive=True)  # noqa: PTH207
    paths = sorted(folder / each for each in found)
    if key == 'attacks':
        return [each for each in paths if each.suffix.lower() in ('.yaml', '.yml', '.json')]
    files = [each for each in paths if each.suffix in _BAG_FILES or each.name == 'metadata.yaml']
    folders = [each for each in paths if each.is_dir() and _is_bag(each)]
    whole = (e.parent if (e.parent / 'metadata.yaml').exists() else e for e in files)
    return sorted({*folders, *whole})


def _is_bag(folder: Path) -> bool:
    """A folder of ROS 1 bags is none."""
    names = [each.name for each in folder.iterdir()]
    return 'metadata.yaml' in names or any(n.endswith(_BAG_FILES[1:]) for n in names)
