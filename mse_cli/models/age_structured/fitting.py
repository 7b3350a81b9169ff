"""Fit stock-recruit curves by least squares on log recruits, so that each is a median.

Pairs have the axes (sample, year), and each sample gets its own parameters, as (sample, 1).
"""

from typing import Any

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.solving import least
from mse_cli.models.age_structured.curves import BevertonHolt, Curve, Ricker, Segmented

SIZE_RANGE = 7.0  # of the log of the unfished SSB, either side of that of the mean recruitment

Smooth = type[BevertonHolt] | type[Ricker]


def residuals(curve: Curve, ssb: Array, recruits: Array) -> Array:
    return np.log(recruits / curve.recruits(ssb))


def misfit(curve: Curve, ssb: Array, recruits: Array) -> Array:
    return _mean(residuals(curve, ssb, recruits) ** 2)


def lag_one_correlation(years: Array, values: Array) -> Array:
    """Pearson's, over the pairs of successive years. It is 0 with under four of them."""
    first = np.flatnonzero(np.diff(years) == 1)
    if len(first) < 4:
        return np.zeros((*values.shape[:-1], 1))
    x, y = (own - _mean(own) for own in (values.take(first, -1), values.take(first + 1, -1)))
    return _mean(x * y) / np.maximum(np.sqrt(_mean(x**2) * _mean(y**2)), 1e-300)


def fit_segmented(
    ssb: Array, recruits: Array, slope: Any = None, breakpoint: Any = None
) -> Segmented:
    """The exact optimum. It is at an observed SSB, or at the one stationary point between two."""
    if breakpoint is None:
        order = ssb.argsort(axis=-1, kind="stable")
        S, R = (np.log(np.take_along_axis(x, order, -1)) for x in (ssb, recruits))
        below, n = np.arange(1, S.shape[-1]), S.shape[-1]
        rising = (R - S).cumsum(-1)[..., :-1] / below if slope is None else np.log(slope)
        level = (R.sum(-1, keepdims=True) - R.cumsum(-1)[..., :-1]) / (n - below)
        between = np.clip(level - rising, S[..., :-1], S[..., 1:])
        candidates = np.exp(
            np.concatenate(np.broadcast_arrays(S[..., :-1], S[..., 1:], between), -1)
        )
        errors = [
            misfit(fit_segmented(ssb, recruits, slope, candidates[..., [i]]), ssb, recruits)
            for i in range(candidates.shape[-1])
        ]
        breakpoint = np.take_along_axis(candidates, np.argmin(errors, axis=0), -1)
    if slope is None:
        slope = np.exp(_mean(np.log(recruits / np.minimum(ssb, breakpoint))))
    return Segmented(slope, breakpoint)


def fit_smooth(
    kind: Smooth, ssb: Array, recruits: Array, per_recruit: Any, steepness: Any, size: Any
) -> Curve:
    """`per_recruit` is the unfished SSB per recruit. `steepness` and `size` may be given."""
    if steepness is not None:
        middle = np.log(_mean(recruits) * per_recruit)

        def curve(x: Array) -> Curve:
            own = np.exp(middle + SIZE_RANGE * (2 * x - 1))
            return kind.through(steepness, own, own / per_recruit)

    elif size is not None:

        def curve(x: Array) -> Curve:
            highest = 50 if kind is Ricker else 0.999
            return kind.through(0.201 * (highest / 0.201) ** x, size, size / per_recruit)

    else:

        def curve(x: Array) -> Curve:
            bend = ssb.max(axis=-1, keepdims=True) * np.exp(24 * x - 12)
            beta = (
                1 / np.maximum(bend, ssb.max(axis=-1, keepdims=True) / 50)
                if kind is Ricker
                else bend
            )
            return kind(np.exp(_mean(residuals(kind(1.0, beta), ssb, recruits))), beta)

    with np.errstate(all="ignore"):
        return curve(least(lambda x: misfit(curve(x), ssb, recruits)))


def _mean(values: Array) -> Array:
    return np.ascontiguousarray(values).mean(axis=-1, keepdims=True)
