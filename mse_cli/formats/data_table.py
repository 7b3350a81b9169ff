"""A table as a value in a config."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, ValidationInfo, WithJsonSchema, model_validator

from mse_cli.config.spec import Name, Number, Problem, Spec, SpecError, as_problems, short_forms
from mse_cli.formats.cells import Row, Sheet
from mse_cli.formats.tables import Table, read_table


def _load(value: Any, info: ValidationInfo) -> Table:
    if isinstance(value, Table):
        return value
    if not isinstance(value, str):
        raise ValueError("expected the name of a file that holds a table")
    with as_problems():
        return read_table(value, info.data.get("sheet"))


class DataTable(Spec):
    """A CSV, text, xlsx, xls or ods file, given by its name alone or with these keys."""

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
