"""Finished batches, each in a file of its own, since HDF5 does not survive a crash."""

import hashlib
import json
import math
import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from mse_cli.config.files import move_over

SUFFIX = ".batch"
_ARRAY = ""  # marks an array in the outline; no name in a config can be empty
_SEAL = struct.Struct("<QI")  # the length of the outline, and a checksum of the key and every byte


class Journal:
    """A file holds the arrays' bytes, then the result as JSON without them, then a seal."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, key: str, result: Any) -> None:
        parts, size, checksum = list[Any](), 0, zlib.crc32(key.encode())

        def set_aside(given: Any) -> Any:
            nonlocal size
            array, start = np.asarray(given, order="C"), size
            parts.append(array.reshape(-1).view(np.uint8).data)
            size += array.nbytes
            return {_ARRAY: [array.dtype.str, array.shape, start]}

        parts.append(outline := json.dumps(result, default=set_aside).encode())
        draft = self._folder / "batch.tmp"
        with draft.open("wb") as file:
            for part in parts:
                checksum = zlib.crc32(part, checksum)
                file.write(part)
            file.write(_SEAL.pack(len(outline), zlib.crc32(str(len(outline)).encode(), checksum)))
        move_over(draft, self._path(key))

    def load(self, key: str) -> Any:
        """None if the batch is absent or damaged."""
        try:
            whole = memoryview(self._path(key).read_bytes())
            length, checksum = _SEAL.unpack(whole[-_SEAL.size :])
        except (OSError, struct.error):
            return None
        content = whole[: -_SEAL.size]
        if checksum != zlib.crc32(
            str(length).encode(), zlib.crc32(content, zlib.crc32(key.encode()))
        ):
            return None

        def restore(entry: dict[str, Any]) -> Any:
            if _ARRAY not in entry:
                return entry
            kind, shape, start = entry[_ARRAY]
            return np.frombuffer(content, kind, math.prod(shape), start).reshape(shape).copy()

        return json.loads(bytes(content[-length:]), object_hook=restore)

    def _path(self, key: str) -> Path:
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}{SUFFIX}"
