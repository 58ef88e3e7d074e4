"""The package's exceptions. Each message names the cause and the mend."""

import shlex
import sys
import sysconfig
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class SecestError(Exception):
    """Bad input of any kind."""


class ConfigError(SecestError):
    """A configuration or an attack file is wrong."""


class GuaranteeError(ConfigError):
    """The sensors cannot outvote as many liars as the configuration asks."""


class SizeError(ConfigError):
    """A bank of all hypotheses would be too large to analyse, or to run."""


class BagError(SecestError):
    """A bag cannot be read or written, or does not match the configuration."""


def suggest(wrong: str, choices: Iterable[str]) -> str:
    """Point at the choices closest to a wrong name, or else list them."""
    known = list(choices)
    close = get_close_matches(wrong, known, n=3)
    if close:
        return f'Did you mean {" or ".join(close)}?'
    return f'Use one of: {", ".join(known[:40])}.' if known else 'There is none to choose from.'


def how_to_install(requirement: str) -> str:
    """Give commands that work for this Python. A system's own refuses pip (PEP 668)."""
    python, wanted = shlex.quote(sys.executable), shlex.quote(requirement)
    marker = Path(sysconfig.get_path('stdlib'), 'EXTERNALLY-MANAGED')
    if sys.prefix != sys.base_prefix or not marker.exists():
        return f'Run: {python} -m pip install {wanted}'
    return (
        f'Run: {python} -m venv --system-site-packages ~/secest && ~/secest/bin/pip install '
        f'{wanted}. Then use ~/secest/bin/python -m secest_ros in place of secest.'
    )


def printable(text: str) -> str:
    """Keep names from a bag or a file from steering the terminal."""
    return ''.join(each if each.isprintable() else repr(each)[1:-1] for each in text)
