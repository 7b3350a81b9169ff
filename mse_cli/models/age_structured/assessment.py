"""The keys that name an assessment's tables by year and age."""

from functools import cached_property
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    Field,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_serializer,
    field_validator,
)

from mse_cli.config.document import plain
from mse_cli.config.spec import Count, Name, SpecError, Whole, as_problems, under
from mse_cli.errors import unknown
from mse_cli.formats.data_table import DataTable
from mse_cli.formats.ices import AssessmentFiles, read_assessment, read_one
from mse_cli.formats.tables import Table
from mse_cli.formats.yearly import SLOT_OF, SLOTS, is_valid, read_slots
from mse_cli.models.age_structured.aligning import align
from mse_cli.models.age_structured.yearly_tables import YearlyTables


def _load(value: Any, info: ValidationInfo) -> AssessmentFiles | None:
    if isinstance(value, AssessmentFiles | NoneType):
        return value
    if not isinstance(value, str):
        raise ValueError("expected the name of a table or of a folder")
    with as_problems():
        return read_assessment(value, info.data.get("sheet"))


class Assessment(DataTable):
    """A folder of TAF or Lowestoft tables, or one table with the columns year, age, stock_n, f, m,
    mat and stock_wt, or FLR's long form with slot and data.

    Optional: catch, landings and discards (each _n and _wt), landed_share, m_spwn and harvest_spwn.
    """

    file: Annotated[Any, PlainValidator(_load), WithJsonSchema({"type": "string"})] = Field(
        None, description="A table, a folder or a Lowestoft index file, relative to the config."
    )
    tables: dict[Name, Any] = Field(
        {},
        description="By one of those names, or `surveys` or `summary`: a file, a number or a list "
        "by age, for what the folder lacks or names in its own way.",
    )
    start: Literal["last_year", "after_last_year"] | None = Field(
        None,
        description="The first managed year: the last with F, or the next. By default the next, "
        "but the last for a single table whose numbers go no further.",
    )
    last_year: Whole | None = Field(
        None, description="Later years are forecasts. By default, the last with F and a catch."
    )
    average_years: Count = Field(
        3, description="The future has the mean biology and selectivity of this many last years."
    )
    weights_in: Literal["kg", "g"] = Field("kg", description="With `g` they are divided by 1000.")

    @field_validator("tables")
    @classmethod
    def _read_tables(cls, tables: dict[str, Any]) -> dict[str, Any]:
        found = {}
        for name, value in tables.items():
            with under(name), as_problems():
                if (slot := SLOT_OF.get(name, name)) not in (
                    known := [*SLOTS, "surveys", "summary"]
                ):
                    raise SpecError.at("", unknown("table", name, known))
                found[name] = read_one(value, slot) if isinstance(value, str) else value
                if not isinstance(found[name], AssessmentFiles) and not _are_numbers(slot, value):
                    raise SpecError.at(
                        "", f"expected a file, a number or a list by age that suits {slot}"
                    )
        return found

    @field_serializer("file", "tables")
    def _by_name(self, value: Any) -> Any:
        return plain(value)

    def check_table(self, table: Table) -> None:
        _ = self.assessed

    @cached_property
    def assessed(self) -> YearlyTables:
        files = self.file or AssessmentFiles(Path("columns"), read_slots(self.table))
        given = {SLOT_OF.get(name, name): value for name, value in self.tables.items()}
        aligned = align(files, given, self.last_year, 1e-3 if self.weights_in == "g" else 1)
        return YearlyTables(aligned, files.is_folder, self.start, self.average_years)


def _are_numbers(slot: str, value: Any) -> bool:
    values = value if isinstance(value, list) else [value]
    plain = all(isinstance(x, int | float) and not isinstance(x, bool) for x in values)
    return slot in SLOTS and plain and bool(is_valid(slot, np.array(values, float)).all())
