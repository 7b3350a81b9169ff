"""Responses to the parameters: tornadoes, wheels and global indices."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from mse_cli.core.estimates import WEIGHTED
from mse_cli.report.figures.canvas import COLOURS, Plot, legend, looks, name_ticks, panels, wrapped
from mse_cli.report.selection import grouped
from mse_cli.storage.reader import Results

_MAX_PANELS = 12
Records = list[dict[str, Any]]


def plots(results: Results) -> Iterator[Plot]:
    name = next((name for name in ("responses", "indices") if name in results.tables), None)
    if name is None or not (table := results.tables[name]).rows:
        return
    scenarios = grouped(table.records(), lambda record: record["scenario"])
    records = scenarios.get(WEIGHTED, next(iter(scenarios.values())))
    if name == "responses":
        yield from _bars(records, "procedure", "tornado", table.title, "response")
        for procedure, own in grouped(records, lambda record: record["procedure"]).items():
            yield from _wheels(procedure, own)
    else:
        for procedure, own in grouped(records, lambda record: record["procedure"]).items():
            yield from _bars(
                own, "index", f"indices {procedure}", f"{procedure}. {table.title}", ""
            )


def _measure(record: dict[str, Any]) -> str:
    return f"{record['statistic']} {record['element']}".strip()


def _responds(records: Records) -> bool:
    return any(abs(record["value"]) > 0 for record in records)


def _left_out(records: Records) -> str:
    still = [name for name, own in grouped(records, _measure).items() if not _responds(own)]
    return f" Left out, with no response at all: {', '.join(still)}." if still else ""


def _by_measure(records: Records) -> Iterator[list[tuple[str, Records]]]:
    """The panels of each figure."""
    measures = [pair for pair in grouped(records, _measure).items() if _responds(pair[1])]
    for first in range(0, len(measures), _MAX_PANELS):
        yield measures[first : first + _MAX_PANELS]


def _bars(records: Records, series: str, name: str, title: str, label: str) -> Iterator[Plot]:
    styles = looks(record[series] for record in records)
    count = len({record["parameter"] for record in records})
    for measures in _by_measure(records):
        columns = 2 if len(measures) == 4 else 3
        figure, grid = panels(len(measures), columns, 0.9 + count * (0.1 + 0.02 * len(styles)))
        for axes, (measure, own) in zip(grid, measures, strict=True):
            _ranked_bars(axes, own, series, styles)
            axes.set(title=wrapped(measure), xlabel=label)
        legend(figure, {key: Patch(color=style["color"]) for key, style in styles.items()})
        caption = f"{title}, largest first. Lines are two standard errors.{_left_out(records)}"
        yield Plot(name, caption, figure)


def _ranked_bars(axes: Axes, records: Records, series: str, styles: dict[str, Any]) -> None:
    sizes = {
        name: np.abs(np.nan_to_num([record["value"] for record in own])).max()
        for name, own in grouped(records, lambda record: record["parameter"]).items()
    }
    order, height = sorted(sizes, key=lambda name: -sizes[name]), 0.8 / len(styles)
    for index, (key, style) in enumerate(styles.items()):
        own = [record for record in records if record[series] == key]
        y = [order.index(record["parameter"]) - 0.4 + (index + 0.5) * height for record in own]
        values, errors = (np.array([r[column] for r in own]) for column in ("value", "std_error"))
        axes.barh(y, values, height, color=style["color"])
        axes.hlines(y, values - 2 * errors, values + 2 * errors, color="black", linewidth=0.4)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.locator_params(axis="x", nbins=3)
    name_ticks(axes.yaxis, order)
    axes.set_ylim(len(order) - 0.5, -0.5)


def _wheels(procedure: str, records: Records) -> Iterator[Plot]:
    """One spoke for each parameter, in the same place on every wheel."""
    parameters = list(dict.fromkeys(record["parameter"] for record in records))
    if len(parameters) < 3:
        return
    angles = dict(
        zip(parameters, np.arange(len(parameters)) / len(parameters) * 2 * np.pi, strict=True)
    )
    for measures in _by_measure(records):
        figure, grid = panels(len(measures), 4, 2.4, subplot_kw={"projection": "polar"})
        for axes, (measure, own) in zip(grid, measures, strict=True):
            values = np.nan_to_num([record["value"] for record in own])
            clear = abs(values) > 2 * np.nan_to_num([record["std_error"] for record in own])
            colours = np.where(clear, np.where(values > 0, COLOURS[5], COLOURS[0]), "#bbbbbb")
            spokes = [angles[record["parameter"]] for record in own]
            axes.bar(spokes, abs(values), 5.5 / len(parameters), color=colours)
            axes.set_xticks(list(angles.values()), [wrapped(x, 9) for x in angles], fontsize=6.5)
            axes.tick_params(pad=-1)
            axes.grid(visible=False)
            axes.set(yticks=[], ylim=(0, abs(values).max() or 1))
            axes.set_title(f"{wrapped(measure, 24)}\nrim: {abs(values).max():.2g}")
        meanings = {
            "rises": COLOURS[5],
            "falls": COLOURS[0],
            "within two standard errors": "#bbbbbb",
        }
        legend(figure, {name: Patch(color=colour) for name, colour in meanings.items()})
        caption = f"The size of each response under {procedure}, with a spoke for each parameter."
        yield Plot(f"wheels {procedure}", caption + _left_out(records), figure)
