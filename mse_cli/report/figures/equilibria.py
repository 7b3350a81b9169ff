"""The long-run yield, SSB and risk against F, with the reference points."""

from collections.abc import Iterator

import numpy as np

from mse_cli.report.figures.canvas import COLOURS, Plot, keys, legend, panels, wrapped
from mse_cli.report.selection import grouped
from mse_cli.storage.reader import Results

_PANELS = {"yield": "long-run yield", "ssb": "SSB", "recruits": "recruits"}
_POINTS = {"f_msy": "-", "f_p05": "--", "f_lim": ":"}


def plots(results: Results) -> Iterator[Plot]:
    if results.study != "refpoints":
        return
    points = {
        (x["scenario"], x["quantity"]): x["value"]
        for x in results.tables["reference_points"].records()
    }
    for scenario, records in grouped(
        results.tables["curves"].records(), lambda x: x["scenario"]
    ).items():
        figure, grid = panels(4, 2, 2.6)
        runs = grouped(records, lambda record: record["run"])
        for colour, own in zip(COLOURS, runs.values(), strict=False):
            column = {name: np.array([record[name] for record in own]) for name in own[0]}
            for axes, name in zip(grid, _PANELS, strict=False):
                axes.fill_between(
                    column["f"],
                    column[f"{name}_p05"],
                    column[f"{name}_p95"],
                    color=colour,
                    alpha=0.12,
                    lw=0,
                )
                axes.plot(column["f"], column[f"{name}_p50"], color=colour)
            grid[3].plot(column["f"], column["risk"], color=colour)
        for axes, label in zip(
            grid, [*_PANELS.values(), "chance of SSB at or below B_lim"], strict=True
        ):
            axes.set(xlabel="target F", ylabel=wrapped(label, 22))
            for name, style in _POINTS.items():
                axes.axvline(points[scenario, name], color="black", linestyle=style, linewidth=0.8)
        grid[0].axvspan(
            points[scenario, "f_msy_lower"], points[scenario, "f_msy_upper"], color="0.9", zorder=0
        )
        for axes, level in ((grid[1], points[scenario, "b_limit"]), (grid[3], 0.05)):
            axes.axhline(level, color="0.4", linewidth=0.8)
        lines = {name: {"color": "black", "linestyle": style} for name, style in _POINTS.items()}
        legend(
            figure,
            keys({name: {"color": x} for name, x in zip(runs, COLOURS, strict=False)} | lines),
        )
        caption = (
            f"Medians and 5th to 95th percentiles in the long run ({scenario}): with no errors "
            "(plain), with the error in F (error), and with the trigger too (rule). The grey band "
            "is the range of F_MSY."
        )
        yield Plot(f"reference points {scenario}", caption, figure)
