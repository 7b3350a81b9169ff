"""A document as Markdown that can be pasted into a paper."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from urllib.parse import quote

from mse_cli.config.files import relative_path
from mse_cli.errors import harmless
from mse_cli.report.document import Document, Grid


def render(document: Document) -> str:
    blocks = [f"# {_text(document.title)}", *map(_paragraph, document.introduction)]
    for section in document.findings + document.diagnostics:
        if section.title:
            blocks.append(f"## {_text(section.title)}")
        if section.grid and section.grid.rows:
            blocks.append("\n".join(_table(section.grid)))
        blocks += map(_described if section.definitions else _paragraph, section.notes)
        if section.definitions:
            rows = [
                f"| `{entry.term}` | {_text(entry.form)} | {_described(entry.meaning)} |"
                for entry in section.definitions
            ]
            blocks.append("\n".join(["| key | value | meaning |", "|:--|:--|:--|", *rows]))
    return "\n\n".join(blocks) + "\n"


def figures(captions: Mapping[Path, str], folder: Path) -> str:
    """Links to saved figures, for a document in `folder`."""
    return "".join(
        f"\n![Figure {number}]({quote(relative_path(path, folder))})\n\n"
        f"Figure {number}. {_text(caption)}\n"
        for number, (path, caption) in enumerate(captions.items(), 1)
    )


def _text(text: str) -> str:
    """Underscores inside a word are not markup, so they stay readable."""
    markup = r"[\\`*\[\]<>|$&~#]|(?<![^\W_])_|_(?![^\W_])"
    return re.sub(markup, r"\\\g<0>", harmless(text).replace("\n", " "))


def _described(text: str) -> str:
    """A class's own description, in which backticks mark code."""
    parts = re.split(r"(`[^`|]+`)", harmless(text))
    return "".join(part if index % 2 else _text(part) for index, part in enumerate(parts))


def _paragraph(text: str) -> str:
    return re.sub(r"^(\d*)([-+=.)])(?=\s)", r"\1\\\2", _text(text))


def _table(grid: Grid) -> Iterator[str]:
    def line(texts: list[str]) -> str:
        return "| " + " | ".join(map(_text, texts)) + " |"

    grouped = any(row.group for row in grid.rows)
    used = [i for i in range(len(grid.labels)) if any(row.labels[i] for row in grid.rows)]
    yield line([""] * grouped + [grid.labels[i] for i in used] + grid.columns)
    yield "|" + ":--|" * (grouped + len(used)) + "--:|" * len(grid.columns)
    previous = None
    for row in grid.rows:
        group = [row.group if row.group != previous else ""] * grouped
        yield line(group + [row.labels[i] for i in used] + [cell.text for cell in row.cells])
        previous = row.group
