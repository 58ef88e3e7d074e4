"""Finds the example configurations that are installed with the package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def examples_folder() -> Path:
    """Give config/ of a checkout, or its copy in an installation."""
    installed = _PACKAGE / 'examples'
    return installed if installed.is_dir() else _PACKAGE.parent / 'config'


def resolve(path: Path) -> Path:
    """Let `example:rover` stand for the packaged rover.yaml."""
    prefix, colon, name = str(path).partition(':')
    if colon and prefix == 'example':
        return examples_folder() / f'{name.removesuffix(".yaml")}.yaml'
    return path.expanduser()
