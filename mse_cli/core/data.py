"""All that a procedure is given when it decides. Nothing here leads to the true state."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mse_cli.core.arrays import Array, Indices, ratio
from mse_cli.core.events import Event, Tally
from mse_cli.core.fishery import Fishery
from mse_cli.errors import unknown

SHORT_SERIES = Event("short_series", "the rule had fewer years of data than it asks for")


class Series(NamedTuple):
    """The surveys of one variable that are available so far, oldest first."""

    steps: Indices  # when each was made; negative before year 0
    values: Array  # (survey, replicate, element); NaN where an element is not surveyed


@dataclass
class Data:
    nominal: Fishery  # the model that the procedure believes in
    tally: Tally
    previous_advice: Array  # (replicate, element); NaN if there is none yet
    step: int = 0
    surveys: dict[str, Series] = field(default_factory=dict)
    # Intermediate results of the latest decision, which `mse advise` shows.
    workings: dict[str, Array] = field(default_factory=dict)
    # By variable, the years that the rule asked for, where the series was shorter.
    wanted_years: dict[str, int] = field(default_factory=dict)

    @property
    def replicates(self) -> int:
        return len(self.previous_advice)

    @property
    def year(self) -> float:
        """Years since management began."""
        return self.step / self.nominal.layout.steps_per_year

    def series(self, variable: str) -> Series:
        try:
            return self.surveys[variable]
        except KeyError:
            raise LookupError(unknown("observed variable", variable, self.surveys)) from None

    def latest(self, variable: str) -> Array:
        """The newest survey, as (replicate, element). NaN if there is none yet."""
        values = self.series(variable).values
        return values[-1] if len(values) else np.full(values.shape[1:], np.nan)

    def require(self, variable: str, years: int) -> None:
        """Count it if the series does not reach back so many years from its newest survey."""
        steps, layout = self.series(variable).steps, self.nominal.layout
        if len(steps) and steps[-1] - steps[0] < (years - 1) * layout.steps_per_year:
            self.wanted_years[variable] = max(years, self.wanted_years.get(variable, 0))
            self.tally.add(SHORT_SERIES, np.ones(self.replicates, dtype=bool))

    def yearly(self, variable: str, years: int) -> Array:
        """The `years` years that end with the newest survey, as (year, replicate, element).

        A year without a survey is NaN. Several surveys in a year are averaged.
        """
        steps, values = self.series(variable)
        layout = self.nominal.layout
        complete = len(steps) >= years and steps[-1] - steps[-years] == years - 1
        if complete and layout.steps_per_year == 1:
            return values[-years:].copy()
        self.require(variable, years)
        result = np.full((years, *values.shape[1:]), np.nan)
        if not len(steps):
            return result
        first = np.searchsorted(steps, steps[-1] - years * layout.steps_per_year, side="right")
        rows = years - 1 - (steps[-1] - steps[first:]) // layout.steps_per_year
        if layout.steps_per_year == 1:
            result[rows] = values[first:]
            return result
        totals = np.zeros_like(result)
        np.add.at(totals, rows, values[first:])
        per_year = layout.steps_per_year if layout.variables[variable].kind == "amount" else 1
        counts = np.bincount(rows, minlength=years).astype(float)
        return ratio(totals * per_year, counts[:, None, None])
