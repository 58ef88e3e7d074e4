"""Keeps the `state_file` up to date, from a thread of its own, so that no disk delays a tick."""

import threading
from contextlib import suppress
from pathlib import Path

from secest_ros.errors import ConfigError, SecestError, printable
from secest_ros.nodes.runtime import ConfiguredNode
from secest_ros.sensors.messages import SECOND
from secest_ros.sensors.pipeline import Pipeline
from secest_ros.sensors.state_file import Saved, StateFile

_PERIOD = 1.0  # seconds between two checkpoints
_LAST_WRITE = 2.0  # seconds that a node which stops waits for the disk


class Memory:
    """Only the latest checkpoint waits to be written."""

    def __init__(self, node: ConfiguredNode, pipeline: Pipeline, path: str) -> None:
        self._logger, self._pipeline = node.get_logger(), pipeline
        self._file = StateFile(Path(path), pipeline.intake.config)
        if self._file.path.exists() and not self._file.path.is_file():
            raise ConfigError(f'state_file: {path!r} is not a plain file. Give the name of one.')
        given = node.get_parameter('config_file').value
        if given and self._file.path == Path(given).resolve():
            raise ConfigError(f'state_file: {path!r} is the configuration. Give another file.')
        self.problem: str | None = None  # why the last write failed
        self._waiting: Saved | None = None
        self._is_read = self._is_void = self._is_closed = False
        self._news = threading.Condition()
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()
        node.every(_PERIOD, self.save)

    def recall(self, now: int) -> None:
        """Read the file, the first time that there is a clock to judge its age by."""
        if self._is_read:
            return
        self._is_read, name = True, printable(str(self._file.path))
        try:
            saved = self._file.read(now)
        except SecestError as error:
            kept = ''
            with suppress(OSError):
                kept = f' It is kept as {printable(self._file.set_aside().name)}.'
            self._logger.warning(f'Cold start: {name} is not used, since {error}.{kept}')
            return
        if saved is None:
            self._logger.info(f'Cold start: there is no {name} yet.')
        else:
            self._logger.info(f'Read {name}, which is {(now - saved.time) / SECOND:.1f} s old.')
            self._pipeline.recall(saved)

    def save(self) -> None:
        """Have the present checkpoint written, if there is one."""
        if self._is_read and (saved := self._pipeline.saved()) is not None:
            with self._news:
                self._waiting = saved
                self._news.notify()

    def forget(self) -> None:
        """Have the file removed, so that an operator's reset outlasts a restart too."""
        with self._news:
            self._waiting, self._is_void = None, True
            self._news.notify()

    def close(self) -> None:
        """Write the last checkpoint."""
        self.save()
        with self._news:
            self._is_closed = True
            self._news.notify()
        self._writer.join(_LAST_WRITE)

    def _write(self) -> None:
        is_last = False
        while not is_last:
            with self._news:
                self._news.wait_for(lambda: self._waiting or self._is_void or self._is_closed)
                saved, is_void, is_last = self._waiting, self._is_void, self._is_closed
                self._waiting, self._is_void = None, False
            try:
                if saved is not None:
                    self._file.write(saved)
                elif is_void:
                    self._file.path.unlink(missing_ok=True)
                self.problem = None
            except OSError as error:
                self.problem = f'state_file cannot be written: {error.strerror}'
