"""The stock's status against its MSY reference points."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mse_cli.core.arrays import Array, ratio
from mse_cli.report.diagnostics import place
from mse_cli.report.figures.canvas import COLOURS, Plot, keys, legend, panels, wrapped
from mse_cli.report.selection import first_replicates, grouped, reference_point, simulated
from mse_cli.storage.reader import Results, Run

_AXES = {"ssb": "ssb_msy", "fishing_mortality": "f_msy"}
_GREEN, _YELLOW, _RED = COLOURS[2], COLOURS[7], COLOURS[5]
_STYLES: dict[str, Any] = {
    "median of each year": {"color": "black", "marker": ".", "linewidth": 0.8, "markersize": 3},
    "first year": {"color": "black", "marker": "s", "linestyle": "", "markerfacecolor": "white"},
    "last year, by replicate": {"color": COLOURS[0], "marker": ".", "linestyle": "", "alpha": 0.5},
}


def plots(results: Results) -> Iterator[Plot]:
    runs = [run for run in simulated(results) if run.point.index is None and has_status(run)]
    scenarios = grouped(runs, lambda run: run.scenario)
    for own in scenarios.values():
        yield _kobe(own, place(own[0], len(scenarios) > 1))


def has_status(run: Run) -> bool:
    series, points = run.datasets("trajectories"), run.datasets("reference_points")
    return all(x in series and y in points and points[y][()] > 0 for x, y in _AXES.items())


def stock_status(run: Run) -> Array:
    """As (SSB or F, replicate, year), for the replicates that have MSY points."""
    series, found = run.datasets("trajectories"), []
    for variable, point in _AXES.items():
        values = first_replicates([(1, series[variable])])[0]
        found.append(ratio(values, reference_point(run, point, len(values))))
    return np.array(found)[:, np.isfinite(found).all(axis=(0, 2))]


def _kobe(runs: list[Run], where: str) -> Plot:
    figure, grid = panels(len(runs), 3, 2.5)
    path, start, ends = _STYLES.values()
    for axes, run in zip(grid, runs, strict=True):
        status = stock_status(run)
        median = np.median(status, axis=1)
        axes.plot(*status[:, :, -1], **ends)
        axes.plot(*median, **path)
        axes.plot(*median[:, :1], **start)
        axes.set(title=wrapped(run.procedure), xlabel="SSB / SSB_MSY", ylabel="F / F_MSY")
        shown = np.hstack([median, np.percentile(status[:, :, -1:], 98, axis=1)])
        reach = np.maximum(2, 1.05 * shown.max(axis=1))
        for colour, left, right, low, high in (
            (_GREEN, 1, reach[0], 0, 1),
            (_RED, 0, 1, 1, reach[1]),
            (_YELLOW, 0, 1, 0, 1),
            (_YELLOW, 1, reach[0], 1, reach[1]),
        ):
            axes.fill_between([left, right], low, high, color=colour, alpha=0.25, lw=0, zorder=0)
        axes.set(xlim=(0, reach[0]), ylim=(0, reach[1]))
    legend(figure, keys(_STYLES))
    caption = (
        f"Kobe plot{f' ({where})' if where else ''}. At the lower right the stock is neither "
        "overfished nor being overfished. Each panel has its own scale, and the highest "
        "2% of its points may lie beyond it."
    )
    if runs[0].datasets("replicate_points"):
        caption += " Each replicate is set against its own reference points."
    elif runs[0].datasets("parameters"):
        caption += " The reference points are those of the parameters before any are drawn."
    return Plot(f"kobe {where}", caption, figure)
