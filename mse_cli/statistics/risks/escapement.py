from collections.abc import Sequence

import numpy as np

from mse_cli.core.arrays import Array, ratio
from mse_cli.core.statistic import Context, Label, Outcome, Samples, Summary
from mse_cli.statistics._quantiles import pooled, quantile_summary
from mse_cli.statistics.risks._unfished import AgainstUnfished


class Escapement(AgainstUnfished):
    """The median SSB of the last year over the median SSB0: a ratio of medians."""

    usually_better = "higher"

    def measure(self, outcome: Outcome) -> Array:
        """With `years`, all of them are pooled."""
        values, unfished = self.totals(outcome)
        values = values if self.years else values[:, -1:]
        return np.stack(np.broadcast_arrays(values, unfished), axis=1)[:, None]

    def mix(self, parts: Sequence[tuple[float, Samples]]) -> Samples:
        both = pooled([(weight, _as_two_elements(part)) for weight, part in parts])
        shape = (both.replicates, 1, *both.shape[1:])
        return Samples(lambda rows: both.read(rows)[:, None], shape, both.repeats)

    def summarise(self, samples: Samples) -> Summary:
        medians = quantile_summary(_as_two_elements(samples), 0.5)
        (final, unfished), influence = medians.value, medians.influence
        assert influence
        value = ratio(np.array([final]), unfished)
        slopes = ratio(np.array([1, -value[0]]), unfished)
        return Summary(
            value,
            lambda block: ratio(*np.median(block, axis=-1).transpose(2, 0, 1)),
            lambda block: (influence(block[:, 0]) * slopes).sum(axis=1, keepdims=True),
        )

    def label(self, context: Context) -> Label:
        subject = context.variables[self.variable].description
        when = self.period(context) if self.years else ", in the final year"
        return Label(f"Median {subject} over its median unfished level{when}")


def _as_two_elements(samples: Samples) -> Samples:
    shape = (samples.replicates, *samples.shape[2:])
    return Samples(lambda rows: samples.read(rows)[:, 0], shape, samples.repeats)
