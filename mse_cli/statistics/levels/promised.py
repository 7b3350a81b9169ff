from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Name, Problem
from mse_cli.core.arrays import Array
from mse_cli.core.layout import Elements, Quantity
from mse_cli.core.statistic import Context, Direction, Label, Outcome, Samples, Statistic, Summary
from mse_cli.errors import unknown


class Promised(Statistic):
    """A quantity from a procedure's design, to set beside what the simulation gives."""

    quantity: Name = Field(description="Its name in `mse inspect`, such as `target_catch`.")
    total: bool = Field(False, description="Add the areas or groups together.")

    def natural_direction(self, context: Context) -> Direction | None:
        if self.quantity.endswith("_risk"):
            return "lower"
        return "higher" if context.layout.is_valued(self.quantity.removeprefix("target_")) else None

    def unused(self) -> Iterator[Problem]:
        return self.idle("years", True, "on a promise")

    def applies(self, context: Context) -> bool:
        return any(quantity.name == self.quantity for quantity in context.design)

    def inapplicable(self, contexts: list[Context]) -> str:
        names = dict.fromkeys(q.name for context in contexts for q in context.design)
        return unknown("quantity", self.quantity, names)

    def measure(self, outcome: Outcome) -> Array:
        values = np.ravel(self._promise(outcome.context).values)
        return np.tile(values, (len(outcome.trajectories["advice"]), 1))

    def summarise(self, samples: Samples) -> Summary:
        return Summary(next(iter(samples))[0])

    def label(self, context: Context) -> Label:
        promise = self._promise(context)
        elements = Elements("element", promise.elements) if promise.elements else None
        return Label(f"Promised: {promise.description}", promise.units, elements)

    def _promise(self, context: Context) -> Quantity:
        found = next(quantity for quantity in context.design if quantity.name == self.quantity)
        if not self.total:
            return found
        total = float(np.sum(found.values))
        return replace(found, values=total, description=f"total {found.description}", elements=())
