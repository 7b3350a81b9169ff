"""The Monte Carlo error of the largest of several shares, such as ICES's Risk 3.

Where many years are nearly the worst, their largest share varies less than any one of them. So the
contenders' shares are simulated as normal, with their estimated covariance. Noise makes them look
further apart than they are, so they are first drawn together, in the manner of James and Stein.
"""

from functools import cache

import numpy as np

from mse_cli.core.arrays import Array, ratio
from mse_cli.core.statistic import Samples

_REACH = 4  # standard errors of its gap within which a year contends
_MOST_CONTENDERS = 60
_DRAWS = 2000
# The worst year alone would overstate the error of a paired difference, and the mean of the
# contenders would understate it. This blend matched the real spread best in simulations.
_OWN_WEIGHT = 0.3


def normal_draws(years: int) -> Array:
    """As (draw, year). More years leave the earlier ones alone."""
    return _all_draws()[:years].T


@cache
def _all_draws() -> Array:
    draws = np.random.default_rng(0).standard_normal((_MOST_CONTENDERS + 1, _DRAWS))
    draws.flags.writeable = False
    return draws


def worst_year(shares: Array) -> int:
    """Of years that tie but for rounding, the first."""
    return int(
        (~(shares < shares.max() - 1e-12)).argmax()
        if np.isfinite(shares).all()
        else shares.argmax()
    )


def influence_weights(samples: Samples, element: int, shares: Array) -> Array:
    """By year, weights whose sum over a replicate has the spread of the largest share."""
    n, top = samples.replicates, worst_year(shares)
    weights = (np.arange(len(shares)) == top) * 1.0
    if n < 2 or not 0 < shares[top] < 1:
        return weights
    squared_gaps = samples.mean(lambda x: (x[:, element] - x[:, element, top, None]) ** 2)
    gaps = shares[top] - shares
    close = gaps**2 * n <= _REACH**2 * (squared_gaps - gaps**2) + 1e-12
    years = np.flatnonzero(close & (shares > 0))
    years = np.union1d(years[:: -(-len(years) // _MOST_CONTENDERS)], [top])

    p = shares[years]
    blocks = (block[:, element].take(years, axis=1) - p for block in samples)
    covariance = sum((block.T @ block for block in blocks), np.zeros(())) / (n - 1) / n
    variance = np.diag(covariance)
    if len(years) == 1 or variance.min() < 1e-18:
        return weights
    noise = variance.mean() - covariance.mean()
    kept = np.sqrt(max(0, 1 - noise / max(p.var(), 1e-300)))
    drawn_together = p.mean() + kept * (p - p.mean())
    sd = np.sqrt(drawn_together * (1 - drawn_together) * variance.sum() / (p * (1 - p)).sum())
    # The symmetric root is unique, so rounding cannot turn it into another one.
    strengths, axes = np.linalg.eigh(covariance / np.sqrt(np.outer(variance, variance)))
    root = axes * np.sqrt(np.where(strengths > 1e-9, strengths, 0)) @ axes.T
    simulated = drawn_together + sd * (normal_draws(len(years)) @ root)

    largest = simulated.max(axis=1, keepdims=True)
    winners = simulated >= largest - 1e-9
    chances = (winners / winners.sum(axis=1, keepdims=True)).mean(axis=0)
    blend = _OWN_WEIGHT * weights[years] + (1 - _OWN_WEIGHT) * chances
    weights[years] = blend * ratio(largest.std(), np.sqrt(blend @ covariance @ blend), 1)
    return weights
