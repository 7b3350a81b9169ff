"""Parameters of the truth that change over the years."""

from typing import Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import Each, Number, Spec, SpecError, check_length, refuse
from mse_cli.core.arrays import Array

_CALENDAR_FROM = 1800


class Trend(Spec):
    """Straight lines between the years, and level beyond them. The history is left as it is."""

    years: list[Number] = Field(
        min_length=1,
        description="Year 1 is the first managed. With `first_year`, or calendar years.",
    )
    values: list[Each[Number]] = Field(
        description="One for each year; a list gives each element's."
    )
    relative: bool = Field(False, description="They multiply the parameter's own, or drawn, value.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(check_length(("values",), self.values, len(self.years), "of `years`"))
        if (np.diff(self.years) <= 0).any():
            raise SpecError.at("years", "must increase; a sudden shift is two successive years")
        if len({len(x) for x in self.values if isinstance(x, list)}) > 1:
            raise SpecError.at("values", "the lists must have one length")
        return self

    @property
    def in_calendar_years(self) -> bool:
        return self.years[0] >= _CALENDAR_FROM

    def knots(self, first_year: int | None) -> Array:
        return np.subtract(
            self.years, first_year - 1 if first_year and self.in_calendar_years else 0
        )

    def at(self, year: int, first_year: int | None) -> Array:
        values = np.array(np.broadcast_arrays(*self.values), dtype=float)
        knots = self.knots(first_year)
        return np.apply_along_axis(lambda own: np.interp(year, knots, own), 0, values)
