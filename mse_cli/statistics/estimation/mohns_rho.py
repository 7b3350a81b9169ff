import numpy as np

from mse_cli.core.arrays import Array, ratio
from mse_cli.core.statistic import Context, Label, Outcome, Samples, Summary
from mse_cli.statistics.estimation._reported import OfEstimates


class MohnsRho(OfEstimates):
    """Mohn's rho of SSB, or of B/B_MSY for a production model, averaged over the decisions.

    Each fit is set against those of the five years before, which stand in for its peels.
    """

    @property
    def report(self) -> str:
        return "estimated_rho"

    def measure(self, outcome: Outcome) -> Array:
        rho = self.at_decisions(outcome, self.report)
        return np.stack([np.nansum(rho, axis=-1), (~np.isnan(rho)).sum(axis=-1)], axis=-1)

    def summarise(self, samples: Samples) -> Summary:
        total, count = samples.mean().T
        value = ratio(total, count)
        return Summary(
            value,
            lambda block: ratio(block[..., 0], block[..., 1]),
            lambda block: ratio(block[..., 0] - value * block[..., 1], count),
        )

    def label(self, context: Context) -> Label:
        return self.labelled("Mean Mohn's rho", context)
