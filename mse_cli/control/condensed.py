"""The planning problem with the states eliminated: a dense QP in which only the bounds vary."""

from typing import NamedTuple

import numpy as np

from mse_cli.control.planning import PlanningProblem
from mse_cli.control.regulator import augmented
from mse_cli.core.arrays import Array, Indices, Mask


class CondensedProblem(NamedTuple):
    """Minimise v' hessian v / 2 such that `lower <= on_plan @ v + on_start @ z <= upper`.

    The first rows are the planned advice, whose bounds also depend on the previous advice.
    """

    problem: PlanningProblem
    hessian: Array
    on_plan: Array
    on_start: Array
    lower: Array
    upper: Array
    soft: Mask
    decision: Indices  # the last decision of the plan on which each row can depend

    def limits(self, previous: Array) -> tuple[Array, Array]:
        """`lower` and `upper` for each replicate."""
        shape = (len(previous), len(self.lower))
        sides = np.full(shape, self.lower), np.full(shape, self.upper)
        for side, limits in zip(sides, self.problem.advice_range(previous), strict=True):
            side[:, : limits[0].size] += limits.reshape(len(side), -1) / self.problem.advice_unit
        return sides


def condense(problem: PlanningProblem) -> CondensedProblem:
    model, horizon, unit = problem.regulator.model, problem.horizon, problem.advice_unit
    states, controls = model.B.shape
    size = states + controls
    A, B, _ = augmented(model)

    # Each prediction is a matrix that acts on (z, v, 1).
    z = np.eye(size, size + horizon * controls + 1)
    one = np.eye(z.shape[1])[-1]
    advice = []
    for k in range(horizon):
        v = np.eye(controls, z.shape[1], size + k * controls) * unit
        z = A @ z + B @ (problem.regulator.gain @ z + v)
        advice.append(z[states:] + np.outer(model.control, one))

    rows = [(row / unit, 0.0, 0.0, False, k) for k in range(horizon) for row in advice[k]]
    for k in range(1, horizon):
        for element, factor, low, high in problem.change_limits():
            step = advice[k][element] - factor * advice[k - 1][element]
            rows.append((step / unit, low / unit, high / unit, False, k))
    for forecast in problem.forecasts:
        own = forecast.model
        x = np.eye(states, len(one)) + np.outer(model.state - own.state, one)
        for k in range(horizon):
            x = own.A @ x + own.B @ (advice[k] - np.outer(own.control, one))
            limits = zip(forecast.rows @ x, forecast.lower[k], forecast.upper[k], strict=True)
            rows += [(row, low, high, True, k) for row, low, high in limits]

    matrix, lower, upper, soft, decision = map(np.array, zip(*rows, strict=True))
    return CondensedProblem(
        problem=problem,
        hessian=np.kron(np.eye(horizon), problem.curvature).astype(float),
        on_plan=np.ascontiguousarray(matrix[:, size:-1]),
        on_start=np.ascontiguousarray(matrix[:, :size]),
        lower=lower - matrix[:, -1],
        upper=upper - matrix[:, -1],
        soft=soft,
        decision=decision,
    )
