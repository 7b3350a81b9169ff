"""The cells of a table, and the numbers in them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mse_cli.errors import InputError, warn

MAX_CELLS = 5_000_000

Cell = str | float
MISSING_CODES = (99, 99.9, 99.99, 999, 999.9, 9999, 99999, 999999, 9999999)  # with either sign

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\N{EN DASH}", "."}
# As Excel and LibreOffice write them, in any language.
_ERROR = re.compile(r"#(N/A|NV|[^\W\d_][\w/. ]*[!?]|[¡¿].*|#{3,})|Err:\d+")
_SPACED = re.compile(r"[-+]?\d{1,3}([ '\u00a0\u202f\u2019]\d{3})+([.,]\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Share(float):
    """A workbook's number that is shown as per cent: 0.4 for 40%."""


class Row(NamedTuple):
    line: int
    cells: list[Cell]  # trimmed, without the empty ones at the end
    width: int | None = None  # of a line of text, with those
    named: bool = False  # its first cell is quoted and a number is not, as R writes a row's name
    lines: list[int] | None = None  # of each cell, in a table that has been turned

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return sum(cell != "" for cell in self.cells)

    @property
    def has_numbers(self) -> bool:
        return any(map(looks_numeric, self.cells))


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[Row]  # without the empty ones
    separator: str = ""

    def place(self, row: Row, column: int = 0) -> str:
        return f"{self.name}:{row.lines[column] if row.lines else row.line}"

    def error(self, row: Row, message: str, column: int = 0) -> InputError:
        return InputError(f"{self.place(row, column)}: {message}")

    def number(self, row: Row, column: int, label: str) -> float:
        """The number in a cell, or NaN for an empty or NA one."""
        cell = row.at(column)
        if isinstance(cell, float):
            return cell
        if is_missing(cell):
            return math.nan
        text = _tidied(cell)
        readings = [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(text)]
        if not readings:
            raise self.error(
                row, f"{label}: expected a number, not '{cell[:60]}'{_hint(cell)}", column
            )
        mark = (
            self._decimal_mark(row, column, label) if _EITHER_WAY.fullmatch(text) else readings[0]
        )
        value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        if not math.isfinite(value):
            raise self.error(row, f"{label}: '{cell[:60]}' is too large", column)
        return value / 100 if cell.endswith("%") else value

    def looks_grouped(self, cell: Cell) -> bool:
        """Such as 200.000, where no number shows that decimals are padded to three places."""
        found = re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", cell) if isinstance(cell, str) else None
        return bool(found) and not self._pads_decimals

    @cached_property
    def _pads_decimals(self) -> bool:
        return any(re.fullmatch(r"-?(0|\d{4,})\.\d\d0", text) for text in self._texts)

    def _decimal_mark(self, row: Row, column: int, label: str) -> str:
        cell, marks = str(row.at(column)), self._decimal_marks
        if len(marks) == 1:
            return next(iter(marks))
        # Where a point groups thousands, commas are decimal and so do not separate columns.
        if not marks and "." in cell and self.separator == ",":
            return "."
        doubt = f"{label}: the mark in '{cell}' may be decimal or may group thousands"
        if marks or "," in cell or self.separator == ";" or self._may_group_thousands:
            cure = "save the numbers with one decimal mark and no thousands separator"
            raise self.error(row, f"{doubt}; {cure}, or with a fourth decimal", column)
        if label not in self._doubted:
            self._doubted.add(label)
            warn(f"{self.place(row, column)}: {doubt}; it is read as decimal")
        return "."

    @cached_property
    def _doubted(self) -> set[str]:
        return set()

    @cached_property
    def _texts(self) -> set[str]:
        return {_tidied(c) for row in self.rows for c in row.cells if isinstance(c, str)}

    @cached_property
    def _may_group_thousands(self) -> bool:
        """Amounts are rounded to end in 0, which decimals seldom all do. No year is grouped."""
        return all(text.endswith("0") for text in filter(_EITHER_WAY.fullmatch, self._texts)) and (
            not any(re.fullmatch(r"(?!(19|20)\d\d$)\d{4,}", text) for text in self._texts)
        )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks shown by the numbers that can be read in only one way."""
        return {
            mark
            for mark, other in (".,", ",.")
            if any(
                _WRITTEN_WITH[mark].fullmatch(text) and not _WRITTEN_WITH[other].fullmatch(text)
                for text in self._texts
            )
        }


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _MISSING


def is_error(cell: Cell) -> bool:
    return isinstance(cell, str) and bool(_ERROR.fullmatch(cell))


def is_share(cell: Cell) -> bool:
    """Whether the cell has a per cent sign of its own."""
    return isinstance(cell, Share) or as_text(cell).endswith("%")


def is_comment(cell: Cell) -> bool:
    if not isinstance(cell, str) or not cell.startswith("#"):
        return False
    return not is_error(cell) or set(cell) == {"#"}


def looks_numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or any(
        form.fullmatch(_tidied(cell)) for form in _WRITTEN_WITH.values()
    )


def as_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell


def _hint(cell: str) -> str:
    if cell.startswith("="):
        return "; the formula has not been calculated, so open the workbook and save it again"
    return ", which is a spreadsheet's error" if is_error(cell) else ""


def _tidied(cell: str) -> str:
    text = cell.replace("\N{MINUS SIGN}", "-").removesuffix("%").rstrip()
    return re.sub(r"[^-+\d.,]", "", text) if _SPACED.fullmatch(text) else text


def filled_rows(name: str, lines: Iterable[tuple[int, Iterable[object]]]) -> list[Row]:
    rows, count = [], 0
    for line, values in lines:
        cells = [_cell(value) for value in values]
        count += (width := len(cells)) or 1
        if count > MAX_CELLS:
            raise InputError(f"{name}:{line}: has more than the limit of {MAX_CELLS:,} cells")
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(line, cells, width))
    return rows


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value if isinstance(value, Share) else float(value)
    return "" if value is None else str(value).strip().strip("\ufeff\u200b")
