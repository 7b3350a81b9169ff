"""What the two parts of CCAMLR's decision rule share."""

from collections.abc import Iterator

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Name, Problem
from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Outcome, Statistic
from mse_cli.errors import unknown


class AgainstUnfished(Statistic):
    variable: Name = Field("ssb", description="It must have an unfished level. Areas are added up.")

    def check(self, context: Context) -> Iterator[Problem]:
        known = [x for x in context.variables if f"unfished_{x}" in context.layout.reference_points]
        if self.variable not in known:
            yield Problem(
                ("variable",), unknown("variable with an unfished level", self.variable, known)
            )

    def totals(self, outcome: Outcome) -> tuple[Array, Array]:
        """The variable as (replicate, time), and its unfished level as (replicate, 1)."""
        values = np.ascontiguousarray(self.series(outcome, self.variable)).sum(axis=-1)
        unfished = outcome.dynamics.reference_points()[f"unfished_{self.variable}"]
        return values, np.atleast_2d(unfished).sum(axis=-1, keepdims=True) + 0 * values[:, :1]
