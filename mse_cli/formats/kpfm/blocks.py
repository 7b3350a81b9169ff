"""The titled blocks of a KPFM2 parameter file, and the cells in them."""

import math
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from mse_cli.errors import InputError, nearest, warn
from mse_cli.formats.cells import (
    MISSING_CODES,
    Cell,
    Row,
    Sheet,
    as_text,
    is_comment,
    is_error,
    is_missing,
    looks_numeric,
)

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
        cell = self.text(row, column)
        if is_error(cell) or -value in MISSING_CODES:
            raise self.error(row, f"{label}: '{cell}' is not a value; write a number, or NA")
        if self.sheet.looks_grouped(row.at(column)):
            meant = f"write {value:g}, or {1000 * value:.0f} if the point groups thousands"
            raise self.error(row, f"{label}: '{cell}' can be read in two ways; {meant}")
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
            raise self.error(row, f"has more than the {width} columns of its header")

    def numbers(self, row: Row, columns: Iterable[int], label: str) -> list[float]:
        return [self.number(row, column, f"{label} {i}") for i, column in enumerate(columns, 1)]

    def order(self, labels: list[tuple[Row, int]], patterns: list[str]) -> list[int]:
        """Which label each pattern stands for. Labels of a user's own are taken in order."""
        keys = [key(row.at(column)) for row, column in labels]
        found = [[i for i, own in enumerate(keys) if re.fullmatch(x, own)] for x in patterns]
        if all(len(own) == 1 for own in found) and len({own[0] for own in found}) == len(found):
            return [own[0] for own in found]
        for place, own in enumerate(found):
            for row, column in (labels[i] for i in own if i != place):
                cause = "is repeated or out of order, and the other labels do not settle the order"
                raise self.error(row, f"'{self.text(row, column)}' {cause}")
        return list(range(len(patterns)))

    def columns(self, first: int, patterns: list[str], idle: str = "") -> list[int]:
        """The columns under one line of labels. The others are named, unless they are `idle`."""
        header = self.rows[0]
        labels = [(header, column) for column in range(first, len(header.cells))]
        found = [first + index for index in self.order(labels, patterns)]
        self.name_unused([*range(first), *found], self.rows[1:], idle)
        return found

    def name_unused(self, used: Collection[int], rows: list[Row], idle: str = "") -> None:
        header = self.rows[0]
        for row in rows:
            self.check_width(row, max(len(header.cells), max(used) + 1))
        for column in range(max(len(row.cells) for row in rows)):
            title = self.text(header, column)
            filled = any(not is_missing(row.at(column)) for row in rows)
            if filled and column not in used and not (idle and key(title) == idle):
                named = f"the column '{title}'" if title else f"column {column + 1}"
                warn(str(self.error(header, f"{named} is not used")))


class SeasonalColumns:
    """A block whose two header lines give each column's name and season."""

    def __init__(self, block: Block) -> None:
        self._block, (names, seasons) = block, block.rows[:2]
        self._columns: dict[tuple[str, float | None], int] = {}
        for column, name in list(enumerate(names.cells))[2:]:
            cell = seasons.cells[column] if column < len(seasons.cells) else ""
            stray = is_missing(cell) or not looks_numeric(cell)
            place = key(name), None if stray else block.number(seasons, column, "season")
            if place in self._columns and key(name):
                raise block.error(seasons, f"the column {name} is repeated in one season")
            self._columns[place] = column

    def name_unused(self, once: Iterable[str], seasonal: Iterable[str], seasons: int) -> None:
        known: set[tuple[str, float | None]] = {(key(name), None) for name in once}
        known |= {(key(name), season + 1) for name in seasonal for season in range(seasons)}
        used = [column for place, column in self._columns.items() if place in known]
        self._block.name_unused([0, 1, *used], self._block.rows[2:])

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
