"""Fishing before management, for a stock that has no assessment."""

from collections.abc import Iterator
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import (
    Count,
    Each,
    NonNegative,
    Problem,
    Spec,
    SpecError,
    check_length,
    refuse,
)
from mse_cli.core.arrays import Array
from mse_cli.formats.data_table import DataTable
from mse_cli.formats.tables import Table

_MOST_YEARS = 10_000


class Catches(DataTable):
    """Columns: year and catch, with a row for every year."""

    def check_table(self, table: Table) -> None:
        years = table.whole_numbers("year")
        table.require(years == years[0] + np.arange(len(years)), "year: must follow the one before")
        table.require(table.numbers("catch") >= 0, "catch: must not be negative")
        table.name_unused(["year", "catch"])


class History(Spec):
    """Fishing before management. The stock starts in equilibrium with the first F, or unfished."""

    years: Count | None = Field(
        None, le=_MOST_YEARS, description="Its length, unless a list shows it."
    )
    fishing: Each[NonNegative] | None = Field(
        None, description="F: one value, or one for each of `at_years`."
    )
    catch: Each[NonNegative] | None = Field(None, description="The catch, in place of F.")
    table: Catches | None = Field(None, description="Or a table of the catches.")
    at_years: list[Count] | None = Field(
        None,
        description="Values are linear between these years and level outside them. By "
        "default, all.",
    )
    relative_to: Literal["f_msy", "f_01", "f_max", "f_spr30", "f_crash"] | None = Field(
        None, description="Makes `fishing` a multiple of this reference point."
    )
    recruitment_sd: NonNegative | None = Field(
        None, description="In the history, in place of the sd of the `recruitment` noise."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.fishing, self.catch, self.table].count(None) != 2:
            raise SpecError.at("", "needs exactly one of fishing, catch and table")
        if self.relative_to and self.fishing is None:
            raise SpecError.at("relative_to", "is for `fishing`, not for catches")
        if self.years is None and (self.at_years or not isinstance(self._values, list)):
            raise SpecError.at("years", "is required")
        if not 0 < self.length <= _MOST_YEARS:
            raise SpecError.at("", f"needs from 1 to the limit of {_MOST_YEARS:,} years")
        knots = self.at_years or range(self.length)
        key = "table" if self.table else "catch" if self.fishing is None else "fishing"
        refuse(check_length((key,), self._values, len(knots), "year"))
        if (np.diff(knots) <= 0).any():
            raise SpecError.at("at_years", "must increase")
        return self

    @property
    def _values(self) -> float | list[float] | None:
        if self.table:
            return self.table.table.numbers("catch").tolist()
        return self.catch if self.fishing is None else self.fishing

    @property
    def length(self) -> int:
        return self.years or np.size(self._values or [])

    @property
    def next_year(self) -> int | None:
        return int(self.table.table.labels("year")[-1]) + 1 if self.table else None

    def unused(self) -> Iterator[Problem]:
        return self.idle("at_years", not isinstance(self._values, list), "with one value")

    def by_year(self) -> Array:
        years = np.arange(1, self.length + 1)
        knots = self.at_years or years
        return np.interp(years, knots, np.broadcast_to(self._values or 0.0, len(knots)))
