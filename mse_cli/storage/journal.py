"""Finished batches, each in a file of its own, since HDF5 does not survive a crash."""

import hashlib
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

SUFFIX = ".npz"
_ARRAY = ""  # marks an array in the outline; no name in a config can be empty


class Journal:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def save(self, key: str, result: Any) -> None:
        arrays: list[Any] = []

        def set_aside(array: Any) -> Any:
            arrays.append(array)
            return {_ARRAY: f"arr_{len(arrays)}"}

        outline = json.dumps(result, default=set_aside).encode()
        draft = self._folder / "batch.tmp"
        with draft.open("wb") as file:
            np.savez(file, np.frombuffer(outline, np.uint8), *arrays)
        draft.replace(self._path(key))

    def load(self, key: str) -> Any:
        """None if the batch is absent, or fails its checksums after a power cut."""
        try:
            with self._path(key).open("rb") as file, np.load(file, allow_pickle=False) as saved:

                def restore(entry: dict[str, Any]) -> Any:
                    return saved[entry[_ARRAY]] if _ARRAY in entry else entry

                return json.loads(saved["arr_0"].tobytes(), object_hook=restore)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
            return None

    def _path(self, key: str) -> Path:
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}{SUFFIX}"
