from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Each, Probability, Problem
from mse_cli.core.arrays import Array
from mse_cli.core.layout import Elements
from mse_cli.core.statistic import Context, Direction, Label, Outcome, Samples, Summary
from mse_cli.statistics._quantiles import pooled, quantile_summary
from mse_cli.statistics._series import SeriesStatistic


class Quantile(SeriesStatistic):
    """A quantile of all the values in the window, pooled over years and replicates."""

    probability: Each[Probability] = Field(
        0.5, description="0.5 gives the median. A list gives each quantile of each element."
    )

    def natural_direction(self, context: Context) -> Direction | None:
        return "higher" if self.is_valued(context) else None

    def check(self, context: Context) -> Iterator[Problem]:
        yield from super().check(context)
        if not 0 < len(set(self._percents)) == len(self._percents):
            yield Problem(("probability",), "needs one or more different values")

    @property
    def _percents(self) -> list[str]:
        return [f"{100 * level:g}%" for level in np.ravel(self.probability)]

    def measure(self, outcome: Outcome) -> Array:
        return np.repeat(self.by_element(outcome), np.size(self.probability), axis=1)

    def mix(self, parts: Sequence[tuple[float, Samples]]) -> Samples:
        return pooled(parts)

    def summarise(self, samples: Samples) -> Summary:
        return quantile_summary(samples, self.probability)

    def label(self, context: Context) -> Label:
        if not isinstance(self.probability, list):
            name = "Median" if self.probability == 0.5 else f"{self._percents[0]} quantile of"
            return self.label_as(name + " {}", context)
        label = self.label_as("Quantiles of {}", context)
        areas = label.elements.names if label.elements else ("",)
        names = tuple(f"{area} {percent}".strip() for area in areas for percent in self._percents)
        return replace(label, elements=Elements("quantile", names))
