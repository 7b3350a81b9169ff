"""Which steady states can be held at a given probability (Hill & Cannon, Figures 7 and 8).

The linear rule that aims at a target leaves every variable normally distributed in the long run.
The target passes if those distributions respect the state limits, and keep the advice above zero.
"""

from collections.abc import Callable
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mse_cli.control.estimation import Spread, standard_deviations
from mse_cli.control.linear import LinearModel, magnitude
from mse_cli.control.planning import ChanceLimit, limited_outputs
from mse_cli.core.arrays import Array, ratio

_UNBOUNDED = 10.0  # the room reported for a limit that is not there


class Promise(NamedTuple):
    """Long-run means and standard deviations: of the limited variables, then of the advice."""

    mean: Array
    sd: Array

    @classmethod
    def of(cls, model: LinearModel, spread: Spread, limits: tuple[ChanceLimit, ...]) -> "Promise":
        covariance = spread.stationary()
        levels, slopes = limited_outputs(model, limits)
        advice_sd = np.sqrt(np.maximum(np.diag(covariance)[len(model.state) :], 0))
        return cls(
            np.concatenate([levels, model.control]),
            np.concatenate([standard_deviations(slopes, covariance), advice_sd]),
        )

    def risks(self, limits: tuple[ChanceLimit, ...]) -> Array:
        """The chance of being outside each limit."""
        mean, sd = self.mean[: len(limits)], self.sd[: len(limits)]
        gaps = np.array([[x.lowest for x in limits] - mean, mean - [x.highest for x in limits]])
        scores = np.where(sd > 0, ratio(gaps, sd), np.where(gaps > 0, np.inf, -np.inf))
        return np.vectorize(NormalDist().cdf, otypes=[float])(scores).sum(axis=0)


class Requirements(NamedTuple):
    limits: tuple[ChanceLimit, ...]
    probability: float  # that each advice is positive

    def room(self, promise: Promise) -> Array:
        """How far inside each requirement a promise is; negative if outside. It may be a stack."""
        controls = promise.mean.shape[-1] - len(self.limits)
        positive = [ChanceLimit("advice", 0, 0, np.inf, self.probability)] * controls
        limits = [*self.limits, *positive]
        margin = [limit.margin for limit in limits] * promise.sd
        lowest = np.array([limit.lowest for limit in limits])
        highest = np.array([limit.highest for limit in limits])
        gaps = [promise.mean - margin - lowest, highest - promise.mean - margin]
        units = magnitude(abs(promise.mean) + promise.sd)
        return np.minimum(np.concatenate([gap / units for gap in gaps], axis=-1), _UNBOUNDED)


# The promise at a level of the stock, or None where no regulator can hold it.
Assess = Callable[[Array], Promise | None]


def best_target(
    assess: Assess, requirements: Requirements, unfished: Array, catch: Callable[[Array], float]
) -> Array | None:
    """The feasible level of the stock with the greatest total steady catch, if there is one."""
    from scipy.optimize import minimize

    count = 2 * (len(requirements.limits) + len(unfished))

    def room(shares: Array) -> Array:
        promise = assess(shares * unfished)
        return np.full(count, -_UNBOUNDED) if promise is None else requirements.room(promise)

    box = [(0.01, 1.0)] * len(unfished)
    options = {"ftol": 1e-10, "eps": 1e-5, "maxiter": 200}
    starts = [np.full(len(unfished), share) for share in np.linspace(0.1, 0.95, 18)]
    start = max(starts, key=lambda shares: room(shares).min())
    if room(start).min() < 0:
        # Look for the safest target: the last variable is the least room that it leaves.
        start = minimize(
            lambda point: -point[-1],
            np.append(start, room(start).min()),
            method="SLSQP",
            bounds=[*box, (None, None)],
            constraints={"type": "ineq", "fun": lambda point: room(point[:-1]) - point[-1]},
            options=options,
        ).x[:-1]
        if room(start).min() < 0:
            return None
    unit = abs(catch(start * unfished)) or 1
    best = minimize(
        lambda shares: -catch(shares * unfished) / unit,
        start,
        method="SLSQP",
        bounds=box,
        constraints={"type": "ineq", "fun": room},
        options=options,
    )
    if room(best.x).min() < -1e-6:
        raise ArithmeticError(best.message)
    return best.x * unfished


def survey_grid(assess: Assess, levels: Array, size: int) -> Promise:
    """The promises at a grid of levels, with the axes (..., element). NaN where there is none."""
    mean, sd = np.full((2, *levels.shape[:-1], size), np.nan)
    for index in np.ndindex(levels.shape[:-1]):
        if promise := assess(levels[index]):
            mean[index], sd[index] = promise.mean, promise.sd
    return Promise(mean, sd)
