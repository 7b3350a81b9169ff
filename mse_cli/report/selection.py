"""Pick runs and replicates to draw. Few are read, however many the file holds."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.estimates import WEIGHTED
from mse_cli.storage.reader import Results, Run

MAX_REPLICATES = 1000
_MAX_VALUES = 2_000_000
_T = TypeVar("_T")
_K = TypeVar("_K", bound=Hashable)


def grouped(items: Iterable[_T], key: Callable[[_T], _K]) -> dict[_K, list[_T]]:
    found: dict[_K, list[_T]] = {}
    for item in items:
        found.setdefault(key(item), []).append(item)
    return found


def simulated(results: Results) -> list[Run]:
    """The runs with results, without the combinations of scenarios."""
    return [run for run in results.runs if run.status == "done" and run.scenario != WEIGHTED]


def overall(results: Results) -> tuple[list[Run], str]:
    """The runs of the weighted scenario, or else of the first, and words that say which."""
    scenarios = list(dict.fromkeys(run.scenario for run in results.runs))
    if any(run.scenario == WEIGHTED and run.statistics for run in results.runs):
        chosen, words = WEIGHTED, " All scenarios, weighted."
    else:
        chosen = next(iter(scenarios), "")
        words = f" Scenario {chosen}." * (len(scenarios) > 1)
    return [run for run in results.runs if run.scenario == chosen], words


def in_step(results: Results) -> bool:
    """Whether the swept paths moved together."""
    return "\nsweep_in_step: true" in results.config


def first_replicates(parts: Sequence[tuple[float, Any]]) -> tuple[Array, Array]:
    """The first rows of datasets, one after another, and each row's share of its weight."""
    most = min(MAX_REPLICATES, _MAX_VALUES // math.prod(parts[0][1].shape[1:]))
    blocks = [dataset[: max(most // len(parts), 1)] for _, dataset in parts]
    weights = [np.full(len(x), w / len(x)) for (w, _), x in zip(parts, blocks, strict=True)]
    values = np.concatenate(blocks)
    return values, np.concatenate(weights) if len(parts) > 1 else np.ones(len(values))


def reference_point(run: Run, name: str, replicates: int) -> Array:
    """As (replicate, element): each one's own, or one row if they share it."""
    if (own := run.datasets("replicate_points").get(name)) is not None:
        return own[:replicates].reshape(-1, math.prod(own.shape[1:]))
    return np.reshape(run.datasets("reference_points")[name][()], (1, -1))


def percentiles(values: Array, weights: Array, levels: Sequence[float]) -> Array:
    """Over the first axis."""
    if np.ptp(weights) == 0:
        return np.percentile(values, levels, axis=0)
    return np.percentile(values, levels, axis=0, weights=weights, method="inverted_cdf")
