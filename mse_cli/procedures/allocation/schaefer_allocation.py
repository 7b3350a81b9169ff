"""The model-based variant of the feedback allocation (Plaganyi & Butterworth 2006, equation 5)."""

import numpy as np

from mse_cli.core.arrays import Array, Indices, Mask
from mse_cli.core.data import Data
from mse_cli.core.events import Event
from mse_cli.procedures.allocation.feedback_allocation import FeedbackAllocation, since_start

FIT_FAILED = Event("fit_failed", "a Schaefer fit failed, so the mean of the last surveys was used")

_LEAST_SURVEYS = 4
_ITERATIONS = 60
# Of log N0, r and N0 / K. They keep the curve positive and free of cycles.
_LOWEST, _HIGHEST = np.array([-np.inf, 1e-3, 1e-3]), np.array([np.inf, 0.5, 2.9])


class SchaeferAllocation(FeedbackAllocation):
    """The feedback allocation, with each predator's trend taken from a fitted Schaefer curve."""

    def predator_ratio(self, data: Data, name: str) -> Array:
        ratios = self.recent_ratio(data, name)
        years, values = since_start(data, name)
        wanted = ~np.isnan(ratios)
        usable = wanted & ((values > 0).sum(axis=0) >= _LEAST_SURVEYS)
        failed = wanted & ~usable
        if usable.any():
            trend, converged = fit_schaefer(years, values[:, usable].T)
            ratios[usable] = np.where(converged, trend, ratios[usable])
            failed[usable] = ~converged
        data.tally.add(FIT_FAILED, failed)
        return ratios


def fit_schaefer(years: Indices, index: Array) -> tuple[Array, Mask]:
    """For each row of `index`, the fitted last value over the first, and whether the fit converged.

    This is least squares on the logarithms by Levenberg and Marquardt's method, for all rows at
    once. A row leaves the iteration when it has converged.
    """
    known = index > 0
    logs = np.log(np.where(known, index, 1))
    guess = np.tile([0.0, 0.2, 1.0], (len(index), 1))
    guess[:, 0] = logs.sum(axis=1) / known.sum(axis=1)

    def misfit(rows: Indices, at: Array) -> tuple[Array, Array]:
        curve, slopes = _curve(at, years)
        return (logs[rows] - curve) * known[rows], slopes * known[rows, :, None]

    rows, damping = np.arange(len(index)), np.full(len(index), 1e-2)
    residuals, slopes = misfit(rows, guess)
    for _ in range(_ITERATIONS):
        pull = (residuals[:, None] @ slopes)[:, 0]
        # A parameter that is pressed against its bound takes no part in the step.
        held = np.where(pull < 0, guess[rows] <= _LOWEST, guess[rows] >= _HIGHEST)
        free = slopes * ~held[:, None]
        normal = free.transpose(0, 2, 1) @ free + damping[:, None, None] * np.eye(3)
        step = np.linalg.solve(normal, (pull * ~held)[..., None])[..., 0]
        trial = np.clip(guess[rows] + step, _LOWEST, _HIGHEST)
        new_residuals, new_slopes = misfit(rows, trial)
        cost = (residuals**2).sum(axis=1)
        gain = cost - (new_residuals**2).sum(axis=1)
        better = gain > 0
        guess[rows[better]] = trial[better]
        residuals[better], slopes[better] = new_residuals[better], new_slopes[better]
        going = ~(abs(gain) <= 1e-6 * cost + 1e-16)
        damping = (damping * np.where(better, 0.3, 5))[going].clip(1e-9)
        rows, residuals, slopes = rows[going], residuals[going], slopes[going]
        if not len(rows):
            break
    curve = _curve(guess, years)[0]
    return np.exp(curve[:, -1] - curve[:, 0]), ~np.isin(np.arange(len(index)), rows)


def _curve(parameters: Array, years: Indices) -> tuple[Array, Array]:
    """log N in the given years, and its slopes on the three parameters."""
    start, r, crowding = parameters.T
    level, by_r, by_crowding = np.zeros((3, years[-1] + 1, len(start)))
    for year in range(years[-1]):
        size = np.exp(level[year])  # relative to the first year
        growth = 1 + r * (1 - crowding * size)
        carried = 1 - r * crowding * size / growth
        level[year + 1] = level[year] + np.log(growth)
        by_r[year + 1] = carried * by_r[year] + (1 - crowding * size) / growth
        by_crowding[year + 1] = carried * by_crowding[year] - r * size / growth
    slopes = np.stack([np.ones_like(level), by_r, by_crowding], axis=-1)[years]
    return (level[years] + start).T.copy(), slopes.transpose(1, 0, 2).copy()
