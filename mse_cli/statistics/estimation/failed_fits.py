from pydantic import Field

from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Context, Label, Outcome
from mse_cli.statistics.estimation._reported import OfEstimates


class FailedFits(OfEstimates):
    """The share of decisions at which the assessment failed."""

    usually_better = "lower"
    is_share = True

    with_doubtful: bool = Field(False, description="Count the doubtful fits too.")

    @property
    def report(self) -> str:
        return "fit_outcome"

    def measure(self, outcome: Outcome) -> Array:
        return (self.at_decisions(outcome, self.report) >= 2 - self.with_doubtful).mean(axis=-1)

    def label(self, context: Context) -> Label:
        return self.labelled(
            f"Share of fits that failed{' or were doubtful' * self.with_doubtful}", context
        )
