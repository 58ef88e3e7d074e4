"""The package's exceptions. Each message names the cause and the mend."""

from collections.abc import Iterable
from difflib import get_close_matches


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


def printable(text: str) -> str:
    """Keep names from a bag or a file from steering the terminal."""
    return ''.join(each if each.isprintable() else repr(each)[1:-1] for each in text)
