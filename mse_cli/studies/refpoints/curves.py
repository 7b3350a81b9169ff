"""From the simulated years to curves against F, and the points on them.

Each curve is an array (1 + resample, F): the estimate, then a bootstrap over the replicates. For a
quantile the bootstrap is of its first-order approximation.
"""

import numpy as np

from mse_cli.core.arrays import Array

_RESAMPLES, FINE = 400, 200
_RANGE = 0.95  # of the greatest yield


def resampling_weights(replicates: int) -> Array:
    counts = np.random.default_rng(0).multinomial(
        replicates, np.full(replicates, 1 / replicates), _RESAMPLES
    )
    return np.vstack([np.ones(replicates), counts]) / replicates


def quantile_curve(values: Array, level: float, weights: Array) -> Array:
    """`values` are (F, replicate, year)."""
    low, middle, high = np.quantile(values, [level - 0.02, level, level + 0.02], axis=(1, 2))
    below = weights @ (values <= middle[:, None, None]).mean(axis=2).T
    return middle - (below - below[0]) * (high - low) / 0.04


def msy_range(f: Array, yields: Array) -> Array:
    """The F of the greatest yield, and the ends of its range. NaN beyond the grid."""
    fine = np.linspace(f[0], f[-1], FINE)
    curves = np.array([np.interp(fine, f, own) for own in yields])
    good = curves >= _RANGE * curves.max(axis=1, keepdims=True)
    places = np.array(
        [curves.argmax(axis=1), good.argmax(axis=1), FINE - 1 - good[:, ::-1].argmax(axis=1)]
    )
    return np.where((places > 0) & (places < FINE - 1), fine[places], np.nan)


def crossing(f: Array, risks: Array, level: float) -> Array:
    """Between the last F with less risk and the next; 0 if there is none. NaN beyond the grid."""
    found = []
    for own in risks:
        safe = np.flatnonzero(own < level)
        if not len(safe) or safe[-1] == len(f) - 1:
            found.append(np.nan if len(safe) or f[0] else 0.0)
        else:
            found.append(np.interp(level, own[safe[-1] :][:2], f[safe[-1] :][:2]))
    return np.array(found)
