"""Rows that are written once and read in slices. Beyond a small size they wait on disk."""

import tempfile
import weakref
from bisect import bisect_right
from collections.abc import Iterable

import numpy as np

from mse_cli.core.arrays import Array

_VALUES_IN_MEMORY, _BYTES_IN_A_FILE = 20_000, 1 << 28


class _File:
    """Spools share one, since few files may be open at once. It goes with the last of them."""

    def __init__(self) -> None:
        self.stream, self.size = tempfile.TemporaryFile(), 0  # noqa: SIM115
        weakref.finalize(self, self.stream.close)

    def append(self, block: Array) -> int:
        self.stream.seek(offset := self.size)
        self.size += self.stream.write(block.tobytes())
        return offset

    def read(self, offset: int, values: int) -> Array:
        self.stream.seek(offset)
        return np.frombuffer(self.stream.read(8 * values))


_open: "weakref.WeakSet[_File]" = weakref.WeakSet()


class Spool:
    def __init__(self, blocks: Iterable[Array] = ()) -> None:
        self._blocks: list[Array | tuple[_File, int]] = []
        self._ends, self.shape = [0], tuple[int, ...]()
        for block in blocks:
            self.append(block)

    def append(self, block: Array) -> None:
        block = np.asarray(block, float)
        self._ends.append(self._ends[-1] + len(block))
        self.shape = (self._ends[-1], *block.shape[1:])
        if self._ends[-1] * block[0].size <= _VALUES_IN_MEMORY:
            self._blocks.append(block)
        else:
            _open.add(
                file := next((x for x in _open if x.size < _BYTES_IN_A_FILE), None) or _File()
            )
            self._blocks.append((file, file.append(block)))

    def __getitem__(self, rows: slice) -> Array:
        start, stop, _ = rows.indices(self.shape[0])
        width, parts = int(np.prod(self.shape[1:])), []
        for index in range(bisect_right(self._ends, start) - 1, bisect_right(self._ends, stop - 1)):
            first, block = self._ends[index], self._blocks[index]
            low, high = max(start - first, 0), min(stop, self._ends[index + 1]) - first
            if isinstance(block, tuple):
                values = block[0].read(block[1] + 8 * low * width, (high - low) * width)
                parts.append(values.reshape(-1, *self.shape[1:]))
            else:
                parts.append(block[low:high])
        return np.concatenate(parts)
