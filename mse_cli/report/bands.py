"""One variable over the years: its spread among replicates, its past, and its limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.report.selection import MAX_REPLICATES, first_replicates, percentiles, reference_point
from mse_cli.storage.reader import Run, element_names, labels

OWN_LIMITS = "replicates' own limits: 10%, 50% and 90%"
_MAX_SEASONS = 4  # more steps than this in a year are taken as continuous time
_PAST_YEARS = 60


@dataclass(frozen=True)
class Band:
    """Arrays end in the axes (time, element). Times are calendar years, if there is a calendar."""

    description: str
    units: str
    elements: tuple[str, ...]
    times: Array
    spread: Array  # the 10th, 50th and 90th percentiles
    mean: Array
    singles: Array
    replicates: int

    @classmethod
    def of(cls, runs: Sequence[Run], variable: str, tree: str = "trajectories") -> "Band":
        """Several runs are pooled by their weights."""
        parts = [(run.weight or 1, run.datasets(tree)[variable]) for run in runs]
        (values, weights), dataset = first_replicates(parts), parts[0][1]
        values, times, notes = (
            np.atleast_3d(values),
            np.array(labels(dataset, 1)),
            dict(dataset.attrs),
        )
        units, seasons = notes["units"], int(np.searchsorted(times, times[0] + 1 - 1e-9))
        if 1 < seasons <= _MAX_SEASONS:
            values, times = _by_year(values, seasons, notes["kind"]), times[::seasons]
            units += " a year" * (notes["kind"] == "amount")
        values, times = values[:, times >= -_PAST_YEARS], times[times >= -_PAST_YEARS]
        return cls(
            notes["long_name"],
            units,
            element_names(dataset, 2),
            times + (runs[0].first_year or 0),
            percentiles(values, weights, [10, 50, 90]),
            np.average(values, axis=0, weights=weights),
            values[:: max(len(values) // 3, 1) if len(runs) > 1 else 1][:3].copy(),
            len(values),
        )

    @classmethod
    def past(cls, runs: Sequence[Run], variable: str) -> "Band | None":
        """None unless all the runs have histories of one length."""
        found = [run.datasets("past").get(variable) for run in runs]
        shapes = {None if own is None else own.shape[1:] for own in found}
        return cls.of(runs, variable, "past") if len(shapes) == 1 and None not in shapes else None

    def lines(self, runs: Sequence[Run], variable: str) -> list[tuple[str, str, float]]:
        """The kind, element and level of those that all the runs share."""
        # A flow's first value depends on the procedure, so it is not the initial level.
        is_state = runs[0].datasets("trajectories")[variable].attrs["kind"] == "state"
        start = self.spread[1, 0] * is_state
        return sorted(
            set.intersection(*(set(_levels(x, variable, self.elements, start)) for x in runs))
        )


def true_variables(run: Run) -> dict[str, tuple[int, tuple[str, ...]]]:
    """Each one's length and elements, without the surveys and the estimates."""
    return {
        name: (dataset.shape[1], element_names(dataset, 2))
        for name, dataset in run.datasets("trajectories").items()
        if not name.startswith(("observed_", "past_observed_"))
        and dataset.attrs["kind"] != "estimate"
    }


def _by_year(values: Array, seasons: int, kind: str) -> Array:
    """The swing between seasons would hide the trend."""
    if kind == "state":
        return values[:, ::seasons]
    by_season = values.reshape(len(values), -1, seasons, values.shape[-1])
    return by_season.sum(axis=2) if kind == "amount" else by_season.mean(axis=2)


def _levels(
    run: Run, variable: str, elements: tuple[str, ...], start: Array
) -> Iterator[tuple[str, str, float]]:
    """The limits of the risk statistics and of the advice, and the procedure's target."""
    design = run.datasets("design")
    stored = {
        f"target_{variable}": "target",
        f"min_{variable}": "limit",
        f"max_{variable}": "limit",
    }
    for name in stored.keys() & design.keys():
        for element, level in zip(elements, np.ravel(design[name][()]), strict=True):
            if 0 < level < np.inf:
                yield stored[name], element, level
    for score in run.statistics.values():
        risk = score.definition
        if risk["type"] != "risk" or risk["variable"] != variable:
            continue
        relative = risk["relative_to"]
        if relative in ("unfished", "dynamic_b0", "undisturbed") or (
            risk["total"] and len(elements) > 1
        ):
            continue
        base = start if relative == "initial" else np.ones(1)
        if relative not in (None, "initial"):
            own = reference_point(run, relative, MAX_REPLICATES)
            if len(own) > 1 and np.ptp(own, axis=0).any():
                yield from _varied_limit(risk, score.elements, elements, own)
                continue
            base = own[0]
        bases = dict(zip(elements, np.broadcast_to(base, len(elements)), strict=True))
        limits = np.broadcast_to(risk["below"] or risk["above"] or 0, len(score.elements))
        for element, limit in zip(score.elements, limits, strict=True):
            if level := limit * bases.get(element, 0):
                yield "limit", element, level


def _varied_limit(
    risk: dict[str, Any], chosen: tuple[str, ...], elements: tuple[str, ...], points: Array
) -> Iterator[tuple[str, str, float]]:
    limits = np.broadcast_to(risk["below"] or risk["above"] or 0, len(chosen))
    for element, limit in zip(chosen, limits, strict=True):
        own = points[:, elements.index(element) if element in elements else 0]
        for level in (
            np.percentile(own[np.isfinite(own)], [10, 50, 90]) if np.isfinite(own).any() else ()
        ):
            yield OWN_LIMITS, element, limit * level
