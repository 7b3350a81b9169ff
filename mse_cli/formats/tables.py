"""Users' tables of named columns: the one reader for stocks, samples, targets and real data."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mse_cli.config.files import read_data
from mse_cli.errors import InputError, nearest, warn
from mse_cli.formats.cells import Row, Sheet, as_text
from mse_cli.formats.layouts import PLUS_GROUP, arrange, label_number
from mse_cli.formats.sheets import read_sheet
from mse_cli.formats.units import PERCENT, split_units, unit_of

_Numbers = NDArray[np.float64]
_CODES = np.array([99, 99.9, 99.99, 999, 999.9, 9999, 99999, 999999, 9999999])
_MISSPELT = 0.8  # as alike as this, an unknown column is a slip and not another column


def column_key(title: object) -> str:
    """Headers match in any letter case, and with spaces or hyphens for underscores."""
    return re.sub(r"[\s_-]+", "_", str(title).strip()).casefold()


class Table:
    """Columns under a header. A title, comments and empty rows are passed over."""

    def __init__(self, sheet: Sheet, path: Path | None = None) -> None:
        self.sheet, self.path = sheet, path
        found = arrange(sheet)
        self.header_row, self.rows = found.header, found.rows
        self.titles: dict[str, str] = {}  # by key, as typed but without units
        self._units: dict[str, str] = {}
        self._columns: dict[str, int] = {}
        self._name_columns(found.units)
        self._numbers: dict[str, _Numbers] = {}

    def __fspath__(self) -> str:
        return str(self.path.resolve()) if self.path else self.sheet.name

    @property
    def header(self) -> list[str]:
        return list(self._columns)

    def find(self, name: str) -> str | None:
        """A column's key. It may be written with dots as in R, or end in its units."""
        if (key := column_key(name)) in self._columns:
            return key
        plain = key.replace(".", "_")
        for column in self._columns:
            stem, _, ending = (own := column.replace(".", "_")).rpartition("_")
            if own == plain or (stem == plain and unit_of(ending)):
                return column
        return None

    def has(self, name: str) -> bool:
        return self.find(name) is not None

    def units(self, name: str) -> str:
        key = self._key(name)
        return self._units[key] or key[len(name) + 1 :]

    def error(self, row: int | None, message: str, column: str | None = None) -> InputError:
        """An error at a data row, or at the header."""
        own = self.header_row if row is None else self.rows[row]
        if own.lines and row is not None:
            message += f" (at {self.header[0]} {as_text(own.at(0))})"
        return self.sheet.error(own, message, self._columns.get(self.find(column or "") or "", 0))

    def numbers(self, name: str, *, gaps: bool = False) -> _Numbers:
        """A column. With `gaps`, an empty cell is NaN; without, it is an error."""
        if name not in self._numbers:
            column = self._columns[self._key(name)]
            values = np.array([self.sheet.number(row, column, name) for row in self.rows])
            self._refuse_codes(name, values)
            if unit_of(self.units(name)) == PERCENT:
                values = np.where(
                    [text.endswith("%") for text in self.texts(name)], values, values / 100
                )
            self._numbers[name] = values
        values = self._numbers[name]
        if not gaps:
            self.require(~np.isnan(values), f"{name}: has no value")
        return values.copy()

    def labels(self, name: str, rows: NDArray[np.bool_] | None = None) -> _Numbers:
        """Ages or years, in the chosen rows. `10+`, `+gp` and `2019/20` are understood."""
        column, found = self._columns[self._key(name)], np.full(len(self.rows), np.nan)
        needed = np.ones(len(found), bool) if rows is None else rows
        plus = np.array([name == "age" and bool(PLUS_GROUP.fullmatch(x)) for x in self.texts(name)])
        for index in np.flatnonzero(needed & ~plus):
            label = label_number((row := self.rows[index]).at(column))
            found[index] = self.sheet.number(row, column, name) if label is None else label
        found[plus] = np.fmax.reduce(found) + 1
        self.require(~(np.isnan(found) & needed), f"{name}: has no value")
        return found

    def whole_numbers(self, name: str, rows: NDArray[np.bool_] | None = None) -> _Numbers:
        values = self.labels(name, rows)
        odd = (values % 1 > 0) | (values < 0) | (values > 999_999)
        self.require(~odd, f"{name}: expected a whole number")
        return values

    def texts(self, name: str) -> list[str]:
        column = self._columns[self._key(name)]
        return [as_text(row.at(column)) for row in self.rows]

    def require(self, holds: NDArray[np.bool_], message: str) -> None:
        """`message` starts with the column's name and a colon."""
        if not holds.all():
            raise self.error(int(holds.argmin()), message, message.partition(":")[0])

    def require_same_units(self, names: Iterable[str]) -> None:
        known = {unit_of(self.units(name)): name for name in names if self.has(name)}
        known.pop(None, None)
        if len(known) > 1:
            listed = " and ".join(f"{name} ({self.units(name)})" for name in known.values())
            raise self.error(None, f"{listed} must be in the same units")

    def name_unused(self, known: Iterable[str], why: str = "") -> None:
        """Warn of the columns that are not `known`, and refuse one that is a slip for such."""
        names = list(known)
        absent, used = [name for name in names if not self.has(name)], set(map(self.find, names))
        for column in (column for column in self._columns if column not in used):
            title = self.titles[column]
            if match := nearest(column, absent, _MISSPELT):
                raise self.error(None, f"unknown column '{title}'; did you mean '{match}'?")
            hint = f"; did you mean '{match}'?" if (match := nearest(column, absent, 0.7)) else ""
            warn(f"{self.sheet.name}: the column '{title}' is not used{why}{hint}")

    def _refuse_codes(self, name: str, values: _Numbers) -> None:
        coded = np.isin(abs(values), _CODES)
        if coded.any() and len(others := values[~coded & ~np.isnan(values)]):
            # Nines among numbers of their own size and sign are only numbers.
            apart = (abs(values) > 8 * abs(others).max()) | ((values < 0) & (others.min() >= 0))
            if (odd := coded & apart & ((values < 0) | (len(others) > 2))).any():
                code = f"{values[odd][0]:.10g}"
                self.require(
                    ~odd, f"{name}: {code} looks like a code for missing; leave the cell empty"
                )

    def _key(self, name: str) -> str:
        if (key := self.find(name)) is None:
            match = nearest(name, self._columns)
            hint = f"is '{match}' meant to be it?" if match else f"it has {', '.join(self.header)}"
            raise self.error(None, f"has no column '{name}'; {hint}")
        return key

    def _name_columns(self, units_row: Row | None) -> None:
        typed = [as_text(cell) for cell in self.header_row.cells]
        parts = [split_units(title) for title in typed]
        stems = Counter(column_key(stem) for stem, _ in parts)
        for position, (title, (stem, units)) in enumerate(zip(typed, parts, strict=True)):
            if stems[column_key(stem)] > 1:  # the brackets tell them apart
                stem, units = title, ""
            if (key := column_key(stem)) in self._columns:
                raise self.error(None, f"the column '{title}' is repeated")
            if title:
                self._columns[key], self.titles[key] = position, stem
                self._units[key] = units or (as_text(units_row.at(position)) if units_row else "")
        # R and pandas write row names in an unnamed first column.
        named = {0, *self._columns.values()}
        for index, row in enumerate(self.rows):
            for position, cell in enumerate(row.cells):
                if cell != "" and position not in named:
                    hint = "; are there decimal commas?" if self.sheet.separator == "," else ""
                    raise self.error(index, f"'{as_text(cell)}' is in a column with no name{hint}")


def read_table(name: str, sheet: str | None = None) -> Table:
    table, caught = _parse(*read_data(name), sheet)
    for message in caught:
        warn(message)
    return table


@lru_cache(maxsize=8)
def _parse(path: Path, content: bytes, sheet: str | None) -> tuple[Table, list[str]]:
    # Every point of a sweep validates the same file again.
    with warnings.catch_warnings(record=True, action="always") as caught:
        return Table(read_sheet(content, str(path), sheet), path), [str(w.message) for w in caught]
