import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Outcome
from mse_cli.statistics.status._utility import Utility


class YieldStability(Utility):
    """One minus the AAV of catch, with catch floored at 10% of MSY."""

    compares = {"catch": "msy"}
    least_years = 2

    def measure(self, outcome: Outcome) -> Array:
        catch = np.maximum(self.relative(outcome, "catch"), 0.1)
        return 1 - (abs(np.diff(catch)) / catch[:, :-1]).mean(axis=1)
