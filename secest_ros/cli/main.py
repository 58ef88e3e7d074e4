"""The entry point. Exit codes: 0 fine, 1 the asked guarantee or check fails, 2 bad input."""

import gc
import io
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from types import ModuleType
from typing import Any, TextIO

from secest_ros.cli.arguments import build_parser
from secest_ros.errors import SecestError, how_to_install, printable
from secest_ros.threads import use_one_blas_thread

# rosbags is pinned for its storage readers, which are no public interface.
_PACKAGES = {'rosbags': 'rosbags~=0.11.9', 'yaml': 'PyYAML'}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command. Each is imported on demand, so that none pays for the others."""
    arguments = build_parser().parse_args(argv)
    use_one_blas_thread()
    try:
        return int(_load(arguments.command).run(arguments))
    except SecestError as error:
        problem = str(error)
    except OSError as error:
        problem = (
            f'{error.filename or "I/O"}: {error.strerror or error}. Check the path and the disk.'
        )
    except ModuleNotFoundError as error:
        missing = str(error.name).partition('.')[0]
        problem = f'This command needs {missing}. {how_to_install(_PACKAGES.get(missing, missing))}'
    except KeyboardInterrupt:
        return 130
    print(f'secest {arguments.command}: {printable(problem)}', file=sys.stderr)
    return 2


def _load(command: str) -> ModuleType:
    """Import a command. Libraries are no garbage, so no collection need walk through them."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        return import_module(f'secest_ros.cli.{command}')
    finally:
        gc.freeze()
        if was_collecting:
            gc.enable()


class _Terminated(KeyboardInterrupt):
    """After a plain one has passed through `exec`, Python kills itself at exit, caught or not."""


def _terminate(*_: object) -> None:
    raise _Terminated


def run_as_program() -> int:
    """Run with SIGTERM and SIGHUP acting like Ctrl-C, so that unfinished outputs are removed."""
    for name in 'SIGTERM', 'SIGHUP':
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, _terminate)
    sys.stdout, sys.stderr = _outliving(sys.stdout), _outliving(sys.stderr)
    return main()


class _Output(io.FileIO):
    """Goes quiet after a failure. A reader that leaves, as `head` does, changes no exit code."""

    _has_failed = False

    def write(self, data: Any) -> int:
        if not self._has_failed:
            try:
                return super().write(data)
            except OSError as error:
                self._has_failed = True
                if not isinstance(error, BrokenPipeError):
                    raise
        return len(data)


def _outliving(stream: TextIO | None) -> TextIO:
    if stream is None:  # closed by the shell
        return io.StringIO()
    raw = io.BufferedWriter(_Output(stream.fileno(), 'w', closefd=False))
    return io.TextIOWrapper(raw, stream.encoding, 'backslashreplace', line_buffering=True)
