"""Statistics along one swept path as lines, and across two as heat maps."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from mse_cli.config.document import setting
from mse_cli.config.spec import Range
from mse_cli.core.arrays import Array
from mse_cli.report.figures.canvas import (
    COLOURS,
    Plot,
    is_numeric,
    keys,
    legend,
    looks,
    name_ticks,
    panels,
    with_units,
    wrapped,
)
from mse_cli.report.figures.performance import scores_in
from mse_cli.report.numbers import number
from mse_cli.report.selection import grouped, in_step, overall
from mse_cli.storage.reader import Results, Run, Score

_MAX_PANELS = 16
Measure = tuple[str, str, str]  # statistic, element and label


def plots(results: Results) -> Iterator[Plot]:
    runs, words = overall(results)
    styles = looks(run.procedure for run in runs)
    for paths, own in grouped(runs, lambda run: tuple(run.point.values)).items():
        measures = [
            (name, element, with_units(f"{name} {element}".strip(), score.units, 28))
            for name, score in scores_in(own).items()
            for element in score.elements
        ]
        # A path with one value is no axis.
        varied = [path for path in paths if len(_levels(own, path)) > 1]
        for first in range(0, len(measures) if varied else 0, _MAX_PANELS):
            some = measures[first : first + _MAX_PANELS]
            if len(varied) == 1 or in_step(results):
                yield _lines(own, varied[0], some, styles, words)
            else:
                for members in grouped(own, lambda run: run.procedure).values():
                    yield _heat_maps(members, varied, some, words)


def _levels(runs: list[Run], path: str) -> list[str]:
    return list(dict.fromkeys(setting(run.point.values[path]) for run in runs))


def _result(run: Run, statistic: str, element: str) -> tuple[float, float]:
    score = run.statistics.get(statistic)
    if score is None or element not in score.elements:
        return np.nan, np.nan
    return score.estimate.at(score.elements.index(element))


def _lines(
    runs: list[Run], path: str, measures: list[Measure], styles: dict[str, Any], words: str
) -> Plot:
    numeric, levels = is_numeric(run.point.values[path] for run in runs), _levels(runs, path)
    figure, grid = panels(len(measures), 4 if len(measures) > 9 else 3, 2.0)
    for axes, (statistic, element, label) in zip(grid, measures, strict=True):
        for procedure, own in grouped(runs, lambda run: run.procedure).items():
            given = [run.point.values[path] for run in own]
            x = given if numeric else [levels.index(setting(value)) for value in given]
            found = np.array([_result(run, statistic, element) for run in own])[np.argsort(x)]
            style = styles[procedure] | {"linestyle": "-" * numeric, "markersize": 3.5}
            axes.errorbar(np.sort(x), found[:, 0], 2 * found[:, 1], linewidth=1, **style)
        if not numeric:
            name_ticks(axes.xaxis, levels)
        axes.set_ylabel(label)
    figure.supxlabel(wrapped(path, 70), fontsize="medium")
    legend(figure, keys(styles))
    caption = f"The statistics against {path}, with two standard errors.{words}{_gaps(runs)}"
    return Plot(f"sweep {path}", caption, figure)


def _heat_maps(runs: list[Run], paths: list[str], measures: list[Measure], words: str) -> Plot:
    """Any further paths are held at their first values."""
    held = {path: runs[0].point.values[path] for path in paths[2:]}
    runs = [run for run in runs if all(run.point.values[p] == x for p, x in held.items())]
    across, up = (_levels(runs, path) for path in paths[:2])
    figure, grid = panels(len(measures), 2 if len(measures) <= 4 else 3, 2.8)
    for axes, (statistic, element, label) in zip(grid, measures, strict=True):
        found = np.full((len(up), len(across), 2), np.nan)
        for run in runs:
            x, y = (setting(run.point.values[path]) for path in paths[:2])
            found[up.index(y), across.index(x)] = _result(run, statistic, element)
        image = axes.imshow(found[..., 0], origin="lower", aspect="auto", interpolation="none")
        # A scale that began and ended within the noise would show noise as a pattern.
        known, error = found[..., 0][np.isfinite(found[..., 0])], np.nan_to_num(found[..., 1]).max()
        if len(known):
            image.set_clim(known.min(), max(known.max(), known.min() + 4 * error) or 1)
        figure.colorbar(image)
        _label_cells(axes, image, found[..., 0], scores_in(runs)[statistic])
        for axis, levels in ((axes.xaxis, across), (axes.yaxis, up)):
            every = -(-len(levels) // 8)
            name_ticks(axis, [x if i % every == 0 else "" for i, x in enumerate(levels)])
        axes.set_title(f"{label}\nstandard error up to {number(error, 2)}")
    figure.supxlabel(wrapped(paths[0], 70), fontsize="medium")
    figure.supylabel(wrapped(paths[1], 36 * -(-len(measures) // 3)), fontsize="medium")
    fixed = "".join(f", with {path} at {setting(value)}" for path, value in held.items())
    caption = f"{runs[0].procedure} over {paths[0]} and {paths[1]}{fixed}.{words}{_gaps(runs)}"
    if any(score.definition.get("objective") for score in scores_in(runs).values()):
        caption += " A red frame marks a value that is outside its objective."
    return Plot(f"heat map {runs[0].procedure}", caption, figure)


def _label_cells(axes: Axes, image: Any, values: Array, score: Score) -> None:
    goal = score.definition.get("objective")
    low, high = Range(**goal).limits if goal else (-np.inf, np.inf)
    for (y, x), value in np.ndenumerate(values):
        if value < low or value > high:
            axes.add_patch(
                Rectangle((x - 0.46, y - 0.46), 0.92, 0.92, fill=False, color=COLOURS[5])
            )
        if np.isfinite(value) and max(values.shape) <= 8:
            colour = "black" if image.norm(value) > 0.6 else "white"
            axes.text(x, y, number(value, 3), ha="center", va="center", size=6, color=colour)


def _gaps(runs: list[Run]) -> str:
    lacking = any(run.status != "done" for run in runs)
    return " Points that are infeasible or failed are left blank." * lacking
