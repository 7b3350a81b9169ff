from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Probability
from mse_cli.core.arrays import Array, ratio
from mse_cli.core.statistic import Context, Direction, Label, Outcome, Samples, Summary
from mse_cli.core.truths import ESTIMATES, true_value, when_assessed
from mse_cli.statistics._quantiles import pooled, quantile_summary
from mse_cli.statistics.estimation._reported import OfEstimates


class EstimationError(OfEstimates):
    """A quantile of estimate / truth - 1, in each assessment's last year.

    Failed fits are left out, as are those whose last year is before management.
    """

    of: Literal["status", "pressure", "stock"] = Field(
        "status", description="B/B_MSY, F/F_MSY, or the stock itself."
    )
    probability: Probability = Field(0.5, description="0.5 gives the median.")
    absolute: bool = Field(False, description="Of the error's size, which shows its spread.")

    @property
    def report(self) -> str:
        return f"estimated_{self.of}"

    def natural_direction(self, context: Context) -> Direction | None:
        return "lower" if self.absolute else None

    def measure(self, outcome: Outcome) -> Array:
        layout, points = outcome.context.layout, outcome.dynamics.reference_points()
        truth = true_value(
            self.of,
            layout.stock,
            outcome.trajectories,
            {k: np.atleast_2d(x)[:, None] for k, x in points.items()},
        )
        years = self.at_decisions(outcome, "assessed_year").transpose(0, 2, 1)
        then = when_assessed(truth, years, layout.steps_per_year).transpose(0, 2, 1)
        errors = ratio(self.at_decisions(outcome, self.report), then) - 1
        return np.where(
            np.isnan(errors), np.inf, abs(errors) if self.absolute else errors
        )  # gaps sort last

    def mix(self, parts: Sequence[tuple[float, Samples]]) -> Samples:
        return pooled(parts)

    def summarise(self, samples: Samples) -> Summary:
        def share_known(block: Array) -> Array:
            return np.average(np.isfinite(block), axis=-1, weights=samples.repeats)

        def own_quantiles(block: Array) -> Array:
            place = self.probability * (np.isfinite(block).sum(axis=-1, keepdims=True) - 1)
            found = np.take_along_axis(np.sort(block), place.round().astype(np.intp), -1)[..., 0]
            return np.where(np.isfinite(found), found, np.nan)

        known = samples.mean(share_known)
        count = samples.replicates * (
            samples.shape[-1] if samples.repeats is None else samples.repeats.sum()
        )
        with np.errstate(invalid="ignore"):
            found = quantile_summary(
                samples, self.probability * np.maximum(known * count - 1, 0) / max(count - 1, 1)
            )
        return replace(
            found, value=np.where(known > 0, found.value, np.nan), per_replicate=own_quantiles
        )

    def label(self, context: Context) -> Label:
        name = (
            "Median" if self.probability == 0.5 else f"{100 * self.probability:g}% quantile of the"
        )
        return self.labelled(
            f"{name} {'absolute ' * self.absolute}relative error in {ESTIMATES[self.of]}", context
        )
