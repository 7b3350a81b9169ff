"""The statistics of Hill & Matthews' Table 2, each the chance of an outcome to be avoided."""

from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Positive, Problem
from mse_cli.core.arrays import Array
from mse_cli.core.layout import Elements
from mse_cli.core.statistic import Context, Label, Outcome, Statistic


class WhileFishing(Statistic):
    """Without `years`, the window is the procedure's `fishing_years`, if it has any."""

    usually_better = "lower"

    def window(self, context: Context) -> tuple[int, int]:
        ends = [int(np.ravel(q.values)[0]) for q in context.design if q.name == "fishing_years"]
        return super().window(context) if self.years else (1, min([context.years, *ends]))

    def period(self, context: Context) -> str:
        return super().period(context) if self.years else ""


class Depletion(Statistic):
    """The chance that a predator group ends the window under a share of its unfished level."""

    usually_better = "lower"
    is_share = True
    moment: ClassVar[str]

    below: Positive = Field(0.75, description="Share of the same replicate closed from year 1.")
    relative_to: Literal["unfished", "undisturbed"] = Field(
        "unfished", description="`undisturbed` has no trends or growth potential either."
    )
    by: Literal["taxon", "group"] = Field(
        "taxon", description="One value for each group, or their average for each taxon."
    )

    def check(self, context: Context) -> Iterator[Problem]:
        if not context.layout.predators:
            yield Problem(("type",), f"'{self.type}' needs a model with predators")

    def measure(self, outcome: Outcome) -> Array:
        columns = []
        for name in outcome.context.layout.predators:
            present = outcome.context.variables[name].present
            fished, unfished = (
                self.windowed(outcome, name, own[name])[:, -1, present]
                for own in (outcome.trajectories, outcome.baseline(self.relative_to))
            )
            low = fished < self.below * unfished
            columns.append(low.mean(axis=1, keepdims=True) if self.by == "taxon" else low)
        return np.hstack(columns).astype(float)

    def label(self, context: Context) -> Label:
        names = list(context.layout.predators)
        if self.by == "group":
            variables = {name: context.variables[name] for name in names}
            names = [
                f"{name}.{((v.elements and v.elements.wholes) or v.element_names)[i]}"
                for name, v in variables.items()
                for i in v.present
            ]
        when = f"in year {self.years[1]}" if self.years else self.moment
        description = (
            f"Chance of being under {100 * self.below:g}% of the {self.relative_to} level {when}"
        )
        return Label(description, "", Elements(self.by, tuple(names)))
