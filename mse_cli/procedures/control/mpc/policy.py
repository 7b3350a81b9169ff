"""The model predictive controller at work."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mse_cli.control.condensed import CondensedProblem
from mse_cli.control.daqp_planner import DaqpPlanner
from mse_cli.control.planning import Decision
from mse_cli.core.arrays import Array
from mse_cli.core.data import Data
from mse_cli.core.events import Event
from mse_cli.core.layout import Quantity, Variable
from mse_cli.core.procedure import Policy, Rule
from mse_cli.core.promises import Calibration, Limit
from mse_cli.procedures.control._regulated import LinearFeedback

RELAXED = Event(
    "constraints_relaxed", "the chance constraints could not all be met, and gave way the least"
)
FAILED = Event("solver_failed", "the solver failed, so the linear rule was used, within its limits")


class Planner(Protocol):
    def decide(self, deviations: Array, previous: Array) -> Decision: ...


@dataclass(frozen=True)
class PredictiveControl(Policy):
    feedback: LinearFeedback
    problem: CondensedProblem
    backend: str
    promises: list[Quantity]
    feasible_set: Mapping[str, tuple[Variable, Array]]
    sides: tuple[Limit, ...]
    unfinished: Calibration | None = None

    def promised_limits(self) -> tuple[Limit, ...]:
        return self.sides

    def calibration(self) -> Calibration | None:
        return self.unfinished

    def planner(self) -> Planner:
        if self.backend == "daqp":
            return DaqpPlanner(self.problem)
        from mse_cli.control.cvxpy_planner import CvxpyPlanner

        return CvxpyPlanner(self.problem.problem)

    def start(self) -> Rule:
        estimate, planner = self.feedback.estimator.start(), self.planner()

        def rule(data: Data) -> Array:
            deviations = self.feedback.regulator.deviations(estimate(data), data.previous_advice)
            known = np.isfinite(deviations).all(axis=1, keepdims=True)
            decision = planner.decide(np.where(known, deviations, 0), data.previous_advice)
            data.tally.add(RELAXED, decision.relaxed)
            data.tally.add(FAILED, decision.failed)
            return np.where(known, decision.advice, np.nan)

        return rule

    def standing_advice(self) -> Array:
        return self.feedback.standing_advice()

    def quantities(self) -> list[Quantity]:
        return [*self.feedback.quantities(), *self.promises]

    def analysis(self) -> list[Quantity]:
        return self.feedback.analysis()

    def arrays(self) -> Mapping[str, tuple[Variable, Array]]:
        return self.feasible_set
