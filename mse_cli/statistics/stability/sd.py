import numpy as np

from mse_cli.core.arrays import Array, ratio
from mse_cli.core.statistic import Context, Label, Outcome, Samples, Summary
from mse_cli.statistics._series import SeriesStatistic


class StandardDeviation(SeriesStatistic):
    """Variation between years: the root of the mean within-replicate variance (divisor n)."""

    usually_better = "lower"

    def measure(self, outcome: Outcome) -> Array:
        values = self.by_element(outcome)
        # The shift makes a constant series give exactly zero.
        return (values - values[..., :1]).var(axis=-1)

    def summarise(self, samples: Samples) -> Summary:
        value = np.sqrt(samples.mean())
        return Summary(value, np.sqrt, lambda variances: ratio(variances, 2 * value, otherwise=0))

    def label(self, context: Context) -> Label:
        return self.label_as("Between-year sd of {}", context)
