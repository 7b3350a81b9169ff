from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Outcome
from mse_cli.statistics.status._utility import Utility


class RelativeYield(Utility):
    """Mean catch relative to MSY."""

    compares = {"catch": "msy"}

    def measure(self, outcome: Outcome) -> Array:
        return self.relative(outcome, "catch").mean(axis=1)
