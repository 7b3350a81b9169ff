"""The targets that a controller can hold, and the catch that it can promise."""

from collections.abc import Iterator

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.patches import Patch

from mse_cli.config.document import setting
from mse_cli.report.figures.canvas import (
    COLOURS,
    Plot,
    is_numeric,
    keys,
    legend,
    panels,
    with_units,
    wrapped,
)
from mse_cli.report.selection import grouped
from mse_cli.storage.reader import Results, Run, element_names


def plots(results: Results) -> Iterator[Plot]:
    first = [run for run in results.runs if run.scenario == results.runs[0].scenario]
    for runs in grouped(first, lambda run: run.procedure).values():
        if mapped := [run for run in runs if "feasible" in run.datasets("design")]:
            yield _feasible_sets(mapped)
        paths = list(runs[0].point.values)
        if len(paths) == 1 and "probability" in paths[0] and results.study == "sweep":
            yield from _catch_curve(runs, paths[0])


def _feasible_sets(runs: list[Run]) -> Plot:
    runs = sorted(runs, key=lambda run: -run.datasets("design")["feasible"][()].sum())
    colours = matplotlib.colormaps["viridis"](np.linspace(0.95, 0, len(runs)))
    figure, grid = panels(2, 2, 3.8)
    handles: dict[str, Artist] = {}
    # The squares of the largest set just touch.
    widest = np.argwhere(runs[0].datasets("design")["feasible"][()])
    size = min(215 / (np.ptp(widest, axis=0).max() + 1), 16) ** 2 if len(widest) else 1
    for row, (run, colour) in enumerate(zip(runs, colours, strict=True)):
        design = run.datasets("design")
        feasible = design["feasible"][()] > 0
        for axes, name in zip(grid, ("feasible_stock", "feasible_advice"), strict=True):
            values = design[name][()][feasible]
            y = values[:, 1] if values.shape[1] > 1 else np.full(len(values), row)
            area, marker = (size, "s") if axes is grid[0] else (size / 4, "o")
            axes.scatter(values[:, 0], y, area, color=colour, marker=marker, linewidths=0)
            about = design[name].attrs
            areas = element_names(design[name], 2)
            titles = [with_units(f"{about['long_name']} {x}", about["units"], 50) for x in areas]
            axes.set(xlabel=titles[0], ylabel=titles[1] if len(titles) > 1 else "")
            axes.yaxis.set_visible(len(titles) > 1)
        label = ", ".join(map(setting, run.point.values.values())) or "feasible"
        handles[label + " (none on this grid)" * (not feasible.any())] = Patch(color=colour)
    legend(figure, handles)
    swept = " and ".join(runs[0].point.values)
    caption = (
        f"The feasible targets of {runs[0].procedure} on a grid of steady states, and their steady "
        f"advice{f', by {swept}; smaller sets lie on top' if swept else ''}."
    )
    return Plot(f"feasible sets {runs[0].procedure}", caption, figure)


def _catch_curve(runs: list[Run], path: str) -> Iterator[Plot]:
    designs = [(run.point.values[path], run.datasets("design").get("target_catch")) for run in runs]
    promised = [(level, catch) for level, catch in designs if catch is not None]
    if not promised or not is_numeric(level for level, _ in designs):
        return
    figure, (axes,) = panels(1, 1, 3.2)
    styles = {"promised": {"color": COLOURS[0], "marker": "o"}}
    axes.plot(
        *zip(*sorted((x, np.sum(y[()])) for x, y in promised), strict=True), "o-", c=COLOURS[0]
    )
    for run in (run for run in runs if run.status == "infeasible"):
        styles["no feasible target"] = {"color": COLOURS[5], "linestyle": "--"}
        axes.axvline(run.point.values[path], color=COLOURS[5], linestyle="--")
    units = promised[0][1].attrs["units"]
    axes.set(xlabel=wrapped(path, 60), ylabel=with_units("total steady catch", units))
    legend(figure, keys(styles))
    caption = f"The steady catch at the target of {runs[0].procedure}, against the probability."
    yield Plot(f"catch and probability {runs[0].procedure}", caption, figure)
