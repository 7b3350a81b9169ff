"""The optimisation problem of the model predictive controller, as its back ends receive it."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from mse_cli.control.estimation import Spread, standard_deviations
from mse_cli.control.linear import LinearModel, magnitude
from mse_cli.control.regulator import Regulator, augmented_scale
from mse_cli.core.arrays import Array, Mask
from mse_cli.core.limits import Bounds

# The cost of a shortfall s, as a share of the variable's target level, is PENALTY (s + s^2 / 2),
# against 1/2 for moving the advice by its whole target level. The linear term makes it exact.
PENALTY = 1e5
# A smaller shortfall is rounding, and is not counted as relaxing a constraint.
SHORTFALL_TOLERANCE = 1e-6


@dataclass(frozen=True)
class ChanceLimit:
    """One element of one variable must be within its limits with a probability."""

    variable: str
    element: int
    lowest: float
    highest: float
    probability: float
    shift: float = 0.0  # what calibration adds to the margin

    @property
    def margin(self) -> float:
        """In standard deviations."""
        return NormalDist().inv_cdf(self.probability) + self.shift


def limited_outputs(model: LinearModel, limits: tuple[ChanceLimit, ...]) -> tuple[Array, Array]:
    """The steady level, and the slope on x, of what each limit applies to."""
    levels = np.array([model.outputs[limit.variable].level[limit.element] for limit in limits])
    slopes = np.array([model.outputs[limit.variable].slope[limit.element] for limit in limits])
    return levels, slopes.reshape(len(limits), len(model.state))


class Forecast(NamedTuple):
    """Under one model, `lower[k] <= rows @ x <= upper[k]` for the mean state after k + 1 decisions.

    x is the deviation from that model's steady state, and the rows are in units of its levels.
    """

    model: LinearModel
    rows: Array
    lower: Array
    upper: Array
    contradictory: bool  # whether the margins of some pair of limits overlap

    @classmethod
    def tightened(
        cls, model: LinearModel, limits: tuple[ChanceLimit, ...], spread: Spread, horizon: int
    ) -> "Forecast":
        levels, slopes = limited_outputs(model, limits)
        margins = [limit.margin for limit in limits] * standard_deviations(
            slopes, spread.ahead(horizon)
        )
        units = magnitude(levels)
        lower = ([limit.lowest for limit in limits] - levels + margins) / units
        upper = ([limit.highest for limit in limits] - levels - margins) / units
        # Between overlapping margins the two shortfalls have a constant sum, so any value will do.
        ordered = np.minimum(lower, upper), np.maximum(lower, upper)
        return cls(model, slopes / units[:, None], *ordered, bool((lower > upper).any()))


class Decision(NamedTuple):
    advice: Array
    relaxed: Mask
    failed: Mask


class PlanningProblem(NamedTuple):
    """Choose v_0..v_(N-1) to minimise the sum of v' curvature v, where du_k = gain z_k + v_k.

    The planned advice keeps to `bounds`. Each forecast is driven by that same advice, and its
    limits give way at the cost of `PENALTY`.
    """

    regulator: Regulator
    horizon: int
    bounds: Bounds
    forecasts: tuple[Forecast, ...]

    @property
    def advice_unit(self) -> float:
        return float(augmented_scale(self.regulator.model)[-1])

    @property
    def curvature(self) -> Array:
        """For v in units of `advice_unit`."""
        return self.regulator.curvature / np.diag(self.regulator.curvature).mean()

    @property
    def contradictory(self) -> bool:
        return any(forecast.contradictory for forecast in self.forecasts)

    def advice_range(self, previous: Array) -> tuple[Array, Array]:
        """Limits on the planned advice, as (replicate, decision, element).

        From outside the limits, they follow the fastest way back that the limits on change allow.
        """
        bounds = self.bounds
        lower, upper = (
            np.tile(side, (len(previous), self.horizon, 1))
            for side in (bounds.lowest, bounds.highest)
        )
        lower[:, 0], upper[:, 0] = bounds.window(previous)
        path = np.clip(previous, lower[:, 0], upper[:, 0])
        for k in range(1, self.horizon):
            if ((path >= bounds.lowest) & (path <= bounds.highest)).all():
                break
            path = np.clip(path, *bounds.window(path))
            lower[:, k], upper[:, k] = np.minimum(lower[:, k], path), np.maximum(upper[:, k], path)
        return lower, upper

    def within_limits(self, advice: Array, previous: Array) -> Array:
        """Advice within rounding of a limit is put on it: a closed fishery takes exactly 0."""
        lower, upper = self.bounds.window(previous)
        near = 1e-8 * self.advice_unit
        return np.where(
            advice < lower + near, lower, np.where(advice > upper - near, upper, advice)
        )

    def change_limits(self) -> list[tuple[int, float, float, float]]:
        """(element, a, lower, upper) for each `lower <= u_k - a u_(k-1) <= upper`, from k = 1."""
        bounds, found = self.bounds, []
        for element in range(len(bounds.change)):
            if np.isfinite(change := bounds.change[element]):
                found.append((element, 1.0, -change, change))
            if np.isfinite(increase := bounds.increase[element]):
                found.append((element, 1 + increase, -np.inf, 0.0))
            if (decrease := bounds.decrease[element]) < 1:
                found.append((element, 1 - decrease, 0.0, np.inf))
        return found
