"""Solve equation 4 for the mortality that predators and fishery cause."""

import numpy as np

from mse_cli.core.arrays import Array, Mask, ratio

_LEAST_MORTALITY, MOST_MORTALITY = 1e-10, 100.0
_LAST_STEP = 2e-5  # the error after it is about its cube


def removal_mortality(removed: Array, other: Array) -> tuple[Array, Array]:
    """The x with (x / Z)(1 - exp(-Z)) = removed, where Z = x + other, and then exp(-Z).

    The first guess is exact without other losses and close with them, so that nearly all values
    are settled by two of Halley's steps.
    """
    stretch = ratio(other, -np.expm1(-other), 1) - 1
    other, left = other + np.zeros_like(removed), np.maximum(1 - removed, 1e-300)
    least = np.maximum(-np.log(left), _LEAST_MORTALITY)
    x = np.minimum(least + stretch * removed / left, MOST_MORTALITY)
    x = _halley_step(x, removed, other, least)[0]
    x, surviving, unsettled = _halley_step(x, removed, other, least)
    rest = np.nonzero(unsettled)
    for _ in range(100):
        if not len(rest[0]):
            break
        x[rest], surviving[rest], unsettled = _halley_step(
            x[rest], removed[rest], other[rest], least[rest]
        )
        rest = tuple(index[unsettled] for index in rest)
    return x, surviving


def _halley_step(x: Array, removed: Array, other: Array, least: Array) -> tuple[Array, Array, Mask]:
    """The next x, its exp(-Z) by Taylor's series, and where another step is needed."""
    Z = x + other
    surviving = np.exp(-Z)
    spare = 1 - surviving - removed
    value = x * spare - removed * other
    slope = np.maximum(spare + x * surviving, 1e-100)
    bent = np.maximum(slope - value / slope * surviving * (1 - 0.5 * x), 0.5 * slope)
    updated = np.minimum(np.maximum(x - value / bent, least), MOST_MORTALITY)
    change = x - updated
    return updated, surviving * (1 + change * (1 + 0.5 * change)), abs(change) > _LAST_STEP
