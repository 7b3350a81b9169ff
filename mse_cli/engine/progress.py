"""How far a job has come, for the progress bar and for the decision to start workers."""

import sys
import time
from typing import Any


class Progress:
    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._bar: Any = None
        self._left, self._timed, self._seconds = 0, 0, 0.0

    def stage(self, title: str, total: int, unit: str = "replicate") -> None:
        self.close()
        self._left, self._timed, self._seconds = total, 0, 0.0
        if not self._quiet:
            from tqdm import tqdm

            pause = 0.1 if sys.stderr.isatty() else 30  # keeps logs short
            self._bar = tqdm(total=total, desc=title, unit=unit, leave=False, mininterval=pause)

    def extend(self, size: int) -> None:
        """For work that was not foreseen."""
        self._left += size
        if self._bar is not None:
            self._bar.total += size

    def advance(self, size: int, seconds: float | None) -> None:
        """`seconds` is None for work that an earlier run did."""
        self._left -= size
        if seconds is not None:
            self._timed, self._seconds = self._timed + size, self._seconds + seconds
        if self._bar is not None:
            self._bar.update(size)

    def seconds_left(self, running: int, since: float) -> float:
        """A low estimate for the tasks not yet begun, while one of size `running` is under way."""
        elapsed = self._seconds + (time.monotonic() - since if running else 0)
        if elapsed < 0.2:  # the first tasks pay for imports
            return 0.0
        return elapsed / max(self._timed + running, 1) * (self._left - running)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
