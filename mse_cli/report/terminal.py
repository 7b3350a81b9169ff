"""A document as plain text. A table that is too wide continues below; nothing is cut."""

import re
import textwrap
import unicodedata
from collections.abc import Iterator
from itertools import groupby, zip_longest

from mse_cli.errors import harmless
from mse_cli.report.document import Document, Grid

_GAP = "   "


def render(document: Document, width: int) -> str:
    lines = [harmless(document.title)]
    lines += [line for text in document.introduction for line in _wrapped(text, width)]
    for section in document.findings + document.diagnostics:
        lines.append("")
        lines += _wrapped(section.title, width)
        if section.grid and section.grid.rows:
            lines += _grid(section.grid, width)
            lines += [""] * bool(section.notes)
        lines += [line for note in section.notes for line in _wrapped(note, width)]
        for entry in section.definitions:
            lines += [f"  {line}" for line in _wrapped(f"{entry.term}: {entry.form}", width - 2)]
            lines += [f"      {line.strip()}" for line in _wrapped(entry.meaning, width - 6)]
    return "".join(f"{line.rstrip()}\n" for line in lines)


def _wrapped(text: str, width: int) -> list[str]:
    wrapper = textwrap.TextWrapper(
        width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return [line for part in harmless(text).split("\n") for line in wrapper.wrap(part)]


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    return len(text) + wide - sum(unicodedata.combining(letter) > 0 for letter in text)


def _grid(grid: Grid, width: int) -> Iterator[str]:
    titles = [harmless(title).split("\n")[::-1] for title in grid.labels + grid.columns]
    header = [list(line) for line in zip_longest(*titles, fillvalue="")][::-1]
    body = [
        [harmless(text).replace("\n", "\\n") for text in row.labels + [c.text for c in row.cells]]
        for row in grid.rows
    ]
    stub, indent = len(grid.labels), "  " * any(row.group for row in grid.rows)
    _align_errors(body, stub)
    widths = [max(map(_width, column)) for column in zip(*header, *body, strict=True)]

    def line(texts: list[str], columns: list[int]) -> str:
        padding = {i: " " * (widths[i] - _width(texts[i])) for i in columns}
        cells = (texts[i] + padding[i] if i < stub else padding[i] + texts[i] for i in columns)
        return indent + _GAP.join(cells)

    for number, part in enumerate(_parts(widths, stub, width - len(indent))):
        columns = [*range(stub), *part]
        yield from [""] * bool(number)
        if any(map(any, header)):
            yield from (line(texts, columns) for texts in header)
            yield "-" * _width(line(header[-1], columns))
        for group, rows in groupby(zip(grid.rows, body, strict=True), lambda pair: pair[0].group):
            yield from _wrapped(group, width)
            yield from (line(texts, columns) for _, texts in rows)


def _align_errors(body: list[list[str]], stub: int) -> None:
    """Pad each column so that the values line up before their ±."""
    for column in range(stub, len(body[0])):
        tails = [len("".join(texts[column].partition(" ±")[1:])) for texts in body]
        if all(re.fullmatch(r"[^ ]*( ± [^ ]+)?", texts[column]) for texts in body):
            for texts, tail in zip(body, tails, strict=True):
                texts[column] += " " * (max(tails) - tail)


def _parts(widths: list[int], stub: int, width: int) -> list[list[int]]:
    parts: list[list[int]] = [[]]
    for column in range(stub, len(widths)):
        used = sum(widths[i] + len(_GAP) for i in [*range(stub), *parts[-1]])
        if parts[-1] and used + widths[column] > width:
            parts.append([])
        parts[-1].append(column)
    return parts
