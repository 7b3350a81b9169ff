"""The titled blocks of a KPFM2 parameter file, and the cells in them."""

import math
import re
from dataclasses import dataclass

from mse_cli.errors import InputError, nearest
from mse_cli.formats.cells import Cell, Row, Sheet, as_text, is_comment, is_missing, looks_numeric

TITLES = (
    "SETUP",
    "SSMU.INFO",
    "WHALES",
    "SEALS",
    "PENGS",
    "FISH",
    "KRILL",
    "CATCH.SETUP",
    "FISHING.OPTION5.SETUP",
    "THRESHOLD.DENSITY",
    "AVAILABLE.FRACTION",
    "VMATRIX",
    "COMPETITION.MATRIX",
    "TIMESERIES",
)


def key(cell: Cell) -> str:
    """Titles and headers match whatever their case and punctuation."""
    return re.sub(r"[^a-z0-9]", "", str(cell).casefold())


@dataclass(frozen=True)
class Block:
    sheet: Sheet
    title: str
    title_row: Row
    rows: list[Row]

    def error(self, row: Row | None, message: str) -> InputError:
        return self.sheet.error(row or self.title_row, f"block {self.title}: {message}")

    def body(self, headers: int, count: int | None, what: str) -> list[Row]:
        """The rows under the header lines."""
        rows = self.rows[headers:]
        if not rows or len(rows) != (count or len(rows)):
            place = rows[count] if count and len(rows) > count else next(reversed(self.rows), None)
            raise self.error(place, f"has {len(rows)} rows, but needs {count or 'some'} ({what})")
        return rows

    def text(self, row: Row, column: int) -> str:
        return as_text(row.at(column))

    def maybe(self, row: Row, column: int, label: str) -> float | None:
        """None for NA."""
        value = self.sheet.number(row, column, f"block {self.title}: {label}")
        return None if math.isnan(value) else value

    def number(self, row: Row, column: int, label: str) -> float:
        if (value := self.maybe(row, column, label)) is None:
            cause = "the row ends early" if column >= len(row.cells) else "is missing"
            raise self.error(row, f"{label}: {cause}")
        return value

    def whole(self, row: Row, column: int, label: str, least: int = 1, most: int = 10_000) -> int:
        value = self.number(row, column, label)
        if value % 1 or not least <= value <= most:
            raise self.error(
                row, f"{label}: must be a whole number from {least} to {most:,}, not {value:g}"
            )
        return int(value)

    def check_width(self, row: Row, width: int) -> None:
        """Text may stray beyond a row's end, but a number there has slipped."""
        if any(map(looks_numeric, row.cells[width:])):
            raise self.error(row, f"has more than the {width} columns that SETUP implies")

    def numbers(self, row: Row, first: int, count: int, label: str) -> list[float]:
        self.check_width(row, first + count)
        return [self.number(row, first + i, f"{label} {i + 1}") for i in range(count)]


class SeasonalColumns:
    """A block whose two header lines give each column's name and season."""

    def __init__(self, block: Block) -> None:
        self._block, (names, seasons) = block, block.rows[:2]
        self.width = len(names.cells)
        self._columns: dict[tuple[str, float | None], int] = {}
        for column, name in list(enumerate(names.cells))[2:]:
            cell = seasons.cells[column] if column < len(seasons.cells) else ""
            stray = is_missing(cell) or not looks_numeric(cell)
            place = key(name), None if stray else block.number(seasons, column, "season")
            if place in self._columns and key(name):
                raise block.error(seasons, f"the column {name} is repeated in one season")
            self._columns[place] = column

    def column(self, name: str, season: int | None = None) -> int:
        place = key(name), None if season is None else season + 1.0
        if place not in self._columns:
            when = "" if season is None else f" for season {season + 1}"
            raise self._block.error(self._block.rows[0], f"has no column {name}{when}")
        return self._columns[place]


def split_blocks(sheet: Sheet) -> dict[str, Block]:
    titles = {key(title): title for title in TITLES} | {"penguins": "PENGS"}
    blocks: dict[str, Block] = {}
    rows: list[Row] = []
    for row in sheet.rows:
        first = key(row.cells[0])
        match = first if first in titles else None
        # The published files misspell a title.
        if not match and len(row.cells) == 1 and not looks_numeric(row.cells[0]):
            match = nearest(first, titles, cutoff=0.8)
        if match and not any(map(looks_numeric, row.cells)):
            title, rows = titles[match], []
            if title in blocks:
                raise blocks[title].error(
                    row, f"is repeated (first on line {blocks[title].title_row.line})"
                )
            blocks[title] = Block(sheet, title, row, rows)
        elif not is_comment(row.cells[0]):
            rows.append(row)
    lacking = [title for title in TITLES if title not in blocks and "OPTION5" not in title]
    if not blocks:
        raise InputError(f"{sheet.name}:1: is not a KPFM2 parameter file; it has no block SETUP")
    if lacking:
        last = list(blocks.values())[-1]
        raise last.error(sheet.rows[-1], f"the file ends here, and lacks {', '.join(lacking)}")
    return blocks
