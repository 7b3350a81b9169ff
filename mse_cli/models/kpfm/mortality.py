"""Solve equation 4 for the mortality that predators and fishery cause."""

import numpy as np

from mse_cli.core.arrays import Array, ratio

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
    given = 1 - removed, removed * other, other, least
    before = _halley_step(x, *given)[0]
    x, surviving = _halley_step(before, *given)
    change = before - x
    surviving *= 1 + change * (1 + 0.5 * change)  # Taylor's series saves an exponential
    if len(rest := np.flatnonzero(abs(change) > _LAST_STEP)):
        own = _settled(x.take(rest), [values.take(rest) for values in given])
        x.put(rest, own)
        surviving.put(rest, np.exp(-own - other.take(rest)))
    return x, surviving


def _settled(x: Array, given: list[Array]) -> Array:
    """Each value stops by itself, so that none depends on the others."""
    active = np.ones(len(x), bool)
    for _ in range(100):
        x, before = np.where(active, _halley_step(x, *given)[0], x), x
        if not (active := abs(x - before) > _LAST_STEP).any():
            break
    return x


def _halley_step(
    x: Array, left: Array, lost: Array, other: Array, least: Array
) -> tuple[Array, Array]:
    """The next x, and exp(-Z) at this one. The root is that of x (1 - exp(-Z)) - removed Z."""
    surviving = np.exp(-other - x)
    spare, dying = left - surviving, x * surviving
    value = x * spare - lost
    slope = np.maximum(spare + dying, 1e-100)
    bent = np.maximum(slope - value / slope * (surviving - 0.5 * dying), 0.5 * slope)
    return np.minimum(np.maximum(x - value / bent, least), MOST_MORTALITY), surviving
