import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.statistic import Outcome
from mse_cli.statistics.status.kobe import Kobe


class KobeAfterFirst(Kobe):
    """Share of years in the green Kobe quadrant, not counting the first such year."""

    least_years = 2

    def measure(self, outcome: Outcome) -> Array:
        years = self.duration(outcome.context)
        return np.maximum(super().measure(outcome) * years - 1, 0) / (years - 1)
