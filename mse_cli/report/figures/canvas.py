"""What all figures share: their look, their panels and their legends."""

import math
import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mse_cli.errors import harmless

# Okabe & Ito's palette for colour-blind readers, with its faint yellow last.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000", "#F0E442")
_MARKERS = "osD^vPX*<"
WIDTH = 9.0  # inches
STYLE: Any = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9,
    "axes.formatter.limits": (-4, 5),
    "axes.formatter.useoffset": False,
    "font.size": 8.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "svg.fonttype": "none",
    "svg.hashsalt": "mse",
    "text.parse_math": False,  # a $ in a name is a dollar
    "text.usetex": False,
}


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    figure: Figure


def wrapped(text: str, width: int = 34) -> str:
    return textwrap.fill(harmless(text), width, break_on_hyphens=False)


def with_units(text: str, units: str, width: int = 34) -> str:
    return wrapped(f"{text} ({units})" if units else text, width)


def looks(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A colour and a marker for each name. No two pairs are alike among the first 72."""
    return {
        name: {"color": COLOURS[i % len(COLOURS)], "marker": _MARKERS[i % len(_MARKERS)]}
        for i, name in enumerate(dict.fromkeys(names))
    }


def panels(
    count: int, columns: int = 3, height: float = 2.4, **options: Any
) -> tuple[Figure, list[Axes]]:
    """A grid that is filled row by row."""
    columns = min(columns, count)
    rows = math.ceil(count / columns)
    width = WIDTH if count > 1 else WIDTH * 0.65
    figure = Figure((width, rows * height + 0.7), layout="constrained")
    grid = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in grid[count:]:
        spare.remove()
    for axes in grid[:count] if "subplot_kw" not in options else ():
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
            axis.set_major_formatter(FuncFormatter(_tick))
    return figure, grid[:count]


def _tick(value: float, position: int) -> str:
    """Each label is whole, so that no shared multiplier can be overlooked."""
    mantissa, _, power = f"{value + 0.0:.5e}".partition("e")
    if value == 0 or 1e-4 <= abs(value) < 1e6:
        return f"{value + 0.0:,.7g}"
    return f"{float(mantissa):g}e{int(power)}"


def year_axis(axes: Axes, label: str = "year") -> None:
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlabel(label)


def legend(figure: Figure, handles: Mapping[str, Artist]) -> None:
    if not handles:
        return
    labels = [wrapped(name, 40) for name in handles]
    widest = max(len(line) for label in labels for line in label.split("\n"))
    columns = max(1, int(figure.get_figwidth() * 15 // (widest + 8)))
    # The labels are set afterwards, since matplotlib drops those that begin with an underscore.
    made = figure.legend(
        list(handles.values()), ["x"] * len(labels), loc="outside upper center", ncols=columns
    )
    for text, label in zip(made.get_texts(), labels, strict=True):
        text.set_text(label)


def keys(styles: Mapping[str, Mapping[str, Any]]) -> dict[str, Artist]:
    return {name: Line2D([], [], **style) for name, style in styles.items()}


def name_ticks(axis: Any, names: Sequence[str], width: int = 24) -> None:
    """Names along a horizontal axis are turned if they would collide."""
    turned = axis.axis_name == "x" and len(names) * max(map(len, names)) > 28
    labels = [wrapped(name, width) for name in names]
    axis.set_ticks(range(len(names)), labels, rotation=90 * turned)
    if len(names) > 12:
        axis.set_tick_params(labelsize=7)


def is_numeric(values: Iterable[Any]) -> bool:
    return all(isinstance(x, int | float) and not isinstance(x, bool) for x in values)
