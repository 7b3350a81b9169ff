"""How recruitment departs from its curve: by normal noise, or by an assessment's own residuals."""

from dataclasses import dataclass, replace
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np

from mse_cli.core.arrays import Array, Indices
from mse_cli.core.uncertainty import Disturbance
from mse_cli.models.age_structured.fitting import lag_one_correlation


def one_of(count: int, normal: Array) -> Indices:
    """Equally likely places from 0 to count - 1, from standard normals."""
    return np.searchsorted(_quantiles(count), normal)


@cache
def _quantiles(count: int) -> Array:
    return np.array([NormalDist().inv_cdf(k / count) for k in range(1, count)])


@dataclass(frozen=True)
class Deviations:
    noise: Disturbance
    limit_sd: Any = None
    residuals: Array | None = None  # to draw from, in place of that noise
    kernel_sd: Any = 0.0
    block_years: int = 1

    def from_residuals(
        self, how: str, years: Array, residuals: Array, mean_one: bool
    ) -> "Deviations":
        sd = np.sqrt((residuals**2).mean(axis=-1, keepdims=True))
        noise = Disturbance(sd, lag_one_correlation(years, residuals), mean_one)
        if how == "normal":
            return replace(self, noise=noise)
        # Silverman's bandwidth.
        low, high = np.percentile(residuals, [25, 75], axis=-1, keepdims=True)
        spread = np.minimum(residuals.std(axis=-1, ddof=1, keepdims=True), (high - low) / 1.34)
        kernel = 0.9 * spread * len(years) ** -0.2 * (how == "smoothed")
        if mean_one:
            residuals = (
                residuals - np.log(np.exp(residuals).mean(axis=-1, keepdims=True)) - kernel**2 / 2
            )
        return replace(self, noise=noise, residuals=residuals, kernel_sd=kernel)

    def next(
        self, memory: Array, normal: Array, choice: Array | None, year: int
    ) -> tuple[Array, Array]:
        """What to remember, and the factor on the recruits.

        `year` counts the noisy years before.
        """
        if self.residuals is None or choice is None:
            deviation = limited = self.noise.advance(memory, normal)
            if self.limit_sd is not None:
                reach = self.limit_sd * self.noise.sd
                limited = np.minimum(np.maximum(deviation, -reach), reach)
            return deviation, self.noise.multiplier(limited, year + 1)
        # Runs wrap round, so that every year is drawn as often.
        count = self.residuals.shape[-1]
        place = (
            (memory.astype(np.intp) + 1) % count
            if year % self.block_years
            else one_of(count, choice)
        )
        own = np.broadcast_to(self.residuals, (len(place), count))
        return place.astype(float), np.exp(
            np.take_along_axis(own, place, 1) + self.kernel_sd * normal
        )
