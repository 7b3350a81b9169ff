from collections.abc import Iterator

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Each, Name, Number, Problem
from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Direction, Outcome
from mse_cli.statistics.risks.risk import Risk


class Closure(Risk):
    """The chance that the fishery is closed: that a year's advice is zero, or under `below`."""

    variable: Name = Field("advice", description="Or `catch`, to count a collapse as well.")
    below: Each[Number] | None = Field(0.0, description="A value up to this counts as a closure.")

    def natural_direction(self, context: Context) -> Direction | None:
        return "lower"

    def values(self, outcome: Outcome) -> Array:
        return np.nextafter(super().values(outcome), -np.inf)  # so that the limit itself counts

    def check(self, context: Context) -> Iterator[Problem]:
        if self.above is not None:
            yield Problem(("above",), "does not apply to a closure")
        else:
            yield from super().check(context)

    def event(self, context: Context) -> str:
        return super().event(context) if np.any(self.below) else f"no {self.subject(context)}"
