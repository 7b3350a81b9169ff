"""Trajectories: the median, the spread, a few single replicates, and the limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mse_cli.errors import counted
from mse_cli.report.bands import OWN_LIMITS, Band, true_variables
from mse_cli.report.diagnostics import place
from mse_cli.report.figures.canvas import (
    Plot,
    keys,
    legend,
    looks,
    panels,
    with_units,
    wrapped,
    year_axis,
)
from mse_cli.report.selection import (
    grouped,
    simulated,
)
from mse_cli.storage.reader import Results, Run

_FEW_ELEMENTS = 3
_MAX_FIGURES = 12
_MAX_PANELS = 20
_MAX_ROWS, _FEW_ROWS = 8, 4
_MAX_COLUMNS = 4
_LINES = {
    OWN_LIMITS: {"color": "0.4", "linestyle": "-.", "linewidth": 0.7},
    "limit": {"color": "black", "linestyle": "--", "linewidth": 0.9},
    "target": {"color": "black", "linestyle": ":", "linewidth": 0.9},
}


@dataclass(frozen=True)
class _Envelope:
    band: Band
    past: Band | None
    lines: list[tuple[str, str, float]]

    @classmethod
    def of(cls, runs: Sequence[Run], variable: str) -> "_Envelope":
        band = Band.of(runs, variable)
        return cls(band, Band.past(runs, variable), band.lines(runs, variable))

    @property
    def label(self) -> str:
        return with_units(self.band.description, self.band.units, 22)

    def draw(self, axes: Axes, column: int, colour: str, singles: int) -> None:
        for band, tint, count in ((self.past, "0.45", 0), (self.band, colour, singles)):
            if band:
                low, middle, high = band.spread[..., column]
                style: Any = {"color": tint, "rasterized": len(band.times) > 500}
                axes.fill_between(band.times, low, high, alpha=0.2, linewidth=0, **style)
                axes.plot(band.times, band.singles[:count, :, column].T, lw=0.5, alpha=0.7, **style)
                axes.plot(
                    band.times, middle, linewidth=1.6, marker="o" * (len(middle) == 1), **style
                )
        for kind, element, level in self.lines:
            if element == self.band.elements[column]:
                line: Any = _LINES[kind]
                axes.axhline(level, **line)
        year_axis(axes, "")


def plots(results: Results, few: bool = False) -> Iterator[Plot]:
    """With `few`, the first figure alone, and with fewer rows."""
    return islice(_plots(results, _FEW_ROWS), 1) if few else _plots(results, None)


def _plots(results: Results, most_rows: int | None) -> Iterator[Plot]:
    runs = [run for run in simulated(results) if run.datasets("trajectories")]
    points = list(grouped(runs, lambda run: run.point.index).values())
    # Of a sweep, the two ends.
    for own in points[:: max(len(points) - 1, 1)]:
        scenarios = list(grouped(own, lambda run: run.scenario).values())
        shapes = [true_variables(members[0]) for members in scenarios]
        each = 1 + sum(len(shape[1]) > _FEW_ELEMENTS for shape in shapes[0].values())
        if each * len(scenarios) > _MAX_FIGURES and shapes.count(shapes[0]) == len(shapes):
            where = ["all scenarios" if len(scenarios) > 1 else "", place(own[0], False)]
            yield from _figures(
                [run for run in own if run.weight], ", ".join(filter(None, where)), most_rows
            )
        else:
            for members in scenarios:
                yield from _figures(members, place(members[0], len(scenarios) > 1), most_rows)


def _figures(runs: list[Run], where: str, most_rows: int | None) -> Iterator[Plot]:
    procedures = grouped(runs, lambda run: run.procedure)
    styles = looks(procedures)
    rows: list[tuple[dict[str, _Envelope], int]] = []
    variables = list(true_variables(runs[0]))
    if most_rows:
        variables = [x for x in variables if x in (variables[0], "ssb", "catch")]
    for variable in variables:
        bands = {name: _Envelope.of(own, variable) for name, own in procedures.items()}
        shown = np.any([band.band.spread.any(axis=(0, 1)) for band in bands.values()], axis=0)
        columns = np.flatnonzero(shown).tolist()
        if len(shown) <= _FEW_ELEMENTS:
            rows += [(bands, column) for column in columns]
            continue
        for part in _in_parts(columns, _MAX_PANELS):
            yield _by_area(variable, bands, part, styles, where)
    for some in _in_parts(rows[:most_rows], _MAX_ROWS):
        for names in _in_parts(list(procedures), _MAX_COLUMNS + 2 * bool(most_rows)):
            yield _by_procedure(some, {name: styles[name] for name in names}, where)


def _in_parts(items: list[Any], most: int) -> list[list[Any]]:
    """As few parts as can be, of nearly equal size."""
    parts = -(-len(items) // most)
    size = -(-len(items) // max(parts, 1))
    return [items[part * size : (part + 1) * size] for part in range(parts)]


def _by_procedure(
    rows: list[tuple[dict[str, _Envelope], int]], styles: dict[str, Any], where: str
) -> Plot:
    size = len(styles)
    figure, grid = panels(len(rows) * size, size, 1.4, sharex=True)
    for row, (bands, column) in enumerate(rows):
        # Advice may be a catch under one procedure and an effort under the next.
        first: dict[str, Axes] = {}
        for axes, (name, style) in zip(grid[row * size :], styles.items(), strict=False):
            band = bands[name]
            if first.setdefault(band.label, axes) is axes:
                axes.set_ylabel(f"{band.label}\n{wrapped(band.band.elements[column], 22)}".strip())
            else:
                axes.sharey(first[band.label])
                axes.tick_params(labelleft=len(first) > 1)
            band.draw(axes, column, style["color"], singles=3)
            axes.set_title(wrapped(name, 28) if row == 0 else "")
            axes.set_xlabel("year" if row == len(rows) - 1 else "")
    legend(figure, _line_keys([band for bands, _ in rows for band in bands.values()]))
    return Plot(f"trajectories {where}", _caption("Trajectories", band, where), figure)


def _by_area(
    variable: str,
    bands: dict[str, _Envelope],
    columns: list[int],
    styles: dict[str, Any],
    where: str,
) -> Plot:
    figure, grid = panels(len(columns), 5 if len(columns) > 12 or len(columns) % 5 == 0 else 4, 1.6)
    for axes, column in zip(grid, columns, strict=True):
        for name, band in bands.items():
            band.draw(axes, column, styles[name]["color"], singles=1)
        axes.set_title(wrapped(band.band.elements[column], 20))
    figure.supxlabel("year", fontsize="medium")
    figure.supylabel(band.label.replace("\n", " "), fontsize="medium")
    colours = {name: {"color": style["color"]} for name, style in styles.items()}
    legend(figure, keys(colours) | _line_keys(list(bands.values())))
    caption = _caption(f"Trajectories of {variable}", band, where)
    return Plot(
        f"trajectories {variable} {where}", f"{caption} Each panel has its own scale.", figure
    )


def _line_keys(bands: list[_Envelope]) -> dict[str, Any]:
    kinds = {kind for band in bands for kind, _, _ in band.lines}
    return keys({kind: style for kind, style in _LINES.items() if kind in kinds})


def _caption(subject: str, band: _Envelope, where: str) -> str:
    return (
        f"{subject}{f' ({where})' if where else ''}: the median and the 10th to 90th percentiles "
        f"of {counted(band.band.replicates, 'replicate')}. Thin lines are single replicates."
        + " The past is grey."
        * bool(band.past)
    )
