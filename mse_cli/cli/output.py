"""Results go to standard output or a file, and everything else to standard error."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import click

from mse_cli.config.files import replacing
from mse_cli.errors import harmless

if TYPE_CHECKING:
    from mse_cli.report.document import Document
    from mse_cli.storage.tidy import Tidy

_WIDTH_OF_A_FILE = 160


def say(message: str) -> None:

    click.echo(harmless(message), err=True)


@contextmanager
def opened(path: Path | None) -> Iterator[TextIO]:
    if path is None:
        yield sys.stdout
        sys.stdout.flush()
        return
    with (
        replacing(path) as draft,
        draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as stream,
    ):
        yield stream


def emit(
    style: str, stream: TextIO, document: Callable[[], "Document"], table: Callable[[], "Tidy"]
) -> None:
    from mse_cli.report import writing

    writing.emit(style, stream, document, table, width_of(stream))


def width_of(stream: TextIO) -> int:
    return max(shutil.get_terminal_size().columns, 40) if stream.isatty() else _WIDTH_OF_A_FILE


def quoted(path: Path) -> str:
    return f'"{path}"' if " " in str(path) else str(path)
