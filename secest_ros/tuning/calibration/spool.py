"""A list that may be too long for memory."""

import os
import pickle
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from tempfile import TemporaryFile
from typing import IO, Any, TypeVar, overload

_BLOCK = 1024  # items
_KEPT_BLOCKS = 32  # in memory: ten minutes of ticks at 50 Hz

_Item = TypeVar('_Item')


class Spool(Sequence[_Item]):
    """Keeps its later items in a nameless temporary file. It is quick only when read in order.

    A reader's progress goes to `report`, as the share of the items that lie behind it.
    """

    def __init__(
        self, items: Iterable[_Item], report: Callable[[float], None], block_size: int = 0
    ) -> None:
        self._report, self._count, self._size = report, 0, block_size or _BLOCK
        self._blocks: list[list[_Item] | int] = []  # or its place in the file
        self._file: IO[bytes] | None = None
        self._open: tuple[int, list[_Item]] = -1, []
        block = []
        for item in items:
            block.append(item)
            if len(block) == self._size:
                self._store(block)
                block = []
        self._store(block)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[_Item]:
        for number in range(len(self._blocks)):
            yield from self._block(number)

    @overload
    def __getitem__(self, index: int) -> _Item: ...

    @overload
    def __getitem__(self, index: slice) -> list[_Item]: ...

    def __getitem__(self, index: Any) -> Any:
        place = range(self._count)[index]
        if isinstance(place, range):
            return [self[each] for each in place]
        return self._block(place // self._size)[place % self._size]

    def _store(self, block: list[_Item]) -> None:
        self._count += len(block)
        if len(self._blocks) < _KEPT_BLOCKS:
            self._blocks.append(block)
            return
        if self._file is None:
            self._file = TemporaryFile()  # noqa: SIM115 (it lasts as long as the spool)
            weakref.finalize(self, self._file.close)
        self._blocks.append(self._file.seek(0, os.SEEK_END))
        pickle.dump(block, self._file, pickle.HIGHEST_PROTOCOL)

    def _block(self, number: int) -> list[_Item]:
        if self._open[0] != number:
            self._report(number / len(self._blocks))
            block = self._blocks[number]
            if isinstance(block, int):
                assert self._file is not None
                self._file.seek(block)
                self._open = number, pickle.load(self._file)
            else:
                self._open = number, block
        return self._open[1]
