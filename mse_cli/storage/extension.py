"""Take batches from a finished run, so that extending it simulates only the new replicates."""

from typing import Any

import numpy as np

from mse_cli.experiment.cases import Case
from mse_cli.storage.layout import Point
from mse_cli.storage.reader import Results, Run
from mse_cli.storage.records import BatchResult, Counts, Measured


def stored_batch(
    earlier: Results | None, point: Point | None, case: Case, replicates: range
) -> BatchResult | None:
    if earlier is None or point is None or earlier.study not in ("run", "sweep"):
        return None
    runs = [earlier.find(case.scenario, name, point.index) for name in case.plans]
    if any(run.status != "done" or run.replicates < replicates.stop for run in runs):
        return None
    rows = slice(replicates.start, replicates.stop)
    with earlier.reading():
        return BatchResult(
            parameters={name: data[rows] for name, data in runs[0].datasets("parameters").items()},
            past={
                name: np.atleast_3d(data[rows])
                for name, data in runs[0].datasets("past").items()
                if rows.start < len(case.kept) and not case.truth.shares_its_past
            },
            points={
                name: data[rows].reshape(len(data[rows]), -1)
                for name, data in runs[0].datasets("replicate_points").items()
                if rows.start < len(data)
            },
            procedures={run.procedure: _measured(run, rows) for run in runs},
            errors={},
        )


def _measured(run: Run, rows: slice) -> Measured:
    def block(dataset: Any, axes: int) -> Any:
        return dataset[rows][..., None] if dataset.ndim < axes else dataset[rows]

    counts, none = run.datasets("diagnostics"), np.zeros(rows.stop - rows.start, dtype=np.intp)
    samples = run.datasets("statistics") | run.datasets("samples")
    return Measured(
        trajectories={
            name: block(dataset, 3)
            for name, dataset in run.datasets("trajectories").items()
            if rows.start < len(dataset)
        },
        samples={name: block(samples[name], 2) for name in run.statistics},
        events={
            name: Counts(
                description=event["description"],
                counts=counts[name][rows] if name in counts else none,
                first=event["first"],
            )
            for name, event in run.events.items()
        },
    )
