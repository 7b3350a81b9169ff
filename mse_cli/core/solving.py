"""Searches in one dimension, for all replicates at once. Each takes a fixed number of steps."""

from collections.abc import Callable

import numpy as np

from mse_cli.core.arrays import Array, Mask

_GOLDEN = (np.sqrt(5) - 1) / 2


def least(cost: Callable[[Array], Array]) -> Array:
    """Where in [0, 1] each cost is least: a grid, then golden sections."""
    grid = np.linspace(0, 1, 49)
    best = np.nan_to_num([cost(np.array(x)) for x in grid], nan=np.inf).argmin(axis=0)
    low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    for _ in range(30):
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        falls = cost(right) < cost(left)
        low, high = np.where(falls, left, low), np.where(falls, high, right)
    return (low + high) / 2


def largest(allowed: Callable[[Array], Mask], most: Array, steps: int = 36) -> Array:
    """The largest value up to `most` that is allowed, or else 0. Smaller ones must be safer."""
    if (fine := allowed(most)).all():
        return most
    low, high = np.zeros_like(most), most
    for _ in range(steps):
        holds = allowed(middle := (low + high) / 2)
        low, high = np.where(holds, middle, low), np.where(holds, high, middle)
    return np.where(fine, most, low)
