"""Users' tables of named columns: the one reader for stocks, samples, targets and real data."""

import warnings
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mse_cli.config.files import read_data
from mse_cli.errors import InputError, nearest, warn
from mse_cli.formats.cells import MISSING_CODES, Row, Sheet, as_text, is_share
from mse_cli.formats.labels import PLUS_GROUP, label_number
from mse_cli.formats.layouts import arrange
from mse_cli.formats.names import column_key
from mse_cli.formats.sheets import read_sheet
from mse_cli.formats.units import PERCENT, Unit, is_plain, split_units, unit_of

_Numbers = NDArray[np.float64]
_SYNONYMS = {"value": "data", "data": "value"}  # for the numbers of a table in long form
_MISSPELT = 0.8  # as alike as this, an unknown column is a slip and not another column


class Table:
    """Columns under a header. A title, comments and empty rows are passed over."""

    def __init__(self, sheet: Sheet, path: Path | None = None) -> None:
        self.sheet, self.path = sheet, path
        found = arrange(sheet)
        self.header_row, self.rows = found.header, found.rows
        self.titles: dict[str, str] = {}  # by key, as typed but without units
        self._units: dict[str, str] = {}
        self._columns: dict[str, int] = {}
        self._repeats: list[tuple[str, str]] = []  # a mistake only in a column that is used
        self._heeded: set[str] = set()  # the columns whose units the caller has seen to
        self._name_columns(found.units)
        self._numbers: dict[str, _Numbers] = {}

    def __fspath__(self) -> str:
        return str(self.path.resolve()) if self.path else self.sheet.name

    @property
    def header(self) -> list[str]:
        return list(self._columns)

    def find(self, name: str) -> str | None:
        """A column's key. It may be written with dots as in R, or end in its units."""
        found = self._match(column_key(name))
        for key, title in self._repeats:
            if key == found:
                raise self.error(None, f"the column '{title}' is repeated")
        return found

    def _match(self, key: str) -> str | None:
        if key in self._columns:
            return key
        plain = key.replace(".", "_")
        for column in self._columns:
            stem, _, ending = (own := column.replace(".", "_")).rpartition("_")
            if own == plain or (stem == plain and unit_of(ending)):
                return column
        return _SYNONYMS[key] if _SYNONYMS.get(key) in self._columns else None

    def has(self, name: str) -> bool:
        return self.find(name) is not None

    def units(self, name: str) -> str:
        """A caller that asks converts those that `unit_of` knows; `name_unused` names others."""
        if unit_of(written := self._written(name)):
            self._heeded.add(self._key(name))
        return written

    def unit(self, name: str) -> Unit | None:
        return unit_of(self._written(name)) if self.has(name) else None

    def accept_units(self, name: str, unit: Unit | None) -> None:
        """The column needs no conversion if it is in these."""
        if unit and self.unit(name) == unit:
            self._heeded.add(self._key(name))

    def conversion(self, name: str, units: str, *, quietly: bool = False) -> float:
        """The factor that brings a column into the model's `units`, or 1 if either is unknown."""
        written = self._written(name)
        theirs, ours = unit_of(written), unit_of(units)
        if written == units or (theirs and ours):
            self._heeded.add(self._key(name))
        if not (theirs and ours) or theirs == ours:
            return 1
        if theirs.dimension != ours.dimension:
            raise self.error(None, f"{name} is in {written}, and the model in {units}")
        if not quietly:
            warn(f"{self.sheet.name}: {name} is converted from {written} to the model's {units}")
        return theirs.size / ours.size

    def _written(self, name: str) -> str:
        key = self._key(name)
        return self._units[key] or ("" if key in _SYNONYMS else key[len(column_key(name)) + 1 :])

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
            self._check_codes(name, values)
            if unit_of(self._written(name)) == PERCENT:
                scaled = [is_share(row.at(column)) for row in self.rows]
                values = np.where(scaled, values, values / 100)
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
        known = {self.unit(name): name for name in names}
        known.pop(None, None)
        if len(known) > 1:
            listed = " and ".join(f"{name} ({self._written(name)})" for name in known.values())
            raise self.error(None, f"{listed} must be in the same units")

    def name_unused(self, known: Iterable[str], why: str = "") -> None:
        """Warn of the columns that are not `known`, and of units that nothing has converted.

        A column that is a slip for a known one is refused.
        """
        names = list(known)
        absent, used = [name for name in names if not self.has(name)], set(map(self.find, names))
        for column in (column for column in self._columns if column not in used):
            title = self.titles[column]
            if match := nearest(column, absent, _MISSPELT):
                raise self.error(None, f"unknown column '{title}'; did you mean '{match}'?")
            hint = f"; did you mean '{match}'?" if (match := nearest(column, absent, 0.7)) else ""
            warn(f"{self.sheet.name}: the column '{title}' is not used{why}{hint}")
        for _, title in self._repeats:
            warn(f"{self.sheet.name}: the column '{title}' is not used{why}")
        if self._has_unnamed_column():
            warn(f"{self.sheet.name}: the first column has no name, and is not used")
        self._name_idle_units(name for name in names if name not in absent)

    def _has_unnamed_column(self) -> bool:
        """The row numbers of R and pandas are not data."""
        cells = [as_text(row.at(0)) for row in self.rows]
        counts = ([str(start + i) for i in range(len(cells))] for start in (0, 1))
        return 0 not in self._columns.values() and any(cells) and cells not in counts

    def _name_idle_units(self, names: Iterable[str]) -> None:
        for key, written in {self._key(name): self._written(name) for name in names}.items():
            if not (key in self._heeded or is_plain(written) or unit_of(written) == PERCENT):
                warn(
                    f"{self.sheet.name}: the units ({written}) of '{self.titles[key]}' are not "
                    "used; its numbers are read as they are"
                )
        self._heeded.clear()  # a file's table is kept, and may next serve another caller

    def _check_codes(self, name: str, values: _Numbers) -> None:
        """Nines far from the other numbers are refused. Among them, they may be only numbers."""
        size = abs(values)
        coded = np.isin(size, MISSING_CODES)
        doubted = coded & ((size >= 9999) | (values < 0))
        if coded.any() and len(others := values[~coded & ~np.isnan(values)]):
            least, most = abs(others).min(), abs(others).max()
            apart = (size > 8 * most) | (doubted & (size < least / 8))
            apart |= (values < 0) & (others.min() >= 0)
            if (odd := coded & apart & ((values < 0) | (len(others) > 2))).any():
                code = f"{values[odd][0]:.10g}"
                self.require(
                    ~odd, f"{name}: {code} looks like a code for missing; leave the cell empty"
                )
            doubted |= coded & ((size > 2 * most) | (size < least / 2))
        if doubted.any():
            row = int(doubted.argmax())
            cause = f"{values[row]:.10g} is read as a number; if it means missing, empty the cell"
            warn(str(self.error(row, f"{name}: {cause}", name)))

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
                self._repeats.append((key, title))
            elif title:
                self._columns[key], self.titles[key] = position, stem
                self._units[key] = units or (as_text(units_row.at(position)) if units_row else "")
        # R and pandas write row names in an unnamed first column.
        named = {0, *(position for position, title in enumerate(typed) if title)}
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
