"""Damped Fisher scoring within bounds, for a batch of fits. Each leaves once it is done."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mse_cli.core.arrays import Array, Indices, Mask

# From parameters as (fit, n) for some rows: the objective, its gradient, and for the fits in the
# mask its expected information.
Objective = Callable[[Array, Indices, Mask], tuple[Array, Array, Array]]

_MOST_EVALUATIONS, _MOST_DAMPING = 200, 1e12
_VALUES_IN_CACHE = 500_000  # of the information matrices that are worked on together


@dataclass(frozen=True)
class Optimum:
    parameters: Array
    objective: Array
    converged: Mask
    evaluations: Indices


def minimise(
    objective: Objective,
    cold: Array,
    warm: Array | None,
    bounds: Array,
    usable: Mask,
    tolerance: float,
) -> Optimum:
    """A fit that fails from its `warm` start, or has NaN there, is tried from the `cold` one."""
    count, size = cold.shape
    found = Optimum(
        cold.copy(), np.full(count, np.nan), np.zeros(count, bool), np.zeros(count, np.intp)
    )
    together = max(_VALUES_IN_CACHE // size**2, 1)
    for start in (cold,) if warm is None else (warm, cold):
        rows = np.flatnonzero(usable & ~found.converged & np.isfinite(start).all(axis=1))
        for first in range(0, len(rows), together):
            own = rows[first : first + together]
            _descend(objective, start[own], own, bounds[:, own], tolerance, found)
    return found


def _descend(
    objective: Objective,
    start: Array,
    rows: Indices,
    bounds: Array,
    tolerance: float,
    found: Optimum,
) -> None:
    theta = np.clip(start, *bounds)
    f, g, H = objective(theta, rows, np.ones(len(rows), bool))
    damping = np.zeros(len(rows))
    for evaluation in range(1, _MOST_EVALUATIONS + 1):
        found.evaluations[rows] += 1
        free = ~(((theta <= bounds[0]) & (g >= 0)) | ((theta >= bounds[1]) & (g <= 0)))
        step = _direction(H, g, free, damping)
        converged = -_dot(g, step) < tolerance
        if (damped := converged & (damping > 0)).any():
            undamped = _direction(H[damped], g[damped], free[damped], 0 * damping[damped])
            converged[damped] = -_dot(g[damped], undamped) < tolerance
        converged &= np.isfinite(f)
        done = (
            converged
            | ~np.isfinite(f)
            | (damping > _MOST_DAMPING)
            | (evaluation == _MOST_EVALUATIONS)
        )
        if done.any():
            found.parameters[rows[done]], found.objective[rows[done]] = theta[done], f[done]
            found.converged[rows[done]] = converged[done]
            if done.all():
                return
            left = ~done
            rows, bounds, damping, step = rows[left], bounds[:, left], damping[left], step[left]
            theta, f, g, H = theta[left], f[left], g[left], H[left]
        step /= np.maximum(abs(step).max(axis=1, keepdims=True), 1)
        trial = np.clip(theta + step, *bounds)
        step = trial - theta
        bent = (H @ step[..., None])[..., 0]
        curvature = _dot(step, bent)
        predicted = -_dot(g, step) - curvature / 2
        fresh = (predicted >= 1) | (evaluation % 10 == 9)
        new_f, new_g, new_H = objective(trial, rows, fresh)
        better, gain, change = new_f < f, f - new_f, new_g - g
        H[fresh & better] = new_H[better[fresh]]
        along = _dot(step, change)
        if (learns := better & ~fresh & (along > 0.1 * curvature)).any():  # the BFGS update
            both = np.stack([change, bent], axis=1)
            scale = np.where(learns, [1 / along, -1 / curvature], 0).T[..., None]
            H += np.where(learns[:, None, None], both * scale, 0).transpose(
                0, 2, 1
            ) @ np.nan_to_num(both)
        theta[better], f[better], g[better] = trial[better], new_f[better], new_g[better]
        damping = np.select(
            [~better, gain > predicted / 2, gain < predicted / 10],
            [
                np.maximum(5 * damping, 0.1),
                damping / 5 * (damping > 1e-4),
                np.maximum(2 * damping, 0.1),
            ],
            damping,
        )


def _dot(first: Array, second: Array) -> Array:
    return np.ascontiguousarray(first * second).sum(axis=1)


def _direction(H: Array, g: Array, free: Mask, damping: Array) -> Array:
    return solved(H, -g[..., None], free, damping)[..., 0]


def solved(H: Array, right: Array, free: Mask, damping: Array | float = 0.0) -> Array:
    """H^-1 `right` among the free parameters, and 0 for the others. NaN if H is singular."""
    matrix = H.copy() if free.all() else H * (free[:, :, None] & free[:, None, :])
    diagonal = matrix.reshape(len(H), -1)[:, :: H.shape[1] + 1]
    diagonal += np.where(free, np.reshape(damping, (-1, 1)) + 1e-8, 1)
    right = right * free[..., None]
    try:
        return np.asarray(np.linalg.solve(matrix, right), float)
    except np.linalg.LinAlgError:
        if len(H) == 1:
            return right * np.nan
        each = np.broadcast_to(damping, len(H))
        return np.concatenate(
            [solved(H[[i]], right[[i]], free[[i]], each[i]) for i in range(len(H))]
        )


def standard_errors(H: Array, slopes: Array, free: Mask) -> Array:
    """Of quantities whose gradients are `slopes`, as (fit, quantity, parameter)."""
    spread = solved(H, slopes.transpose(0, 2, 1), free).transpose(0, 2, 1)
    return np.sqrt(np.maximum(np.ascontiguousarray(slopes * spread).sum(axis=2), 0))
