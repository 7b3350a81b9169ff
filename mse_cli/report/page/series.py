"""The trajectories, summarised for the page's charts."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.report.bands import Band, true_variables
from mse_cli.report.figures.kobe import has_status, stock_status
from mse_cli.storage.reader import Run

_MOST_NUMBERS, _MOST_TIMES, _DIGITS = 500_000, 250, 5
# By procedure, and then by scenario.
_Runs = Sequence[Sequence[Run | None]]


def time_series(runs: _Runs) -> dict[str, Any]:
    """Each variable by procedure and scenario, with all scenarios pooled last."""
    shapes = [[true_variables(run) if run else {} for run in row] for row in runs]
    known = {name: shape for row in shapes for own in row for name, shape in own.items()}
    room, variables, left_out = _MOST_NUMBERS, [], []
    for name, shape in known.items():
        size = 4 * min(shape[0], _MOST_TIMES) * len(shape[1]) * len(runs) * (len(runs[0]) + 1)
        if size > room:
            left_out.append(name)
            continue
        room -= size
        having = [
            [run if own.get(name) == shape else None for run, own in zip(*pair, strict=True)]
            for pair in zip(runs, shapes, strict=True)
        ]
        variables.append(_variable(name, having))
    return {"variables": variables, "leftOut": left_out}


def _groups(row: Sequence[Run | None]) -> list[list[Run]]:
    pooled = [run for run in row if run and run.weight] if len(row) > 1 and all(row) else []
    return [*([run] if run else [] for run in row), pooled]


def _variable(name: str, runs: _Runs) -> dict[str, Any]:
    bands = [[Band.of(own, name) if own else None for own in _groups(row)] for row in runs]
    example = next(band for row in bands for band in row if band)
    # The history and the limits of the statistics are the same under all procedures.
    firsts = [next(filter(None, column), None) for column in zip(*runs, strict=True)]
    limits = [
        [x[1:] for x in band.lines(own, name) if x[0] == "limit"]
        if band and name != "advice"
        else []
        for own, band in zip(
            _groups(firsts),
            (next(filter(None, x), None) for x in zip(*bands, strict=True)),
            strict=True,
        )
    ]
    return {
        "name": name,
        "description": example.description,
        "elements": example.elements,
        "bands": [list(map(_summary, row)) for row in bands],
        "past": [_summary(Band.past(own, name)) if own else None for own in _groups(firsts)],
        "limits": limits,
    }


def _summary(band: Band | None) -> dict[str, Any] | None:
    if band is None:
        return None
    every = slice(None, None, -(-len(band.times) // _MOST_TIMES))
    curves = dict(zip(("low", "median", "high", "mean"), (*band.spread, band.mean), strict=True))
    found = {key: _rounded(values[every].T) for key, values in curves.items()}
    return found | {
        "times": band.times[every].round(3),
        "units": band.units,
        "replicates": band.replicates,
    }


def _rounded(values: Array) -> Array:
    return np.reshape([float(f"{x:.{_DIGITS}g}") for x in values.ravel().tolist()], values.shape)


def kobe_shares(runs: _Runs) -> list[list[dict[str, Any] | None]]:
    """By year, the shares of replicates that are sound, overfished, being overfished, and both."""

    def shares(run: Run | None) -> dict[str, Any] | None:
        if not (run and has_status(run)) or not (status := stock_status(run)).size:
            return None
        # A rule at F_MSY must not count as overfishing through rounding.
        quadrant = (status[0] < 1 - 1e-9) + 2 * (status[1] > 1 + 1e-9)
        years = np.arange(status.shape[2]) + (run.first_year or 0)
        return {
            "years": years,
            "shares": np.array([(quadrant == x).mean(axis=0) for x in range(4)]),
        }

    return [list(map(shares, row)) for row in runs]
