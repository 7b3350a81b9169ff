"""The candidates of a search, and their Pareto front."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np

from mse_cli.report.figures.canvas import COLOURS, Plot, keys, legend, panels, with_units, wrapped
from mse_cli.report.figures.performance import scores_in
from mse_cli.storage.reader import Results
from mse_cli.storage.tidy import Tidy

_STYLES: dict[str, Any] = {
    "not acceptable": {"color": "0.7", "marker": "x", "linestyle": "", "markersize": 3},
    "acceptable": {"color": COLOURS[0], "marker": "o", "linestyle": "", "markersize": 3},
    "Pareto front": {"color": COLOURS[1], "marker": "o", "markersize": 7, "fillstyle": "none"},
}


def plots(results: Results) -> Iterator[Plot]:
    if results.study != "tune":
        return
    table = results.tables["candidates"]
    measures = [name for name in table.columns if f"{name}_std_error" in table.columns]
    parameters = table.columns[1 : table.columns.index(measures[0])]
    units = {name: score.units for name, score in scores_in(results.runs).items()}
    labels = {name: with_units(name, units.get(name.split(".")[0], "")) for name in table.columns}
    if limits := results.tables.get("limits"):
        yield _limits(table, limits, results.provenance.config["tune"]["constraints"], labels)
        return
    if len(goals := [name for name in measures if name != "score"]) > 1:
        front = results.tables.get("pareto")
        caption = "The trade-offs among the candidates."
        yield Plot(
            "tuning trade-offs",
            caption,
            _scatter(table, list(combinations(goals, 2)), labels, front),
        )
    pairs = [(name, measures[0]) for name in parameters]
    caption = f"Each candidate's {measures[0]} against its parameters."
    yield Plot("tuning parameters", caption, _scatter(table, pairs, labels, None))
    if len(parameters) == 2:
        yield _surfaces(table, parameters, goals, labels)


def _limits(table: Tidy, limits: Tidy, constraints: Any, labels: dict[str, str]) -> Plot:
    found, x = list(limits.records())[:-1], table.column(parameter := table.columns[1])
    figure, grid = panels(len(found), 2, 3.0)
    for axes, row in zip(grid, found, strict=True):
        name, value, error = row["constraint"], row["value"], row["std_error"]
        errors = 2 * np.array(table.column(f"{name}_std_error"))
        axes.errorbar(x, table.column(name), errors, color=COLOURS[0], marker="o", markersize=3)
        for limit in constraints[name].values():
            axes.axhline(limit, color="black", linestyle="--", linewidth=0.9)
        if np.isfinite(value):
            axes.axvline(value, color=COLOURS[5], linewidth=0.9)
            axes.axvspan(value - 2 * error, value + 2 * error, color=COLOURS[5], alpha=0.2, lw=0)
        result = f"= {value:.4g} ± {error:.2g}" if np.isfinite(value) else "is not in the range"
        title = f"{row['quantity']} {result}{', which binds' if row['binds'] else ''}"
        axes.set(xlabel=labels[parameter], ylabel=labels[name], title=wrapped(title, 60))
    caption = f"Each constraint against {parameter}, and where it fails, with two standard errors."
    return Plot("limits", caption, figure)


def _scatter(
    table: Tidy, pairs: list[tuple[str, str]], labels: dict[str, str], front: Tidy | None
) -> Any:
    figure, grid = panels(len(pairs), 3, 3.0)
    good, styles = np.array(table.column("acceptable"), dtype=bool), dict(_STYLES)
    # With more than two goals, neighbours on the front are not neighbours in a panel.
    styles["Pareto front"] = styles["Pareto front"] | {"linestyle": "-" * (len(pairs) == 1)}
    for axes, (across, up) in zip(grid, pairs, strict=True):
        x, y = np.array(table.column(across)), np.array(table.column(up))
        if x.dtype.kind == "U":
            x = _as_places(axes.xaxis, x)
        for rows, name in ((~good, "not acceptable"), (good, "acceptable")):
            axes.plot(x[rows], y[rows], rasterized=len(x) > 2000, **styles[name])
        if front:
            axes.plot(front.column(across), front.column(up), **styles["Pareto front"])
        axes.set(xlabel=labels[across], ylabel=labels[up])
    legend(figure, keys({name: x for name, x in styles.items() if front or name != "Pareto front"}))
    return figure


def _as_places(axis: Any, choices: Any) -> Any:
    names, places = np.unique(choices, return_inverse=True)
    axis.set_ticks(range(len(names)), [wrapped(name, 14) for name in names])
    return places


def _surfaces(table: Tidy, parameters: list[str], goals: list[str], labels: dict[str, str]) -> Plot:
    figure, grid = panels(len(goals), 2, 3.2)
    good = np.array(table.column("acceptable"), dtype=bool)
    for axes, goal in zip(grid, goals, strict=True):
        x, y = (
            _as_places(axis, values) if values.dtype.kind == "U" else values
            for axis, name in zip((axes.xaxis, axes.yaxis), parameters, strict=True)
            for values in [np.array(table.column(name))]
        )
        dots = axes.scatter(x, y, np.where(good, 30, 8), table.column(goal), linewidths=0)
        figure.colorbar(dots, label=labels[goal])
        axes.set(xlabel=labels[parameters[0]], ylabel=labels[parameters[1]])
    caption = "The statistics over both parameters. Large dots are acceptable candidates."
    return Plot("tuning surfaces", caption, figure)
