"""One process at a time in a folder, with no lock left behind by a process that is killed."""

import errno
import json
import os
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

_BEAT_SECONDS = 1.0
_BEATS_MISSED = 8
_HELD = (errno.EAGAIN, errno.EACCES, errno.EDEADLK)


class BusyError(Exception):
    """Another process has the folder."""


class FolderLock:
    """The system's lock ends with its process. Some cluster file systems have none, and there the
    owner keeps rewriting a file, so that others can tell whether it is still alive.
    """

    def __init__(self, folder: Path) -> None:
        self._path, self._owner = folder / "lock", folder / "owner"
        self._file: BinaryIO | None = None
        self._stopped = threading.Event()
        self._beating: threading.Thread | None = None

    def acquire(self) -> None:
        file = self._path.open("ab")
        try:
            _lock(file)
            # The last owner may have removed this file since it was opened.
            if not (
                self._path.exists() and os.path.samestat(os.fstat(file.fileno()), self._path.stat())
            ):
                raise BlockingIOError(errno.EAGAIN, "")
        except OSError as error:
            file.close()
            if error.errno in _HELD:
                raise BusyError from None
            self._take_by_heartbeat()
        else:
            self._file = file

    def release(self) -> None:
        if self._beating:
            self._stopped.set()
            self._beating.join()
            with suppress(OSError):
                self._owner.unlink()
        if self._file and sys.platform == "win32":  # where an open file cannot be removed
            self._file.close()
        with suppress(OSError):
            self._path.unlink()
        if self._file:
            self._file.close()

    def _take_by_heartbeat(self) -> None:
        if self._owner.exists():
            if self._owner_lives():
                raise BusyError
            self._owner.unlink(missing_ok=True)
        try:
            self._write_beat("x", 0)
        except FileExistsError:
            raise BusyError from None
        self._beating = threading.Thread(target=self._beat, daemon=True)
        self._beating.start()

    def _write_beat(self, mode: str, count: int) -> None:
        with self._owner.open(mode, encoding="utf-8") as file:
            json.dump([socket.gethostname(), os.getpid(), count], file)

    def _beat(self) -> None:
        count = 0
        while not self._stopped.wait(_BEAT_SECONDS):
            with suppress(OSError):
                self._write_beat("r+", count := count + 1)

    def _owner_lives(self) -> bool:
        """By watching the file, since the clocks of two machines need not agree."""
        import psutil

        with suppress(FileNotFoundError):
            first = self._owner.read_bytes()
            with suppress(ValueError, TypeError):
                host, process, _ = json.loads(first)
                if host == socket.gethostname() and not psutil.pid_exists(process):
                    return False
            for _ in range(_BEATS_MISSED):
                time.sleep(_BEAT_SECONDS)
                if self._owner.read_bytes() != first:
                    return True
        return False


def _lock(file: BinaryIO) -> None:
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
