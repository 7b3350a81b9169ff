"""Results go to standard output or a file, and everything else to standard error."""

import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

import click

from mse_cli.errors import InputError, harmless

if TYPE_CHECKING:
    from mse_cli.report.document import Document
    from mse_cli.storage.tidy import Tidy

_WIDTH_OF_A_FILE = 160


def say(message: str) -> None:

    click.echo(harmless(message), err=True)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a draft to write, so that the file appears only when it is whole."""
    from mse_cli.config.files import move_over

    special = path.exists() and not path.is_file()
    draft = path if special else path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if not special:
            move_over(draft, path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        if not special and draft.exists():
            draft.unlink()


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
    from mse_cli.report import exports

    if style in ("csv", "json"):
        (exports.write_csv if style == "csv" else exports.write_json)(table(), stream)
    else:
        write_document(style, stream, document())


def write_document(style: str, stream: TextIO, document: "Document") -> None:
    from mse_cli.report import markdown, terminal

    if style == "md":
        stream.write(markdown.render(document))
    else:
        width = shutil.get_terminal_size().columns if stream.isatty() else _WIDTH_OF_A_FILE
        stream.write(terminal.render(document, max(width, 40)))
