"""An assessment's estimates: against the truth in a run, and by year for real advice."""

import re
from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.figure import Figure

from mse_cli.core.arrays import Array, ratio
from mse_cli.core.layout import Quantity
from mse_cli.core.truths import ESTIMATES, true_value, when_assessed
from mse_cli.report.diagnostics import place
from mse_cli.report.figures.canvas import (
    COLOURS,
    Plot,
    keys,
    legend,
    looks,
    panels,
    wrapped,
    year_axis,
)
from mse_cli.report.selection import first_replicates, grouped, reference_point, simulated
from mse_cli.storage.reader import Results, Run

_MOST_PROCEDURES = 6


def plots(results: Results) -> Iterator[Plot]:
    runs = [
        x
        for x in simulated(results)
        if not x.point.index and "assessed_year" in x.datasets("trajectories")
    ]
    scenarios = grouped(runs, lambda run: run.scenario)
    for own in scenarios.values():
        errors = {run.procedure: dict(_errors(run)) for run in own[:_MOST_PROCEDURES]}
        if not (
            titles := list(dict.fromkeys(title for found in errors.values() for title in found))
        ):
            continue
        styles = looks(run.procedure for run in results.runs)
        figure, grid = panels(len(titles), 2)
        for axes, title in zip(grid, titles, strict=True):
            for name, found in errors.items():
                if title in found:
                    years, (low, middle, high) = found[title]
                    axes.fill_between(
                        years, low, high, color=styles[name]["color"], alpha=0.2, lw=0
                    )
                    axes.plot(years, middle, color=styles[name]["color"])
            axes.axhline(0, color="black", linewidth=0.6)
            axes.set(ylabel=wrapped(title, 28))
            year_axis(axes)
        legend(figure, keys({name: {"color": styles[name]["color"]} for name in errors}))
        where = place(own[0], len(scenarios) > 1)
        caption = (
            f"Each assessment's last year against the truth{f' ({where})' if where else ''}, by "
            "the "
            "year of the decision: the median and the 10th to 90th percentiles, without failed "
            "fits."
        )
        yield Plot(f"estimates {where}", caption, figure)


def _errors(run: Run) -> Iterator[tuple[str, tuple[Array, Array]]]:
    stored = run.datasets("trajectories")
    series = {
        name: np.atleast_3d(first_replicates([(1, x)])[0])
        for name, x in stored.items()
        if "observed_" not in name
    }
    count = min(map(len, series.values()))
    series = {name: values[:count] for name, values in series.items()}
    points = {x: reference_point(run, x, count)[:, None] for x in run.datasets("reference_points")}
    stock, steps = stored["estimated_stock"].attrs["of"], series["assessed_year"].shape[1]
    found = {"Mohn's rho": series["estimated_rho"]} if "estimated_rho" in series else {}
    for of, words in ESTIMATES.items():
        if {f"estimated_{of}", stock, "catch"} <= series.keys():
            truth = when_assessed(
                true_value(of, stock, series, points), series["assessed_year"], steps // run.years
            )
            found[f"estimate / truth - 1: {words}"] = ratio(series[f"estimated_{of}"], truth) - 1
    for title, values in found.items():
        if (known := np.isfinite(values).any(axis=(0, 2))).any():
            years = (run.first_year or 0) + np.flatnonzero(known) * run.years / steps
            yield title, (years, np.nanpercentile(values[:, known], [10, 50, 90], axis=(0, 2)))


def by_year(tables: Mapping[str, list[Quantity]]) -> Figure | None:
    """A panel for each series, with its interval, its observations or its peels."""
    groups: dict[str, list[Quantity]] = {}
    for title, columns in tables.items():
        for column in (x for x in columns if all(map(str.isdigit, x.elements))):
            name = re.sub(r"^(observed|fitted)_|_(lower|upper|observed|outside)$", "", column.name)
            groups.setdefault(title if title == "Retrospective" else f"{title}: {name}", []).append(
                column
            )
    if not groups:
        return None
    figure, grid = panels(len(groups))
    for axes, (title, columns) in zip(grid, groups.items(), strict=True):
        years = np.array(columns[0].elements, float)
        ends = [np.ravel(x.values) for x in columns if x.name.endswith(("_lower", "_upper"))]
        if ends:
            axes.fill_between(years, ends[0], ends[1], color=COLOURS[0], alpha=0.2, linewidth=0)
        for column in (x for x in columns if not x.name.endswith(("_lower", "_upper", "_outside"))):
            axes.plot(years, np.ravel(column.values), "k." if "observed" in column.name else "-")
        axes.set_title(wrapped(title))
        year_axis(axes)
    return figure
