"""All that a procedure is given when it decides. Nothing here leads to the true state."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mse_cli.core.ages import AgeView
from mse_cli.core.arrays import Array, Indices, ratio
from mse_cli.core.events import Event, Tally
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Quantity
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
    meanings: dict[str, str] = field(default_factory=dict)  # of any workings that need words
    # By variable, the years that the rule asked for, where the series was shorter.
    wanted_years: dict[str, int] = field(default_factory=dict)

    reported: dict[str, Array] = field(default_factory=dict)  # see `Procedure.reports`
    has_advice: bool = False  # or else `previous_advice` is only the last catch
    first_year: int | None = None  # in the calendar
    advice_since: dict[int, Array] = field(default_factory=dict)  # by the step it came into force
    carries_over: bool = False  # the rule says that its advice is an earlier assessment's
    seed: int = 0  # of the run
    first_replicate: int = 0
    is_real: bool = False  # the decision is for `mse advise`
    # In `mse advise`: the biology that came with the observations, and for its last decision, a
    # place for tables by title and for what the reader should be warned of.
    age_view: AgeView | None = None
    tables: dict[str, list[Quantity]] | None = None
    doubts: list[str] = field(default_factory=list)

    @property
    def replicates(self) -> int:
        return len(self.previous_advice)

    @property
    def year(self) -> float:
        """Years since management began."""
        return self.step / self.nominal.layout.steps_per_year

    def recent_advice(self, years: int) -> list[Array]:
        """What was in force in each of the last so many years. NaN where that is not known."""
        per_year, found = self.nominal.layout.steps_per_year, []
        for end in range(self.step - (years - 1) * per_year, self.step + 1, per_year):
            since = [step for step in self.advice_since if step < end]
            found.append(self.advice_since[max(since)] if since else np.nan * self.previous_advice)
        return found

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

    def years_of(self, variable: str) -> range:
        """From its first survey to its last. A year's amount counts once it is complete."""
        steps, layout = self.series(variable).steps, self.nominal.layout
        if not len(steps):
            return range(0)
        per_year, is_amount = layout.steps_per_year, layout.variable(variable).kind == "amount"
        return range(steps[0] // per_year, (steps[-1] + (1 if is_amount else per_year)) // per_year)

    def in_years(self, variable: str, years: range) -> Array:
        """As `yearly`, for years that count from the start of management."""
        steps, values = self.series(variable)
        rows = steps // self.nominal.layout.steps_per_year - years.start
        inside = (rows >= 0) & (rows < len(years))
        return self._by_row(variable, len(years), rows[inside], values[inside])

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
        if not len(steps):
            return np.full((years, *values.shape[1:]), np.nan)
        first = np.searchsorted(steps, steps[-1] - years * layout.steps_per_year, side="right")
        rows = years - 1 - (steps[-1] - steps[first:]) // layout.steps_per_year
        return self._by_row(variable, years, rows, values[first:])

    def _by_row(self, variable: str, years: int, rows: Indices, values: Array) -> Array:
        layout, result = self.nominal.layout, np.full((years, *values.shape[1:]), np.nan)
        if layout.steps_per_year == 1:
            result[rows] = values
            return result
        totals = np.zeros_like(result)
        np.add.at(totals, rows, values)
        per_year = layout.steps_per_year if layout.variable(variable).kind == "amount" else 1
        counts = np.bincount(rows, minlength=years).astype(float)
        return ratio(totals * per_year, counts[:, None, None])
