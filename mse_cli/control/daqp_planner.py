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
_NEAR_DECISIONS = 5


class _Workspace:
    """DAQP set up for some of the rows, and for the part of the plan that they involve."""

    def __init__(self, problem: CondensedProblem, rows: Mask) -> None:
        controls = len(problem.problem.curvature)
        self.size = controls * (int(problem.decision[rows].max()) + 1)
        self.rows = np.flatnonzero(rows)
        self.all_rows = np.ascontiguousarray(problem.on_plan[:, : self.size])
        self._sense = np.where(problem.soft[rows], _SOFT, 0).astype(np.intc)
        self._solver = daqp.Model()
        self._solver.settings = {
            "primal_tol": _TOLERANCE,
            "w_soft": PENALTY,
            "rho_soft": 1 / PENALTY,
        }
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

    def solve(self, lower: Array, upper: Array) -> Array:
        """A plan for each row of bounds; NaN where DAQP fails."""
        plans = np.full((len(lower), self.size), np.nan)
        lower = np.maximum(lower[:, self.rows], -_INFINITY, order="C")
        upper = np.minimum(upper[:, self.rows], _INFINITY, order="C")
        update, solve, sense = self._solver.update, self._solver.solve, self._sense
        for row, (low, high) in enumerate(zip(lower, upper, strict=True)):
            # Giving `sense` clears the warm start, so that no replicate affects another. After a
            # failed update, `solve` can report success with a wrong answer.
            if update(None, None, None, high, low, sense) >= 0:
                plan, _, flag, _ = solve()
                if flag > 0:
                    plans[row] = plan
        return plans


class DaqpPlanner:
    def __init__(self, problem: CondensedProblem) -> None:
        self._problem = problem
        # No catch can change some predictions, such as next year's predators. DAQP rejects those
        # rows of zeros, so they are only checked.
        self._movable = abs(problem.on_plan).max(axis=1) > 1e-9
        near = ~problem.soft & (problem.decision < _NEAR_DECISIONS)
        stages = [near] if (near == self._movable).all() else [near, self._movable]
        self._workspaces = [_Workspace(problem, rows) for rows in stages]

    def decide(self, deviations: Array, previous: Array) -> Decision:
        problem = self._problem.problem
        lower, upper = self._problem.bounds(deviations, previous)
        controls = previous.shape[1]
        first_move = np.zeros_like(previous)
        excess = np.maximum(lower, -upper)  # of the plan v = 0, which is the linear rule
        for workspace in self._workspaces:
            # NaN, from a failed solve, counts as unsettled.
            unsettled = np.flatnonzero(
                ~(excess.max(axis=1, where=self._movable, initial=0) <= _TOLERANCE)
            )
            if not len(unsettled):
                break
            low, high = lower[unsettled], upper[unsettled]
            plans = workspace.solve(low, high)
            values = transform(workspace.all_rows, plans)
            excess[unsettled] = np.maximum(low - values, values - high)
            first_move[unsettled] = plans[:, :controls]

        soft = self._problem.soft
        failed = ~(excess.max(axis=1, where=~soft, initial=0) <= SHORTFALL_TOLERANCE)
        relaxed = excess.max(axis=1, where=soft, initial=0) > SHORTFALL_TOLERANCE
        first_move[failed] = 0
        advice = problem.regulator.advice(deviations) + first_move * problem.advice_unit
        advice = np.clip(advice, *problem.bounds.window(previous))
        return Decision(advice, relaxed | problem.contradictory, failed)
