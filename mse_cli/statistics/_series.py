"""What the statistics of one variable share: its selection, total and base of comparison."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Count, Name, Problem
from mse_cli.core.arrays import Array, ratio
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Elements, Variable
from mse_cli.core.model import Dynamics
from mse_cli.core.statistic import Context, Label, Outcome, Statistic
from mse_cli.errors import unknown

_BASES = {
    "initial": "its initial level",
    "unfished": "the same replicate closed to fishing from year 1",
    "dynamic_b0": "the same replicate never fished",
    "undisturbed": "the same replicate with neither fishing nor warming",
}


class SeriesStatistic(Statistic):
    variable: Name = Field(description="A variable of the model, or `advice`.")
    elements: list[Name] | None = Field(
        None, min_length=1, description="The areas or groups to use. By default, all."
    )
    total: bool = Field(False, description="Add the areas or groups together first.")
    relative_to: Name | None = Field(
        None,
        description="`initial` (the level before management acts), `unfished` (the same "
        "replicate and year, closed from year 1), `dynamic_b0` (the same, with no fishing in the "
        "history either), `undisturbed` (as `unfished`, with no trends or growth potential) or "
        "one of the model's reference points.",
    )
    season: Count | None = Field(
        None, description="Only the end of this step of each year. Not for amounts, such as catch."
    )
    by_part: bool = Field(False, description="Keep the open and closed parts of a unit apart.")

    def variables_read(self) -> Collection[str]:
        return [self.variable]

    def is_valued(self, context: Context) -> bool:
        advice = context.control or context.layout.default_control
        return context.layout.is_valued(advice if self.variable == "advice" else self.variable)

    def unused_with(self, truth: Fishery, context: Context) -> Iterator[Problem]:
        layout, start = truth.layout, truth.quiet_start
        past = [start.past.get(layout.record_of(control)) for control in layout.controls]
        fished = any(values is not None and values.any() for values in past)
        knows = type(truth.dynamics).never_fished is not Dynamics.never_fished
        elements = context.variables[self.variable].elements
        yield from self.idle(
            "by_part", not (elements and elements.wholes), "unless units are split"
        )
        yield from self.idle("season", layout.steps_per_year == 1, "with one step a year")
        if self.relative_to == "dynamic_b0" and not knows:
            cause = "cannot undo its past fishing" if fished else "has no past fishing to undo"
            message = f"the model {cause}, so this is `unfished`: a closure from year 1"
            yield Problem(("relative_to",), message)

    def check(self, context: Context) -> Iterator[Problem]:
        variable = context.variables.get(self.variable)
        if variable is None:
            yield Problem(("variable",), unknown("variable", self.variable, context.variables))
            return
        if self.season and (
            variable.kind == "amount" or self.season > context.layout.steps_per_year
        ):
            most = context.layout.steps_per_year
            yield Problem(("season",), f"must be at most {most}, and is not for a yearly amount")
        known = self._merged(variable).element_names if variable.elements else ()
        for index, name in enumerate(self.elements or ()):
            if name not in known:
                yield Problem(("elements", index), unknown("element", name, known))
        points = context.layout.reference_points
        if self.relative_to and self.relative_to in points:
            if not points[self.relative_to].is_level_of(variable):
                message = f"{self.relative_to} is not a level of {self.variable}"
                yield Problem(("relative_to",), message)
        elif self.relative_to == "initial" and variable.kind == "amount":
            message = f"{self.variable} is a flow, so it has no value at the start"
            yield Problem(("relative_to",), message)
        elif self.relative_to is not None and self.relative_to not in _BASES:
            yield Problem(("relative_to",), unknown("base", self.relative_to, [*_BASES, *points]))

    def values(self, outcome: Outcome) -> Array:
        """The variable within the window, as (replicate, time, element)."""
        return self._selected(self.series(outcome, self.variable), outcome.context)

    def windowed(self, outcome: Outcome, name: str, values: Array) -> Array:
        values, per_year = (
            super().windowed(outcome, name, values),
            outcome.context.layout.steps_per_year,
        )
        return values[:, self.season - 1 :: per_year] if self.season else values

    def period(self, context: Context) -> str:
        return super().period(context) + (f", season {self.season}" if self.season else "")

    def base(self, outcome: Outcome) -> Array:
        """What `relative_to` names, in a shape that broadcasts against `values`."""
        if self.relative_to is None:
            return np.ones(())
        if self.relative_to in ("unfished", "dynamic_b0", "undisturbed"):
            base = self.windowed(
                outcome, self.variable, outcome.baseline(self.relative_to)[self.variable]
            )
        elif self.relative_to == "initial":
            base = outcome.initial()[self.variable][:, None]
        else:
            base = np.atleast_2d(outcome.dynamics.reference_points()[self.relative_to])[:, None]
        return self._selected(base, outcome.context)

    def by_element(self, outcome: Outcome) -> Array:
        """The values over their base, as (replicate, element, time)."""
        values = self.values(outcome)
        if self.relative_to:
            values = ratio(values, self.base(outcome))
        return np.ascontiguousarray(values.transpose(0, 2, 1))

    def subject(self, context: Context) -> str:
        variable = context.variables[self.variable]
        total = "total " if self.total and variable.elements else ""
        where = f" in {', '.join(self.elements)}" if self.total and self.elements else ""
        return f"{total}{variable.description}{where}"

    def base_name(self, context: Context) -> str:
        assert self.relative_to
        point = context.layout.reference_points.get(self.relative_to)
        return point.description if point else _BASES[self.relative_to]

    def label_as(self, template: str, context: Context, units: str | None = None) -> Label:
        """`template` has {} for the variable. The units default to those of the values."""
        subject = self.subject(context)
        if self.relative_to:
            subject += f" relative to {self.base_name(context)}"
        if units is None:
            units = "" if self.relative_to else context.variables[self.variable].units
        description = template.format(subject) + self.period(context)
        return Label(description, units, self.result_elements(context))

    def result_elements(self, context: Context) -> Elements | None:
        variable = self._merged(context.variables[self.variable])
        if self.total or not variable.elements:
            return None
        return Elements(variable.elements.dimension, self._chosen(variable))

    def _merged(self, variable: Variable) -> Variable:
        """With whole units in place of their parts."""
        if self.by_part or not (variable.elements and variable.elements.wholes):
            return variable
        units, present = (
            variable.elements.summed(),
            {variable.elements.wholes[i] for i in variable.present},
        )
        return replace(
            variable, elements=units, absent=tuple(x for x in units.names if x not in present)
        )

    def _chosen(self, variable: Variable) -> tuple[str, ...]:
        assert variable.elements
        present = (name for name in variable.elements.names if name not in variable.absent)
        return tuple(dict.fromkeys(self.elements or present))

    def _selected(self, values: Array, context: Context) -> Array:
        parts = context.variables[self.variable].elements
        variable = self._merged(context.variables[self.variable])
        if parts and variable.elements != parts:
            firsts = [parts.wholes.index(name) for name in variable.element_names]
            values = np.add.reduceat(values, firsts, axis=-1)
        if variable.elements and (chosen := self._chosen(variable)) != variable.elements.names:
            values = values[..., [variable.elements.names.index(name) for name in chosen]]
        return np.ascontiguousarray(values).sum(axis=-1, keepdims=True) if self.total else values
