"""What a batch gives: plain mappings of arrays, so that they can be saved without pickling."""

from typing import TypedDict

from mse_cli.core.arrays import Array, Indices


class Counts(TypedDict):
    description: str
    counts: Indices  # by replicate
    first: list[float]  # the lowest replicate that it befell, and the year; empty if none


class Measured(TypedDict):
    """One procedure's results. Arrays have the replicate first."""

    trajectories: dict[str, Array]
    samples: dict[str, Array]
    events: dict[str, Counts]


class BatchResult(TypedDict):
    parameters: dict[str, Array]
    past: dict[str, Array]  # the stored replicates' true histories, unless all have the same
    points: dict[str, Array]  # with drawn parameters, the stored replicates' own reference points
    procedures: dict[str, Measured]
    errors: dict[str, str]  # of the procedures that failed
