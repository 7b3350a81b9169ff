"""What stands in for a model where the rule needs none: the columns of the observations."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse_cli.core.ages import AgeView
from mse_cli.core.arrays import Array
from mse_cli.core.layout import Elements, Layout, Variable
from mse_cli.core.model import Dynamics, Model, Start, State, Step
from mse_cli.core.uncertainty import Disturbance
from mse_cli.errors import InputError
from mse_cli.formats.tables import Table
from mse_cli.formats.units import unit_of

# Columns that stand beside surveys in a table, and must not be fitted as one.
NO_INDEX = re.compile(
    r"(^|[_.])(cv|sd|se|var|variance|error|stdev|low|lower|high|upper|lo|hi|ci|[lu]c[il]|timing|"
    r"month|effort|samples?|size|wt|weights?|discards?|landings|bycatch|harvest)\d*($|[_.])|^[fn]$"
)


@dataclass(frozen=True)
class _Unknown(Dynamics):
    names: tuple[str, ...]
    years: int

    def start(self, replicates: int, noise: Mapping[str, Array]) -> Start:
        return Start({}, dict.fromkeys(self.names, np.full((self.years, replicates, 1), np.nan)))

    def step(self, state: State, step: Step) -> tuple[State, State]:
        return state, dict.fromkeys(self.names, step.action * np.nan)


class TableOnly(Model):
    """The variables of a table of observations, with no dynamics."""

    names: list[str]
    years: int
    ages: Any = None

    @classmethod
    def of(cls, table: Table, ages: AgeView | None) -> "TableOnly":
        names = ["catch"]
        for column in table.header:
            stem, _, ending = column.rpartition("_")
            has_unit = stem and unit_of(ending) and not ending.isdigit()
            name = stem if has_unit and not (ages and column in ages.indices) else column
            with suppress(InputError):  # a column of notes
                if name not in ("year", "advice", "catch") and "_at_age." not in name:
                    table.numbers(column, gaps=True)
                    names.append(name)
        years = int(np.ptp(table.labels("year"))) + 1
        return cls(type="table of observations", names=names, years=min(years, 10_000), ages=ages)

    def layout(self) -> Layout:
        variables = {
            x: Variable(x, "", kind="amount" if x == "catch" else "level") for x in self.names
        }
        indices = [
            x for x in self.names if re.match("index|survey|cpue", x) and not NO_INDEX.search(x)
        ]
        aged = {}
        if view := self.ages:
            indices, ages = list(view.indices), Elements("age", tuple(map(str, view.ages)))
            aged = {
                f"{x}_at_age": Variable("numbers", "", ages, "level") for x in ("catch", *indices)
            }
        stock = next(x for x in ("ssb", "biomass", *indices, *self.names[::-1]) if x in variables)
        controls = {"catch": Variable("catch limit", "", kind="amount")}
        return Layout(variables, controls, stock, on_request=aged, indices=tuple(indices))

    def dynamics(self, noise: Mapping[str, Disturbance]) -> Dynamics:
        return _Unknown(tuple(self.names), self.years)

    def age_view(self, dynamics: Any, start: Start) -> AgeView | None:
        return self.ages
