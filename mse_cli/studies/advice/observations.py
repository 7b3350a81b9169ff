"""A table of real surveys, catches and past advice, as a procedure would have met it."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace

import numpy as np

from mse_cli.core.ages import AgeView
from mse_cli.core.arrays import Array, Indices, ratio
from mse_cli.core.data import Series
from mse_cli.core.layout import Variable
from mse_cli.core.management import Plan
from mse_cli.core.real_past import columns_of, steps_of
from mse_cli.errors import InputError
from mse_cli.formats.tables import Table
from mse_cli.studies.advice.plausibility import FAR, model_range, outliers, rescaling

_MOST_BRIDGED = 25  # years between an assessment's data and its advice
_MOST_MISSED = 3  # of the latest surveys
_YEARS_WATCHED = 10  # older gaps are not worth a warning


class Observations:
    """Columns: `year`, each variable (as `name.element`, if it has elements), and `advice`.

    Time is in the model's steps since the calendar's year 0.
    """

    def __init__(
        self, table: Table, plan: Plan, *, declared: bool, checked: list[str], ages: AgeView | None
    ) -> None:
        """A procedure that has not `declared` what it reads is given what the table has."""
        self._table, self.ages = table, ages
        nominal = plan.setting.nominal
        self._layout = layout = nominal.layout
        self._steps = steps_of(table, layout)
        given = [x for x in plan.observes if any(map(table.has, columns_of(x, layout.variable(x))))]
        names, self._known = plan.observes if declared else given, ["year", *checked]
        self.name, self._nominal = table.sheet.name, nominal
        self._fishing = layout.record_of(plan.setting.control)
        self._control = plan.setting.advice
        surveys = {name: nominal.uncertainty.survey(name, layout) for name in names}
        self._surveys = {name: replace(x, lag=max(x.lag, plan.lag)) for name, x in surveys.items()}
        self._series = {name: self._read(name, layout.variable(name)) for name in names}
        self._advice = self._read("advice", self._control)
        self._fished = self._series.get(self._fishing) or self._read(self._fishing, self._control)
        self._interval = plan.setting.interval
        aged = [column for column in table.header if "_at_age." in column and table.path is None]
        table.name_unused([*self._known, *aged], " by this rule")
        if plan.observes and not any(len(series.steps) for series in self._series.values()):
            raise table.error(None, f"has no values of {' or '.join(plan.observes)}")

    def _read(self, name: str, variable: Variable) -> Series:
        table = self._table
        values = np.full((len(self._steps), 1, variable.size), np.nan)
        columns = columns_of(name, variable)
        for index in variable.present:
            column = columns[index]
            survey = self._surveys.get(name)
            if survey and np.isnan(survey.bias[index]):
                continue  # never surveyed when the procedure was tested
            self._known.append(column)
            if table.has(column) or (survey and name != "catch"):
                numbers = table.numbers(column, gaps=True) * table.conversion(
                    column, variable.units
                )
                values[:, 0, index] = numbers
                added_error = bool(survey and survey.sd[index] > 0)
                table.require(
                    ~(numbers < 0) | added_error,
                    f"{column}: is negative; leave a missing value empty",
                )
        order = [row for row in self._steps.argsort() if not np.isnan(values[row]).all()]
        steps, values, per_year = self._steps[order], values[order], self._layout.steps_per_year
        if variable.kind == "amount" and not (steps % per_year).any():  # yearly totals
            steps = np.add.outer(steps, np.arange(per_year)).ravel()
            values = np.repeat(values / per_year, per_year, axis=0)
        return Series(steps, values)

    def step_of(self, year: float) -> int:
        if not abs(year) < 1e6 or list(self._layout.check_whole_steps((), year)):
            raise InputError(f"--year {year:g}: is not the start of one of the model's steps")
        return self._layout.steps_in(year)

    def _delay(self, name: str) -> int:
        """From the step of a survey to the first decision that can use it."""
        return self._surveys[name].lag + (not self._layout.variable(name).is_state)

    def next_step(self, start: int = 0) -> int:
        """The first decision after the table's last values, or `start` if the table reaches it."""
        ends = [
            series.steps[-1] + (not self._layout.variable(name).is_state)
            for name, series in self._series.items()
            if len(series.steps)
        ]
        least_lag = min((survey.lag for survey in self._surveys.values()), default=0)
        end = int(self._steps.max()) + 1
        return max(int(max(ends, default=end)) + least_lag, start if start <= end else 0)

    def available(self, step: int, start: int) -> dict[str, Series]:
        """With the lags under which the procedure was tested, and steps counted from `start`."""
        found = {}
        for name, (steps, values) in self._series.items():
            known = steps <= step - self._delay(name)
            found[name] = Series(steps[known] - start, values[known])
        return found

    def advice_before(self, step: int, since: int) -> Array | None:
        """The table's newest advice from the step `since` on, as a yearly amount."""
        return self._last_year(self._advice, step, since)

    def yearly_advice(self, step: int, origin: int) -> dict[int, Array]:
        """That of each year before `step` that has any, by its first step since `origin`."""
        per_year = self._layout.steps_per_year
        starts = range(step - _MOST_BRIDGED * per_year, step, per_year)
        found = {start - origin: self.advice_before(start + per_year, start) for start in starts}
        return {start: advice for start, advice in found.items() if advice is not None}

    def fishing_before(self, step: int) -> Array | None:
        """The newest real catch or effort, unless it is several years old."""
        return self._last_year(
            self._fished, step, step - _MOST_MISSED * self._layout.steps_per_year
        )

    def _last_year(self, series: Series, step: int, since: int) -> Array | None:
        steps, values = series
        if not (usable := (steps < step) & (steps >= since)).any():
            return None
        if self._control.kind != "amount":
            return values[usable][-1]
        return values[usable & (steps > steps[usable][-1] - self._layout.steps_per_year)].sum(
            axis=0
        )

    def starting_point(self, step: int) -> Iterator[str]:
        """What is odd about the advice or fishing that a decision starts from."""
        per_year, (advised, _), (fished, _) = (
            self._layout.steps_per_year,
            self._advice,
            self._fished,
        )
        advised, fished = advised[advised < step], fished[fished < step]
        if self.advice_before(step, step - max(self._interval, per_year)) is not None:
            return
        if len(advised):
            yield f"advice ends in {self._years(advised[-1:])}, which is too early to start from"
        if len(fished) and fished[-1] < step - per_year and self._fishing not in self._series:
            yield f"{self._fishing} ends in {self._years(fished[-1:])}"

    def oddities(self, step: int) -> Iterator[str]:
        """Values that are absurd beside the rest of their column."""
        columns = {self._fishing: self._fished, **self._series, "advice": self._advice}
        for name, (steps, values) in columns.items():
            if name in self._layout.on_request:
                continue
            elements = self._layout.variables.get(name, self._control).element_names
            for element, own in zip(elements, values[steps <= step, 0].T, strict=True):
                found = [
                    f"{value:g} in {self._years(np.array([at]))} (beside {usual:g})"
                    for at, value, usual in outliers(steps[steps <= step], own)
                ]
                if found:
                    column = f"{name}.{element}" if element else name
                    listed = ", ".join(found[-5:]) + f" and {len(found) - 5} more" * (
                        len(found) > 5
                    )
                    yield f"{column} is far from the rest of its series: {listed}; is that right?"
        advice, fished = self.advice_before(step, step - self._interval), self.fishing_before(step)
        if advice is None or fished is None:
            return
        if (abs(np.log(ratio(advice, fished, 1).clip(1e-9))) > np.log(FAR)).any():
            yield f"the last advice is far from the last {self._fishing}; are their units the same?"

    def out_of_scale(self) -> Iterator[tuple[str, "Observations"]]:
        """Each series that is absurd beside the model, and the data with it brought into scale."""
        columns = {self._fishing: self._fished, **self._series, "advice": self._advice}
        for name, (steps, values) in columns.items():
            like = self._fishing if name == "advice" else name
            if like not in self._layout.variables or not len(steps):
                continue
            low, high = model_range(self._nominal, like)
            if ((factors := rescaling(values, low, high)) != 1).any():
                other, scaled = copy(self), Series(steps, values * factors)
                other._series = {
                    key: scaled if key == name else x for key, x in self._series.items()
                }
                other._fished = scaled if name == self._fishing else self._fished
                other._advice = scaled if name == "advice" else self._advice
                column, units = int((factors != 1).argmax()), self._layout.variables[like].units
                usual = np.sqrt(low * high)[column] / factors[column]
                span = f"{low[column]:,.4g} to {high[column]:,.4g} {units}".strip()
                yield f"{name} is about {usual:,.4g}, where the model has {span}", other

    def shortfall(self, name: str, step: int, wanted: int) -> str:
        steps = self.available(step, 0)[name].steps
        return (
            f"{name} is shorter than the {wanted} years that the rule needs: it covers "
            f"{self._years(steps)}, so this is not quite the rule that was tested"
        )

    def stale(self, step: int) -> str | None:
        """A variable whose latest surveys are all missing. Of several indices, one will do."""
        found = []
        for name, (steps, _) in self.available(step, 0).items():
            period = max(self._surveys[name].every, self._layout.steps_per_year)
            if len(steps) and step - self._delay(name) - steps[-1] > _MOST_MISSED * period:
                found.append(name)
        alike = [name for name in self._series if name in self._layout.indices]
        spared = [] if set(alike) <= set(found) else alike
        return next((x for x in found if x.removesuffix("_at_age") not in spared), None)

    def gaps(self, step: int) -> Iterator[str]:
        """How the recent data differ from those with which the procedure was tested."""
        per_year = self._layout.steps_per_year
        for name, (steps, values) in self._series.items():
            if not len(steps):
                yield f"{name} has no values"
                continue
            if name.removesuffix("_at_age") in self._series.keys() - {name}:
                continue
            newest, survey = step - self._delay(name), self._surveys[name]
            if len(early := steps[(steps > newest) & (steps <= newest + survey.lag)]):
                lag = f"the procedure was tested with a lag of {survey.lag / per_year:g}"
                yield f"{name} of {self._years(early)} is not used, because {lag}"
            expected = np.arange(steps[0], newest + 1, survey.every)
            expected = expected[expected > min(newest, steps[-1]) - _YEARS_WATCHED * per_year]
            given = ~np.isnan(values[:, 0])
            complete = steps[given[:, given.any(axis=0)].all(axis=1)]
            # A survey counts for its period, whichever year of it it was made in.
            covered = complete.searchsorted(expected, "right") > complete.searchsorted(
                expected - survey.every, "right"
            )
            if len(missing := expected[~covered]):
                yield f"{name} is missing for {self._years(missing)}; the rule does without"

    def _years(self, steps: Indices) -> str:
        years = [f"{step / self._layout.steps_per_year:g}" for step in steps]
        return ", ".join(years if len(years) <= 12 else [*years[:3], "...", *years[-3:]])

    def refusal(self, procedure: str, step: int, cause: str) -> InputError:
        spans = [
            f"{name} covers {self._years(steps) or 'no year'}"
            for name, (steps, _) in self.available(step, 0).items()
        ]
        missing = [gap.partition(";")[0] for gap in self.gaps(step)]
        year = step / self._layout.steps_per_year
        cause += f" ({'; '.join(missing + spans)})"
        return InputError(
            f"{self._table.sheet.name}: '{procedure}' can give no advice for {year:g}: {cause}"
        )
