"""Users' tables of named columns: the one reader for stocks, samples, targets and real data."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, PlainValidator, ValidationInfo, WithJsonSchema, model_validator

from mse_cli.config.cells import Row, Sheet, looks_numeric, read_sheet
from mse_cli.config.files import read_data
from mse_cli.config.spec import Name, Number, Problem, Spec, SpecError, short_forms
from mse_cli.errors import InputError, nearest


def column_key(title: object) -> str:
    """Headers match in any letter case, and with spaces or hyphens for underscores."""
    return re.sub(r"[\s_-]+", "_", str(title).strip()).casefold()


class Table:
    """Columns under a header. A title, comments and empty rows are passed over."""

    def __init__(self, sheet: Sheet, path: Path | None = None) -> None:
        self.sheet, self.path = sheet, path
        rows = [row for row in sheet.rows if not re.match(r"#(?!N/A)", str(row.cells[0]))]
        data = next((i for i, row in enumerate(rows) if any(map(looks_numeric, row.cells))), None)
        if data is None:
            raise InputError(f"{sheet.name}: has no rows of numbers")
        if data == 0:
            raise sheet.error(rows[0], "expected a row of column names above the numbers")
        widths = [sum(cell != "" for cell in row.cells) for row in rows[:data]]
        start = widths.index(max(widths)) if max(widths) > 1 else data - 1
        self.header_row, self.rows = rows[start], rows[start + 1 :]
        self._columns = self._name_columns()
        self._numbers: dict[str, NDArray[np.float64]] = {}

    def __fspath__(self) -> str:
        return str(self.path.resolve()) if self.path else self.sheet.name

    @property
    def header(self) -> list[str]:
        return list(self._columns)

    def error(self, row: int | None, message: str) -> InputError:
        """An error at a data row, or at the header."""
        return self.sheet.error(self.header_row if row is None else self.rows[row], message)

    def numbers(self, name: str, *, gaps: bool = False) -> NDArray[np.float64]:
        """A column. With `gaps`, an empty cell is NaN; without, it is an error."""
        if name not in self._numbers:
            column = self._column(name)
            self._numbers[name] = np.array([self.sheet.number(r, column, name) for r in self.rows])
        values = self._numbers[name]
        if not gaps:
            self.require(~np.isnan(values), f"{name}: has no value")
        return values.copy()

    def texts(self, name: str) -> list[str]:
        column = self._column(name)
        cells = (row.cells[column] if column < len(row.cells) else "" for row in self.rows)
        return [f"{cell:g}" if isinstance(cell, float) else cell for cell in cells]

    def require(self, holds: NDArray[np.bool_], message: str) -> None:
        if not holds.all():
            raise self.error(int(holds.argmin()), message)

    def _column(self, name: str) -> int:
        if name not in self._columns:
            match = nearest(name, self._columns)
            hint = f"is '{match}' meant to be it?" if match else f"it has {', '.join(self.header)}"
            raise self.error(None, f"has no column '{name}'; {hint}")
        return self._columns[name]

    def _name_columns(self) -> dict[str, int]:
        columns: dict[str, int] = {}
        for position, title in enumerate(self.header_row.cells):
            if column_key(title) in columns:
                raise self.error(None, f"the column '{title}' is repeated")
            if title != "":
                columns[column_key(title)] = position
        # R and pandas write row names in an unnamed first column.
        named = {0, *columns.values()}
        for index, row in enumerate(self.rows):
            for position, cell in enumerate(row.cells):
                if cell != "" and position not in named:
                    hint = "; are there decimal commas?" if self.sheet.separator == "," else ""
                    raise self.error(index, f"'{cell}' is in a column with no name{hint}")
        return columns


def read_table(name: str, sheet: str | None = None) -> Table:
    return _parse(*read_data(name), sheet)


@lru_cache(maxsize=8)
def _parse(path: Path, content: bytes, sheet: str | None) -> Table:
    # Every point of a sweep validates the same file again.
    return Table(read_sheet(content, str(path), sheet), path)


@contextmanager
def as_problems() -> Iterator[None]:
    """Report a data file's mistakes at the config key that names the file."""
    try:
        yield
    except InputError as error:
        raise SpecError(*(Problem((), message) for message in error.args)) from None


def _load(value: Any, info: ValidationInfo) -> Table:
    if isinstance(value, Table):
        return value
    if not isinstance(value, str):
        raise ValueError("expected the name of a CSV or xlsx file")
    with as_problems():
        return read_table(value, info.data.get("sheet"))


class DataTable(Spec):
    """A CSV or xlsx file, given by its name alone or with these keys."""

    model_config = short_forms("string")

    sheet: Name | None = Field(None, description="The sheet, if several hold numbers.")
    file: Annotated[Any, PlainValidator(_load), WithJsonSchema({"type": "string"})] = Field(
        None, description="Relative to the config that names it."
    )
    columns: dict[Name, list[Number]] | None = Field(
        None, description="The columns themselves, in place of a file."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, data: Any) -> Any:
        return {"file": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.file is None) == (self.columns is None):
            raise SpecError.at("", "needs either `file` or `columns`")
        if self.columns is not None and len({len(c) for c in self.columns.values()}) != 1:
            raise SpecError.at("columns", "must all have the same length")
        with as_problems():
            self.check_table(self.table)
        return self

    def unused(self) -> Iterator[Problem]:
        return self.idle("sheet", self.columns, "beside `columns`")

    def check_table(self, table: Table) -> None:
        """Raise the table's own `error` if it is not what the subclass needs."""

    @cached_property
    def table(self) -> Table:
        if self.columns is None:
            return self.file
        values = zip(*self.columns.values(), strict=True)
        rows = [Row(index, list(cells)) for index, cells in enumerate(values, 1)]
        return Table(Sheet("row", [Row(0, list(self.columns)), *rows]))
