"""The cells of a CSV, text or xlsx file, and the numbers in them."""

import csv
import io
import math
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from mse_cli.config.files import decode
from mse_cli.errors import InputError, unknown

MAX_CELLS = 5_000_000
MAX_UNPACKED_MEGABYTES = 500

Cell = str | float

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "\N{EN DASH}", "."}
_SPACED = re.compile(r"[-+]?\d{1,3}([ '\u00a0\u202f\u2019]\d{3})+([.,]\d+)?")
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other}]\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


class Row(NamedTuple):
    line: int
    cells: list[Cell]  # trimmed, without the empty ones at the end


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[Row]  # without the empty ones
    separator: str = ""

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.name}:{row.line}: {message}")

    def number(self, row: Row, column: int, label: str) -> float:
        """The number in a cell, or NaN for an empty or NA one."""
        cell = row.cells[column] if column < len(row.cells) else ""
        if isinstance(cell, float):
            return cell
        if is_missing(cell):
            return math.nan
        text, marks = _tidied(cell), self._decimal_marks
        readings = [mark for mark, form in _WRITTEN_WITH.items() if form.fullmatch(text)]
        if not readings:
            raise self.error(row, f"{label}: expected a number, not '{cell[:60]}'")
        mark = readings[0]
        if _EITHER_WAY.fullmatch(text):
            if len(marks) == 1:
                (mark,) = marks
            elif marks or "," in text or self.separator == ";":
                raise self.error(
                    row,
                    f"{label}: the mark in '{cell}' may be decimal or may group thousands; "
                    "save the numbers with one decimal mark and no thousands separator",
                )
        value = float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        if not math.isfinite(value):
            raise self.error(row, f"{label}: '{cell[:60]}' is too large")
        return value

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks shown by the numbers that can be read in only one way."""
        texts = {_tidied(c) for row in self.rows for c in row.cells if isinstance(c, str)}
        return {
            mark
            for mark, other in (".,", ",.")
            if any(
                _WRITTEN_WITH[mark].fullmatch(text) and not _WRITTEN_WITH[other].fullmatch(text)
                for text in texts
            )
        }


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.casefold() in _MISSING


def looks_numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or any(
        form.fullmatch(_tidied(cell)) for form in _WRITTEN_WITH.values()
    )


def _tidied(cell: str) -> str:
    text = cell.replace("\N{MINUS SIGN}", "-")
    return re.sub(r"[^-+\d.,]", "", text) if _SPACED.fullmatch(text) else text


def read_sheet(content: bytes, name: str, sheet: str | None = None) -> Sheet:
    if content.startswith(b"PK\x03\x04"):
        return _read_workbook(content, name, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is an old or locked Excel file; save it as xlsx or CSV")
    if sheet is not None:
        raise InputError(f"{name}: is not a workbook, so it has no sheet '{sheet}'")
    text = decode(content, name)
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    try:
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        rows = _filled(name, ((reader.line_num, cells) for cells in reader))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{name}: is not a readable table: {error}") from None
    return Sheet(name, rows, separator)


def _separator(text: str) -> str:
    """Commas come late, since they may be decimal marks."""
    lines = [line.strip(" ") for line in re.sub(r'"[^"\n]*"', "x", text[:200_000]).split("\n")]
    lines = [line for line in lines if line and not line.startswith("#")]
    spaced = [line for line in lines if re.search(r"\d +[-\d]", line)]
    for separator in "\t;|,":
        if 2 * sum(separator in line for line in lines) > len(lines):
            return separator
    if 2 * len(spaced) > len(lines):
        return " "
    return max(",;\t", key=lambda separator: sum(separator in line for line in lines))


def _filled(name: str, lines: Iterable[tuple[int, Iterable[object]]]) -> list[Row]:
    rows, count = [], 0
    for line, values in lines:
        cells = [_cell(value) for value in values]
        count += len(cells) or 1
        if count > MAX_CELLS:
            raise InputError(f"{name}:{line}: has more than the limit of {MAX_CELLS:,} cells")
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(Row(line, cells))
    return rows


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip().strip("\ufeff\u200b")


def _read_workbook(content: bytes, name: str, wanted: str | None) -> Sheet:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            found = dict(_worksheets(content, name, wanted))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many libraries, in many ways
        raise InputError(f"{name}: is not a readable xlsx workbook ({error})") from None
    tables = {
        title: rows
        for title, rows in found.items()
        if sum(any(map(looks_numeric, row.cells)) for row in rows) > (len(found) > 1)
    }
    if len(tables) > 1:
        titles = ", ".join(tables)
        raise InputError(f"{name}: several sheets hold numbers ({titles}); name one as `sheet`")
    return Sheet(name, next(iter(tables.values()), []))


def _worksheets(content: bytes, name: str, wanted: str | None) -> Iterator[tuple[str, list[Row]]]:
    import openpyxl

    size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if size > MAX_UNPACKED_MEGABYTES * 1_000_000:
        raise InputError(f"{name}: unpacks to more than the limit of {MAX_UNPACKED_MEGABYTES} MB")
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
        for computed in (True, False)
    )
    if wanted is not None and wanted not in values.sheetnames:
        raise InputError(f"{name}: {unknown('sheet', wanted, values.sheetnames)}")
    for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
        if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible"):
            # Some programs store a wrong size, which would cut the sheet short.
            sheet.reset_dimensions()
            written.reset_dimensions()
            # A formula that was never calculated must not pass for an empty cell.
            rows = (
                [text if cell.value is None and cell.data_type != "str" else cell.value
                 for cell, text in zip(*pair, strict=True)]
                for pair in zip(sheet.iter_rows(), written.values, strict=True)
            )  # fmt: skip
            yield sheet.title, _filled(name, enumerate(rows, 1))
