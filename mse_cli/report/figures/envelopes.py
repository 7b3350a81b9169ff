"""Trajectories: the median, the spread, a few single replicates, and the limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from mse_cli.core.arrays import Array
from mse_cli.errors import counted
from mse_cli.report.diagnostics import place
from mse_cli.report.figures.canvas import Plot, keys, legend, looks, panels, with_units, wrapped
from mse_cli.report.figures.selection import (
    MAX_REPLICATES,
    first_replicates,
    grouped,
    percentiles,
    reference_point,
    simulated,
)
from mse_cli.storage.reader import Results, Run, element_names, labels

_FEW_ELEMENTS = 3
_MAX_FIGURES = 12
_MAX_PANELS = 20
_MAX_ROWS = 8
_MAX_SEASONS = 4  # more steps than this in a year are taken as continuous time
_MAX_COLUMNS = 4
_OWN_LIMITS = "replicates' own limits: 10%, 50% and 90%"
_LINES = {
    _OWN_LIMITS: {"color": "0.4", "linestyle": "-.", "linewidth": 0.7},
    "limit": {"color": "black", "linestyle": "--", "linewidth": 0.9},
    "target": {"color": "black", "linestyle": ":", "linewidth": 0.9},
}


@dataclass(frozen=True)
class _Band:
    """One variable under one procedure. Arrays end in the axes (time, element)."""

    label: str
    elements: tuple[str, ...]
    times: Array
    spread: Array  # the 10th, 50th and 90th percentiles
    singles: Array
    lines: list[tuple[str, str, float]]  # kind, element and level
    replicates: int

    @classmethod
    def of(cls, runs: Sequence[Run], variable: str) -> "_Band":
        parts = [(run.weight, run.datasets("trajectories")[variable]) for run in runs]
        (values, weights), dataset = first_replicates(parts), parts[0][1]
        values, elements = np.atleast_3d(values), element_names(dataset, 2)
        times, units = np.array(labels(dataset, 1)), dataset.attrs["units"]
        if 1 < (seasons := int(np.searchsorted(times, 1))) <= _MAX_SEASONS:
            values, times = _by_year(values, seasons, dataset.attrs["kind"]), times[::seasons]
            units += " a year" * (dataset.attrs["kind"] == "amount")
        spread = percentiles(values, weights, [10, 50, 90])
        # A flow's first value depends on the procedure, so it is not the initial level.
        start = spread[1, 0] if dataset.attrs["kind"] == "state" else np.zeros(len(elements))
        lines = [set(_levels(run, variable, elements, start)) for run in runs]
        return cls(
            with_units(dataset.attrs["long_name"], units, 22),
            elements,
            times,
            spread,
            values[:: max(len(values) // 3, 1) if len(runs) > 1 else 1][:3].copy(),
            sorted(set.intersection(*lines)),
            len(values),
        )

    def draw(self, axes: Axes, column: int, colour: str, singles: int) -> None:
        low, middle, high = self.spread[..., column]
        style: Any = {"color": colour, "rasterized": len(self.times) > 500}
        axes.fill_between(self.times, low, high, alpha=0.2, linewidth=0, **style)
        axes.plot(self.times, self.singles[:singles, :, column].T, lw=0.5, alpha=0.7, **style)
        axes.plot(self.times, middle, linewidth=1.6, marker="o" * (len(middle) == 1), **style)
        for kind, element, level in self.lines:
            if element == self.elements[column]:
                line: Any = _LINES[kind]
                axes.axhline(level, **line)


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
        if relative in ("unfished", "dynamic_b0") or (risk["total"] and len(elements) > 1):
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
            yield _OWN_LIMITS, element, limit * level


def plots(results: Results) -> Iterator[Plot]:
    runs = [run for run in simulated(results) if run.datasets("trajectories")]
    points = list(grouped(runs, lambda run: run.point.index).values())
    # Of a sweep, the two ends.
    for own in points[:: max(len(points) - 1, 1)]:
        scenarios = list(grouped(own, lambda run: run.scenario).values())
        shapes = [_shapes(members[0]) for members in scenarios]
        each = 1 + sum(len(shape[1]) > _FEW_ELEMENTS for shape in shapes[0].values())
        if each * len(scenarios) > _MAX_FIGURES and shapes.count(shapes[0]) == len(shapes):
            where = ["all scenarios" if len(scenarios) > 1 else "", place(own[0], False)]
            yield from _figures([run for run in own if run.weight], ", ".join(filter(None, where)))
        else:
            for members in scenarios:
                yield from _figures(members, place(members[0], len(scenarios) > 1))


def _shapes(run: Run) -> dict[str, tuple[int, tuple[str, ...]]]:
    return {
        name: (dataset.shape[1], element_names(dataset, 2))
        for name, dataset in run.datasets("trajectories").items()
        if not name.startswith(("observed_", "past_observed_"))
        and dataset.attrs["kind"] != "estimate"
    }


def _figures(runs: list[Run], where: str) -> Iterator[Plot]:
    procedures = grouped(runs, lambda run: run.procedure)
    styles = looks(procedures)
    rows: list[tuple[dict[str, _Band], int]] = []
    for variable in _shapes(runs[0]):
        bands = {name: _Band.of(own, variable) for name, own in procedures.items()}
        shown = np.any([band.spread.any(axis=(0, 1)) for band in bands.values()], axis=0)
        columns = np.flatnonzero(shown).tolist()
        if len(shown) <= _FEW_ELEMENTS:
            rows += [(bands, column) for column in columns]
            continue
        for part in _in_parts(columns, _MAX_PANELS):
            yield _by_area(variable, bands, part, styles, where)
    for some in _in_parts(rows, _MAX_ROWS):
        for names in _in_parts(list(procedures), _MAX_COLUMNS):
            yield _by_procedure(some, {name: styles[name] for name in names}, where)


def _in_parts(items: list[Any], most: int) -> list[list[Any]]:
    """As few parts as can be, of nearly equal size."""
    parts = -(-len(items) // most)
    size = -(-len(items) // max(parts, 1))
    return [items[part * size : (part + 1) * size] for part in range(parts)]


def _by_procedure(
    rows: list[tuple[dict[str, _Band], int]], styles: dict[str, Any], where: str
) -> Plot:
    size = len(styles)
    figure, grid = panels(len(rows) * size, size, 1.4, sharex=True)
    for row, (bands, column) in enumerate(rows):
        # Advice may be a catch under one procedure and an effort under the next.
        first: dict[str, Axes] = {}
        for axes, (name, style) in zip(grid[row * size :], styles.items(), strict=False):
            band = bands[name]
            if first.setdefault(band.label, axes) is axes:
                axes.set_ylabel(f"{band.label}\n{wrapped(band.elements[column], 22)}".strip())
            else:
                axes.sharey(first[band.label])
                axes.tick_params(labelleft=len(first) > 1)
            band.draw(axes, column, style["color"], singles=3)
            axes.set_title(wrapped(name, 28) if row == 0 else "")
            axes.set_xlabel("year" if row == len(rows) - 1 else "")
    legend(figure, _line_keys([band for bands, _ in rows for band in bands.values()]))
    return Plot(f"trajectories {where}", _caption("Trajectories", band, where), figure)


def _by_area(
    variable: str, bands: dict[str, _Band], columns: list[int], styles: dict[str, Any], where: str
) -> Plot:
    figure, grid = panels(len(columns), 5 if len(columns) > 12 or len(columns) % 5 == 0 else 4, 1.6)
    for axes, column in zip(grid, columns, strict=True):
        for name, band in bands.items():
            band.draw(axes, column, styles[name]["color"], singles=1)
        axes.set_title(wrapped(band.elements[column], 20))
    figure.supxlabel("year", fontsize="medium")
    figure.supylabel(band.label.replace("\n", " "), fontsize="medium")
    colours = {name: {"color": style["color"]} for name, style in styles.items()}
    legend(figure, keys(colours) | _line_keys(list(bands.values())))
    caption = _caption(f"Trajectories of {variable}", band, where)
    return Plot(
        f"trajectories {variable} {where}", f"{caption} Each panel has its own scale.", figure
    )


def _line_keys(bands: list[_Band]) -> dict[str, Any]:
    kinds = {kind for band in bands for kind, _, _ in band.lines}
    return keys({kind: style for kind, style in _LINES.items() if kind in kinds})


def _caption(subject: str, band: _Band, where: str) -> str:
    return (
        f"{subject}{f' ({where})' if where else ''}: the median and the 10th to 90th percentiles "
        f"of {counted(band.replicates, 'replicate')}. Thin lines are single replicates."
    )
