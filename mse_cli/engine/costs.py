"""Estimate what a study will take, for `--dry-run` and to refuse early when the disk is short."""

import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mse_cli.engine.batch import PackedCase, batches, run_batch
from mse_cli.engine.simulation import workload
from mse_cli.experiment.cases import Case

_CASES_TIMED = 3


class Cost(NamedTuple):
    simulations: int  # of one procedure on one replicate
    seconds: float  # on one core
    file_bytes: int

    def times(self, repeats: float, *, stored: bool = False) -> "Cost":
        size = self.file_bytes * (repeats if stored else 1)
        return Cost(round(self.simulations * repeats), self.seconds * repeats, round(size))


def least_disk(cases: Sequence[Case]) -> int:
    """Bytes in use at the end of a run: the saved batches, and a file that may compress by half."""
    values = 0
    for case in cases:
        layout = case.truth.layout
        variables, surveyed = layout.with_advice(), case.truth.uncertainty.monitored(layout)
        columns = sum(
            variables[name].size * (1 + (name in surveyed)) for name in case.stored_variables
        )
        trajectories = len(case.kept) * layout.steps_in(case.years) * columns
        values += len(case.plans) * (trajectories + len(case.replicates) * len(case.statistics))
    return values * 12


def measure_cost(cases: Sequence[Case]) -> Cost:
    """Run the first batch of a few of the cases, and scale up."""
    runnable = [case for case in cases if case.plans]
    timed = runnable[:: -(-len(runnable) // _CASES_TIMED) or 1]
    seconds, size = 0.0, 0.0
    for case in timed:
        packed, first = PackedCase.of(case), batches(case)[0]
        started = time.perf_counter()
        result = run_batch(packed, first, False)
        seconds += (time.perf_counter() - started) * len(case.replicates) / len(first)
        for measured in result["procedures"].values():
            size += _bytes(measured["samples"]) * len(case.replicates) / len(first)
            size += _bytes(measured["trajectories"]) * len(case.kept) / max(case.kept_of(first), 1)
    scale = workload(cases) / max(workload(timed), 1)
    return Cost(workload(cases), seconds * scale, round(size * scale))


def _bytes(arrays: dict[str, Any]) -> int:
    return int(np.sum([array.nbytes for array in arrays.values()]))
