"""A child process that cannot outlive its test."""

import os
import signal
import subprocess
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

_GRACE = 20.0  # seconds from a request to stop until the kill
_CHILDRENS_GRACE, _LOOKS = 2.0, 40
_WATCHDOG = 'read -r _; kill -s KILL -- -"$0"'  # the read ends when the test's process does


class Process:
    """Runs in a process group of its own, with its output in a file."""

    def __init__(
        self, command: Sequence[str], log: Path, environment: Mapping[str, str] | None = None
    ) -> None:
        self._log, self.is_stopped = log, False
        with log.open('w') as file:
            self.popen = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                env=environment,
                start_new_session=True,
            )
        self._watchdog = subprocess.Popen(
            ['/bin/sh', '-c', _WATCHDOG, str(self.popen.pid)],
            stdin=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def output(self) -> str:
        """Give all that it has printed."""
        return self._log.read_text(errors='replace')

    def has_failed(self) -> bool:
        """Tell whether it has ended with an error, unasked."""
        return bool(self.popen.poll()) and not self.is_stopped

    def stop(self, number: int = signal.SIGTERM) -> int:
        """End it with its own children, and give its exit code."""
        if not self.is_stopped:
            self.is_stopped = True
            with suppress(ProcessLookupError, PermissionError, subprocess.TimeoutExpired):
                os.killpg(self.popen.pid, number)
                self.popen.wait(_GRACE)
                for _ in range(_LOOKS):  # until its children have ended too, which raises
                    os.killpg(self.popen.pid, 0)
                    time.sleep(_CHILDRENS_GRACE / _LOOKS)
            self._watchdog.communicate()
        return self.popen.wait()

    def __str__(self) -> str:
        code, last = self.popen.poll(), self.output()[-1500:].strip()
        state = 'is running' if code is None else f'ended with code {code}'
        return (
            f'{self._log.stem} {state}, and said{f":{os.linesep}{last}" if last else " nothing."}'
        )
