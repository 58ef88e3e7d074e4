"""The one way in which commands write: an output appears whole, or not at all."""

import shutil
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TextIO

from secest_ros.errors import SecestError


def refuse_file(target: Path, replace: bool) -> None:
    """Raise `SecestError` unless a file may be written there."""
    if target.is_dir():
        raise SecestError(f'--out: {target} is a folder. Give the name of a file.')
    if target.is_file() and not replace:
        raise _exists(target)


@contextmanager
def new_file(target: Path, replace: bool = True) -> Iterator[Path]:
    """Give a path to write to. A link, a pipe or a device at `target` is written through."""
    if target.exists() and not target.is_file() and not target.is_dir():
        with TemporaryDirectory() as folder:
            yield (draft := Path(folder, target.name))
            target.write_bytes(draft.read_bytes())
    else:
        with _staged(target, lambda: refuse_file(target, replace)) as draft:
            yield draft


@contextmanager
def new_text(target: Path, replace: bool = True) -> Iterator[TextIO]:
    """Do the same for UTF-8. The bytes of a name in another encoding become escapes."""
    with (
        new_file(target, replace) as draft,
        draft.open('w', encoding='utf-8', errors='backslashreplace', newline='') as file,
    ):
        yield file


def write_text(target: Path, text: str, replace: bool = True) -> None:
    """Write a whole text."""
    with new_text(target, replace) as file:
        file.write(text)


@contextmanager
def new_folder(
    target: Path, replace: bool, own: Callable[[Path], Collection[str]]
) -> Iterator[Path]:
    """Give a path at which to make a folder. It replaces only a folder of files that are `own`."""

    def check() -> None:
        if target.exists() and not target.is_dir():
            raise SecestError(f'--out: {target} exists, and is no folder. Choose a new name.')
        if present := {each.name for each in target.iterdir()} if target.exists() else None:
            if foreign := sorted(present - set(own(target))):
                raise SecestError(
                    f'--out: {target} exists, and holds {", ".join(foreign[:3])}, which would be '
                    'lost. Choose a new name, or move that out.'
                )
            if not replace:
                raise _exists(target)

    with _staged(target, check) as draft:
        yield draft


@contextmanager
def _staged(target: Path, check: Callable[[], None]) -> Iterator[Path]:
    check()
    try:
        target = target.resolve()
    except RuntimeError:
        raise SecestError(f'--out: {target} is a link to itself. Choose a new name.') from None
    target.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix='.secest_', dir=target.parent) as folder:
        yield (draft := Path(folder, target.name))
        check()  # again, for what has appeared meanwhile
        if target.exists():
            shutil.copymode(target, draft)
        if target.is_dir():
            target.rename(Path(folder, 'new' if target.name == 'old' else 'old'))
        draft.replace(target)


def _exists(target: Path) -> SecestError:
    return SecestError(f'--out: {target} exists. Choose a new name, or replace it with --force.')
