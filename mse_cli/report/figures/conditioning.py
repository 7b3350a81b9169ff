"""The model's past beside its targets, before and after the fit."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mse_cli.report.figures.canvas import COLOURS, Plot, keys, legend, panels, wrapped
from mse_cli.report.selection import grouped
from mse_cli.storage.reader import Results

_MAX_PANELS = 24
_STYLES: dict[str, Any] = {
    "target": {"color": "black", "marker": ".", "linestyle": "", "markersize": 3},
    "before": {"color": COLOURS[1], "linestyle": "--"},
    "after": {"color": COLOURS[0]},
}
_RANGE: Any = {"color": "0.7", "linewidth": 5}


def plots(results: Results) -> Iterator[Plot]:
    if results.study != "condition":
        return
    records = results.tables["fit"].records()
    groups = list(grouped(records, lambda r: f"{r['variable']} {r['element']}".strip()).items())
    relative = results.provenance.config["condition"]["relative"]
    for first in range(0, len(groups), _MAX_PANELS):
        some = groups[first : first + _MAX_PANELS]
        figure, grid = panels(len(some), 4, 1.6 if len(some) > 4 else 2.6)
        for axes, (title, own) in zip(grid, some, strict=True):
            own = sorted(own, key=lambda record: record["year"])
            column = {name: np.array([record[name] for record in own]) for name in own[0]}
            axes.vlines(column["year"], column["min"], column["max"], **_RANGE)
            for name, style in _STYLES.items():
                axes.plot(
                    column["year"],
                    column[name],
                    **({"marker": "."} if len(own) < 2 else {}) | style,
                )
            axes.xaxis.set_major_formatter("{x:g}")
            axes.set_title(wrapped(title, 24))
            axes.set_ylabel("" if relative else wrapped(own[0]["units"], 20))
        figure.supxlabel("year", fontsize="medium")
        if relative:
            figure.supylabel("ratio to the starting year", fontsize="medium")
        legend(figure, keys(_STYLES | {"range": _RANGE}))
        yield Plot("conditioning", "The model before and after the fit, and its targets.", figure)
