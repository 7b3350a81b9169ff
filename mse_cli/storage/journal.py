"""Finished batches, each in a file of its own, since HDF5 does not survive a crash."""

import hashlib
import io
import json
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from mse_cli.config.files import move_over

SUFFIX = ".npz"
_ARRAY = ""  # marks an array in the outline; no name in a config can be empty


_SEAL = struct.Struct("<QI")


def _seal(key: str, content: memoryview) -> bytes:
    """The length and a checksum of every byte. A zip file's own checksums leave some out."""
    return _SEAL.pack(len(content), zlib.crc32(content, zlib.crc32(key.encode())))


class Journal:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, key: str, result: Any) -> None:
        arrays: list[Any] = []

        def set_aside(array: Any) -> Any:
            arrays.append(array)
            return {_ARRAY: f"arr_{len(arrays)}"}

        outline = json.dumps(result, default=set_aside).encode()
        np.savez(content := io.BytesIO(), np.frombuffer(outline, np.uint8), *arrays)
        draft = self._folder / "batch.tmp"
        with draft.open("wb") as file:
            file.writelines([content.getbuffer(), _seal(key, content.getbuffer())])
        move_over(draft, self._path(key))

    def load(self, key: str) -> Any:
        """None if the batch is absent or damaged."""
        try:
            whole = memoryview(self._path(key).read_bytes())
        except OSError:
            return None
        content, seal = whole[: -_SEAL.size], whole[-_SEAL.size :]
        if seal != _seal(key, content):
            return None
        with np.load(io.BytesIO(content), allow_pickle=False) as saved:

            def restore(entry: dict[str, Any]) -> Any:
                return saved[entry[_ARRAY]] if _ARRAY in entry else entry

            return json.loads(saved["arr_0"].tobytes(), object_hook=restore)

    def _path(self, key: str) -> Path:
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}{SUFFIX}"
