"""The fast back end: the condensed problem, solved by DAQP.

Most decisions are settled by a small part of the problem. The optimum of a relaxation that happens
to meet all the other constraints is the optimum of the whole, so relaxations are tried first.
"""

import daqp
import numpy as np

from mse_cli.control.condensed import CondensedProblem
from mse_cli.control.planning import PENALTY, SHORTFALL_TOLERANCE, Decision
from mse_cli.core.arrays import Array, Mask, transform

_SOFT = 8  # DAQP's flag
_TOLERANCE = 1e-9
_INFINITY = 1e30
# The first relaxation keeps the limits on this many decisions.
_NEAR_DECISIONS = 10


class _Workspace:
    """DAQP set up for some of the rows, and for the part of the plan that they involve."""

    def __init__(self, problem: CondensedProblem, rows: Mask) -> None:
        controls = len(problem.problem.curvature)
        self.size = controls * (int(problem.decision[rows].max()) + 1)
        self.rows = np.flatnonzero(rows)
        self.all_rows = np.ascontiguousarray(problem.on_plan[:, : self.size])
        self._on_start = problem.on_start[rows]
        self._sense = np.where(problem.soft[rows], _SOFT, 0).astype(np.intc)
        self._solver = daqp.Model()
        self._solver.settings = {"primal_tol": _TOLERANCE}
        # DAQP keeps pointers to these.
        self._data = (
            problem.hessian[: self.size, : self.size].copy(),
            np.zeros(self.size),
            self.all_rows[rows],
            np.ones(len(self.rows)),
            -np.ones(len(self.rows)),
            self._sense.copy(),
        )
        self._solver.setup(*self._data)
        # The settings `w_soft` and `rho_soft` would act on rows that DAQP has normalised.
        penalty = np.full(len(self.rows), PENALTY)
        self._solver.soft_weights(1 / penalty, 1 / penalty, penalty, penalty)

    def solve(self, deviations: Array, lower: Array, upper: Array) -> Array:
        """A plan for each replicate; NaN where DAQP fails."""
        offset = transform(self._on_start, deviations)
        lower = np.maximum(lower[:, self.rows] - offset, -_INFINITY, order="C")
        upper = np.minimum(upper[:, self.rows] - offset, _INFINITY, order="C")
        update, solve, sense = self._solver.update, self._solver.solve, self._sense
        plans, failure = [], np.full(self.size, np.nan)
        for low, high in zip(lower, upper, strict=True):
            # Giving `sense` clears the warm start, so that no replicate affects another. After a
            # failed update, `solve` can report success with a wrong answer.
            updated = update(None, None, None, high, low, sense) >= 0
            plan, _, flag, _ = solve()
            plans.append(plan if updated and flag > 0 else failure)
        return np.array(plans)


class DaqpPlanner:
    def __init__(self, problem: CondensedProblem) -> None:
        self._problem = problem
        # No catch can change some predictions, such as next year's predators. DAQP rejects those
        # rows of zeros, so they are only checked.
        self._fixed = abs(problem.on_plan).max(axis=1) <= 1e-9
        near = ~problem.soft & (problem.decision < _NEAR_DECISIONS)
        stages = [near] if (near == ~self._fixed).all() else [near, ~self._fixed]
        self._workspaces = [_Workspace(problem, rows) for rows in stages]

    def decide(self, deviations: Array, previous: Array) -> Decision:
        problem = self._problem.problem
        lower, upper = self._problem.limits(previous)
        first_move = np.zeros_like(previous)
        # These products only feed comparisons, so their rounding cannot reach the advice.
        free = deviations @ self._problem.on_start.T  # under v = 0, which is the linear rule
        values = free.copy()
        for workspace in self._workspaces:
            met = _within(values, lower, upper, _TOLERANCE) | self._fixed
            if not len(unsettled := np.flatnonzero(~met.all(axis=1))):
                break
            plans = workspace.solve(deviations[unsettled], lower[unsettled], upper[unsettled])
            values[unsettled] = free[unsettled] + plans @ workspace.all_rows.T
            first_move[unsettled] = plans[:, : previous.shape[1]]

        broken, soft = ~_within(values, lower, upper, SHORTFALL_TOLERANCE), self._problem.soft
        failed = np.asarray((broken & ~soft).any(axis=1))
        relaxed = ~failed & (broken & soft).any(axis=1)
        first_move[failed] = 0
        advice = problem.regulator.advice(deviations) + first_move * problem.advice_unit
        advice = problem.within_limits(advice, previous)
        return Decision(advice, relaxed | problem.contradictory, failed)


def _within(values: Array, lower: Array, upper: Array, tolerance: float) -> Mask:
    """False for NaN, which a failed solve leaves."""
    return (values >= lower - tolerance) & (values <= upper + tolerance)
