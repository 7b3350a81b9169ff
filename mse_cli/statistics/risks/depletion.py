import numpy as np
from pydantic import Field

from mse_cli.config.spec import Probability
from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Label, Outcome
from mse_cli.statistics.risks._unfished import AgainstUnfished


class Depletion(AgainstUnfished):
    """The share of replicates ever under 20% of their own SSB0. Without `years`, year 0 counts."""

    usually_better = "lower"
    is_share = True

    below: Probability = Field(0.2, description="Share of the unfished level.")

    def measure(self, outcome: Outcome) -> Array:
        values, unfished = self.totals(outcome)
        if not self.years and outcome.context.variables[self.variable].is_state:
            start = outcome.trajectories[self.variable][:, 0].sum(axis=-1, keepdims=True)
            values = np.hstack([start, values])
        return np.asarray((values < self.below * unfished).any(axis=1), float)

    def label(self, context: Context) -> Label:
        subject = context.variables[self.variable].description
        limit = f"{100 * self.below:g}% of its unfished level"
        return Label(f"Share of replicates ever with {subject} under {limit}{self.period(context)}")
