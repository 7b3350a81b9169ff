"""Counts of everything that was capped, floored, relaxed or replaced during a run."""

from dataclasses import dataclass

import numpy as np

from mse_cli.core.arrays import Indices, Mask


@dataclass(frozen=True, eq=False)
class Event:
    name: str
    description: str


class Tally:
    """For each replicate, the number of steps in which each event happened."""

    def __init__(self, replicates: int) -> None:
        self._replicates = replicates
        self.step = 0
        self.counts: dict[Event, Indices] = {}
        self.first: dict[Event, tuple[int, int]] = {}  # the lowest row it befell, and the step
        self._latest: dict[
            Event, tuple[int, Mask]
        ] = {}  # the last step, and the rows counted in it

    def add(self, event: Event, happened: Mask) -> None:
        """`happened` has the replicate first. Several times in one step count once."""
        if event not in self.counts:
            self.counts[event] = np.zeros(self._replicates, dtype=np.intp)
        if np.count_nonzero(happened):
            rows = happened.reshape(len(happened), -1).any(axis=1)
            step, counted = self._latest.get(event, (-1, rows))
            counted = counted & (step == self.step)
            self.counts[event] += rows & ~counted
            self._latest[event] = self.step, np.asarray(rows | counted)
            place = int(rows.argmax()), self.step
            self.first[event] = min(self.first.get(event, place), place)
