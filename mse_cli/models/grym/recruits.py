"""Recruitment with a mean of 1, and its (M, CV) pairs fitted to the share of recruits in surveys.

R = s X / (1 - X), where X is beta (Constable & de la Mare 1996, as CCAMLR uses it for krill).
SciPy's beta quantile is slow, so log R is a Chebyshev series in a standard normal z.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from mse_cli.core.arrays import Array, Mask, ratio
from mse_cli.core.streams import Streams

MOST = 10.0  # of M, and of the CV
MOST_TRIES = 20_000
_LEAST_CV, _TERMS, _REACH = 0.005, 24, 6.0
_GOOD_FIT, _STEPS, _NUDGE = 1e-6, 25, 1e-6


def shapes(mortality: Any, cv: Any, ages: int) -> tuple[Array, Array, Array]:
    """s, alpha and beta."""
    s: Any = sum(np.exp(-mortality * j) for j in range(1, ages))
    return s, 1 / s + (1 + 1 / s) / cv**2, 2 + (1 + s) / cv**2


def log_series(mortality: Array, cv: Array, ages: int) -> Array:
    """The coefficients of log R. The arguments have a last axis of length 1."""
    from scipy.special import betaincinv, ndtr

    s, alpha, beta = shapes(mortality, np.maximum(cv, 1e-5), ages)
    z = _REACH * chebyshev.chebpts1(_TERMS)
    # X and 1 - X are each found directly, since either can be tiny.
    odds = betaincinv(alpha, beta, ndtr(z)) / betaincinv(beta, alpha, ndtr(-z))
    weights = basis(z) * np.r_[1, [2] * (_TERMS - 1)] / _TERMS
    return (np.log(s * odds)[..., None] * weights).sum(axis=-2) * (cv > 0)


def basis(z: Array) -> Array:
    return np.cos(np.arccos(np.clip(z / _REACH, -1, 1))[..., None] * np.arange(_TERMS))


@cache
def _log_series_spline(ages: int) -> Any:
    """Over the root of M and the logarithm of the CV."""
    from scipy.interpolate import NdBSpline, make_interp_spline

    axes = np.linspace(0, MOST**0.5, 36), np.linspace(np.log(_LEAST_CV), np.log(MOST), 36)
    table = log_series(axes[0][:, None, None] ** 2, np.exp(axes[1])[:, None], ages)
    across = make_interp_spline(axes[1], table, 5, axis=1)
    down = make_interp_spline(axes[0], across.c, 5, axis=1)
    return NdBSpline((down.t, across.t), down.c, 5)


@dataclass(frozen=True)
class Proportions:
    """What the net surveys found. The mean and the sd may have a row for each replicate."""

    mean: Any
    sd: Any
    surveys: int
    classes: int  # the recruits' and all older ones
    ages: int

    def steady_mortality(self) -> Array:
        """The M that gives the mean share if recruitment never varies."""
        mortality = np.linspace(0, MOST, 2001)
        share = 1 / np.exp(-np.outer(mortality, np.arange(self.classes))).sum(axis=1)
        return np.interp(self.mean, share, mortality)

    def fit(self, z: Array, wanted: Array) -> tuple[Array, Mask]:
        """For each row of normals, (M, CV) by Newton's method, and whether it gives `wanted`."""
        by_class = z.reshape(len(z), self.surveys, -1).swapaxes(1, 2).reshape(z.shape)
        spline = _log_series_spline(self.ages)
        terms = (
            chebyshev.chebvander(np.clip(by_class / _REACH, -1, 1), _TERMS - 1)
            .swapaxes(1, 2)
            .copy()
        )

        def misses(points: Array, rows: Any) -> Array:
            """`points` are (row, point, 2), and so is the result."""
            series = spline(np.stack([np.sqrt(points[..., 0]), points[..., 1]], axis=-1))
            log_r = (series @ terms[rows]).reshape(*points.shape[:2], self.classes, self.surveys)
            left = np.exp(log_r - points[..., :1, None] * np.arange(self.classes)[:, None])
            shares = left[..., 0, :] / left.sum(axis=-2)
            return (
                np.stack([shares.mean(axis=-1), shares.std(axis=-1, ddof=1)], axis=-1)
                - wanted[rows, None]
            )

        point, rows = np.tile([0.6, 0.0], (len(z), 1)), np.arange(len(z))
        least, stalls = np.full(len(z), np.inf), np.zeros(len(z), int)
        for _ in range(_STEPS):
            here = point[rows]
            (miss, *nudged) = misses(here[:, None] + _NUDGE * np.eye(3, 2, -1), rows).transpose(
                1, 2, 0
            )
            (a, c), (b, d) = (nudged - miss) / _NUDGE
            step = np.column_stack([d * miss[0] - b * miss[1], a * miss[1] - c * miss[0]])
            step = np.clip(ratio(step, (a * d - b * c)[:, None], 0), -0.5, 0.5)
            point[rows] = np.clip(here - step, [0, np.log(_LEAST_CV)], [MOST, np.log(MOST)])
            # Most tries have no solution, and are given up once they stop improving.
            stalls[rows] += (size := (miss**2).sum(axis=0)) > 0.9 * least[rows]
            least[rows] = np.minimum(least[rows], size)
            if not len(
                rows := rows[(abs(point[rows] - here).max(axis=1) > 1e-7) & (stalls[rows] < 3)]
            ):
                break
        good = (misses(point[:, None], slice(None))[:, 0] ** 2).sum(axis=1) < _GOOD_FIT
        inside = (point[:, 0] < MOST) & (point[:, 1] < np.log(MOST))
        return np.column_stack([point[:, 0], np.exp(point[:, 1])]), good & inside

    def pairs(self, streams: Streams) -> Array:
        """Each replicate's first try that fits, as (replicate, 2). NaN if none does."""
        count, size = len(streams.replicates), self.surveys * self.classes
        wanted = np.hstack([np.broadcast_to(x, (count, 1)) for x in (self.mean, self.sd)])
        found, generators = np.full((count, 2), np.nan), streams.generators("pair")
        tried, tries = 0, 1
        while tried < MOST_TRIES and len(lacking := np.flatnonzero(np.isnan(found[:, 0]))):
            for rows in np.array_split(lacking, -(-len(lacking) * tries * size // 100_000)):
                if len(rows):
                    z = np.vstack([generators[row].standard_normal((tries, size)) for row in rows])
                    pairs, good = self.fit(z, np.repeat(wanted[rows], tries, axis=0))
                    first = good.reshape(-1, tries).argmax(axis=1) + tries * np.arange(len(rows))
                    found[rows] = np.where(good[first, None], pairs[first], np.nan)
            tried, tries = tried + tries, min(tries + 1, 128)
        return found
