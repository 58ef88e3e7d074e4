"""Keeps a run's ticks on disk. Making them takes half of a drive's time, and they seldom change."""

import hashlib
import os
from functools import cache
from pathlib import Path

import numpy as np

import secest_ros
from proving_ground import direct, messages
from secest_ros.core.spec import Readings

# The package's files that lie between a message and a tick.
_SOURCES = 'sensors/*.py', 'config/*.py', 'core/spec.py', 'core/**/preintegration.*'


def stored_ticks(config, run, file):
    """Give `direct.ticks_of`, from `file` while the run, configuration and code are the same."""
    key = _key(config, run)
    if file.exists():
        with np.load(file) as stored:
            if stored['key'] == key:
                return _unpacked(stored)
    ticks = direct.ticks_of(config, run)
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_suffix(f'.{os.getpid()}.npz')  # so that nobody reads half a file
    np.savez(draft, key=key, **_packed(ticks))
    draft.replace(file)
    return ticks


def _key(config, run):
    digest = hashlib.sha256(_code() + repr(config.tree).encode())
    for topic, table in run.items():
        for name, column in table.items():
            digest.update(f'{topic} {name}'.encode() + column.tobytes())
    return digest.hexdigest()


@cache
def _code():
    package = Path(secest_ros.__file__).parent
    files = [file for pattern in _SOURCES for file in sorted(package.glob(pattern))]
    files += Path(direct.__file__), Path(messages.__file__), Path(__file__)
    return hashlib.sha256(b''.join(file.read_bytes() for file in files)).digest()


def _packed(ticks):
    tables = {'time': [tick.time for tick in ticks]}
    for name in Readings._fields:
        parts = [getattr(tick.readings, name) for tick in ticks]
        tables[f'has_{name}'] = [part is not None for part in parts]
        tables[name] = [part for part in parts if part is not None]
    return tables


def _unpacked(stored):
    columns = []
    for name in Readings._fields:
        rows = iter(stored[name])
        columns.append([next(rows) if has else None for has in stored[f'has_{name}']])
    return list(map(direct.Tick, stored['time'].tolist(), map(Readings, *columns)))
