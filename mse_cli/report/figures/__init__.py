"""Figures, chosen by what a result file holds."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import matplotlib

from mse_cli.core.layout import Quantity
from mse_cli.errors import InputError, warn
from mse_cli.report.figures import (
    conditioning,
    envelopes,
    equilibria,
    estimates,
    feasibility,
    kobe,
    performance,
    sensitivity,
    sweeps,
    tuning,
)
from mse_cli.report.figures.canvas import STYLE, Plot
from mse_cli.report.summary import Report
from mse_cli.storage.datasets import free_name
from mse_cli.storage.reader import Results

_OF_STUDIES = (tuning, sensitivity, conditioning, equilibria, feasibility, sweeps)
# Without dates, the same result gives the same file.
_METADATA = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}


@dataclass(frozen=True)
class Picture:
    file_name: str
    caption: str
    content: bytes


def _plots(results: Results, few: bool) -> Iterator[Plot]:
    """`few` leaves out most of what the page's own charts show."""
    for kind in _OF_STUDIES:
        yield from kind.plots(results)
    yield from envelopes.plots(results, few)
    yield from estimates.plots(results)
    yield from () if few else kobe.plots(results)
    yield from performance.plots(results, few)


def pictures(report: Report, file_format: str, *, few: bool = False) -> Iterator[Picture]:
    """One at a time, so that only one figure is ever in memory."""
    taken: set[str] = set()
    for name, results in zip(report.names(), report.files, strict=True):
        prefix = f"{name}: " if len(report.files) > 1 else ""
        with results.reading(), matplotlib.rc_context(STYLE):
            for plot in _plots(results, few):
                words = re.sub(r"[\W_]+", "_", prefix + plot.name).strip("_").lower()
                taken.add(stem := free_name(words[:60], taken))
                content = _drawn(plot, file_format)
                yield Picture(f"{stem}.{file_format}", prefix + plot.caption, content)


def advice_picture(tables: Mapping[str, list[Quantity]], path: Path) -> bytes:
    if (file_format := path.suffix.lower().lstrip(".")) not in _METADATA:
        raise InputError(f"--figure {path}: must end in .png, .svg or .pdf")
    with matplotlib.rc_context(STYLE):
        if (figure := estimates.by_year(tables)) is None:
            raise InputError(f"--figure {path}: needs a fitted assessment, or --results")
        return _drawn(Plot("advice", "", figure), file_format)


def _drawn(plot: Plot, file_format: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(record=True, action="always") as caught:
        plot.figure.savefig(buffer, format=file_format, metadata=_METADATA[file_format])
    # An SVG holds its text as text, for the viewer's own fonts.
    if file_format != "svg" and any("missing from" in str(each.message) for each in caught):
        warn("the figures' font lacks some letters of the names; --figure-format svg keeps them")
    return buffer.getvalue()
