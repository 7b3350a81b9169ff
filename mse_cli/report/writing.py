"""Write a report in one of its formats."""

from collections.abc import Callable
from pathlib import Path
from typing import TextIO

import h5py

from mse_cli.config.files import replacing
from mse_cli.errors import InputError
from mse_cli.report import exports, markdown, terminal
from mse_cli.report.document import Document
from mse_cli.report.summary import Report
from mse_cli.storage.tidy import Tidy

_ENDINGS = {
    ".html": "html",
    ".htm": "html",
    ".md": "md",
    ".csv": "csv",
    ".json": "json",
    ".txt": "table",
}


def style_of(path: Path | None) -> str | None:
    """What a file's ending implies. A result file is refused."""
    if path and path.is_file() and h5py.is_hdf5(path):
        raise InputError(f"{path}: is a result file, and a report must not replace it")
    return _ENDINGS.get(path.suffix.lower()) if path else None


def write(report: Report, style: str, stream: TextIO, width: int = 160) -> None:
    if style == "html":
        from mse_cli.report import page

        stream.write(page.render(report))
    else:
        emit(style, stream, report.document, report.tidy, width)


def emit(
    style: str,
    stream: TextIO,
    document: Callable[[], Document],
    table: Callable[[], Tidy],
    width: int,
) -> None:
    if style in ("csv", "json"):
        (exports.write_csv if style == "csv" else exports.write_json)(table(), stream)
    else:
        stream.write(
            markdown.render(document()) if style == "md" else terminal.render(document(), width)
        )


def write_report(report: Report, path: Path) -> None:
    if (style := style_of(path)) is None:
        raise InputError(f"{path}: must end in {', '.join(_ENDINGS)}")
    with (
        replacing(path) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
    ):
        write(report, style, stream)
