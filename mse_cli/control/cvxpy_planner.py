"""The reference back end: the planning problem as it is written on paper."""

import warnings

import cvxpy as cp
import numpy as np

from mse_cli.control.planning import PENALTY, SHORTFALL_TOLERANCE, Decision, PlanningProblem
from mse_cli.control.regulator import augmented, augmented_scale
from mse_cli.core.arrays import Array

# Conic solvers cannot take an infinite bound; this is in units of the target advice.
_NO_LIMIT = 1e3
_ACCURATE = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-13, "tol_feas": 1e-11}


class CvxpyPlanner:
    """States and advice are in units of their target levels, which the solver needs."""

    def __init__(self, problem: PlanningProblem) -> None:
        self._problem = problem
        model, N, unit = problem.regulator.model, problem.horizon, problem.advice_unit
        states, controls = model.B.shape
        scale = self._scale = augmented_scale(model)
        A, B, _ = augmented(model)
        A, B = A * scale / scale[:, None], B * unit / scale[:, None]
        gain = problem.regulator.gain * scale / unit

        self._start = cp.Parameter(states + controls)
        self._lower, self._upper = cp.Parameter((N, controls)), cp.Parameter((N, controls))
        v, z = cp.Variable((N, controls)), cp.Variable((N + 1, states + controls))
        change = z[:-1] @ gain.T + v
        u = self._advice = z[1:, states:] + np.tile(model.control / unit, (N, 1))
        cost = cp.sum_squares(v @ np.linalg.cholesky(problem.curvature)) / 2
        constraints = [z[0] == self._start, z[1:] == z[:-1] @ A.T + change @ B.T]
        constraints += [u >= self._lower, u <= self._upper]
        for element, factor, lower, upper in problem.change_limits() if N > 1 else ():
            step = u[1:, element] - factor * u[:-1, element]
            constraints += [step >= max(lower / unit, -_NO_LIMIT)]
            constraints += [step <= min(upper / unit, _NO_LIMIT)]

        self._shortfalls = []
        for forecast in problem.forecasts:
            own, size = forecast.model, scale[:states]
            x = cp.Variable((N + 1, states))
            pressure = u - np.tile(own.control / unit, (N, 1))
            constraints += [
                x[0] == self._start[:states] + (model.state - own.state) / size,
                x[1:]
                == x[:-1] @ (own.A * size / size[:, None]).T
                + pressure @ (own.B * unit / size[:, None]).T,
            ]
            mean = x[1:] @ (forecast.rows * size).T
            shortfall = cp.Variable(forecast.lower.shape, nonneg=True)
            constraints += [mean >= np.maximum(forecast.lower, -_NO_LIMIT) - shortfall]
            constraints += [mean <= np.minimum(forecast.upper, _NO_LIMIT) + shortfall]
            cost += PENALTY * (cp.sum(shortfall) + cp.sum_squares(shortfall) / 2)
            self._shortfalls.append(shortfall)
        self._program = cp.Problem(cp.Minimize(cost), constraints)

    def decide(self, deviations: Array, previous: Array) -> Decision:
        unit = self._problem.advice_unit
        lower, upper = self._problem.advice_range(previous)
        advice = self._problem.regulator.advice(deviations)
        relaxed = np.full(len(advice), self._problem.contradictory)
        failed = np.zeros(len(advice), dtype=bool)
        for row, start in enumerate(deviations):
            self._start.value = start / self._scale
            self._lower.value = lower[row] / unit
            self._upper.value = np.minimum(upper[row] / unit, _NO_LIMIT)
            failed[row] = not self._solve()
            if not failed[row]:
                advice[row] = self._advice.value[0] * unit
                relaxed[row] |= any(s.value.max() > SHORTFALL_TOLERANCE for s in self._shortfalls)
        return Decision(self._problem.within_limits(advice, previous), relaxed, failed)

    def _solve(self) -> bool:
        try:
            # "Inaccurate" here still meets Clarabel's reduced tolerances.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                self._program.solve(solver=cp.CLARABEL, warm_start=False, **_ACCURATE)
        except cp.SolverError:
            return False
        return self._program.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
