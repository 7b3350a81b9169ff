import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Outcome
from mse_cli.statistics.status._utility import Utility, share


class YieldVariation(Utility):
    """Share of years in which the catch changes by more than 10%."""

    usually_better = "lower"
    is_share = True
    compares = {"catch": "msy"}
    least_years = 2

    def measure(self, outcome: Outcome) -> Array:
        catch = self.relative(outcome, "catch")
        # The margin keeps a change that is limited to exactly 10% from counting by rounding.
        return share(abs(np.diff(catch)) > (0.1 + 1e-9) * catch[:, :-1], catch)
