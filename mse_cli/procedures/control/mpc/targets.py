"""The feasible targets of a model predictive controller, and what it promises at one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse_cli.config.spec import Problem, SpecError
from mse_cli.control.feasibility import Promise, Requirements, best_target, survey_grid
from mse_cli.core.arrays import Array
from mse_cli.core.layout import Quantity, Variable
from mse_cli.core.procedure import InfeasibleError, Setting
from mse_cli.procedures._target import steady_values
from mse_cli.procedures.control._regulated import LinearFeedback

# The last grid of promises. A sweep over probabilities or limits asks for the same one again.
_last_grid: dict[str, Promise] = {}


class Targets(NamedTuple):
    setting: Setting
    requirements: Requirements
    feedback_at: Callable[[Setting, Array], LinearFeedback]

    def promise(self, feedback: LinearFeedback) -> Promise:
        model, gain = feedback.regulator.model, feedback.regulator.gain
        return Promise.of(model, feedback.estimator.spread(model, gain), self.requirements.limits)

    def promised_risks(self, feedback: LinearFeedback) -> list[Quantity]:
        limits, variables = self.requirements.limits, self.setting.nominal.layout.variables
        risks, found = self.promise(feedback).risks(limits), []
        for name in dict.fromkeys(limit.variable for limit in limits):
            own = [index for index, limit in enumerate(limits) if limit.variable == name]
            elements = variables[name].elements
            names = tuple(elements.names[limits[i].element] for i in own) if elements else ()
            meaning = f"linear model's chance of {variables[name].description} outside its limits"
            found.append(Quantity(f"{name}_risk", risks[own], meaning, "", names))
        return found

    def max_catch(self) -> Array:
        def catch(level: Array) -> float:
            return float(self._catch(level).sum())

        try:
            level = best_target(self._assess, self.requirements, self._unfished("target"), catch)
        except ArithmeticError as error:
            raise SpecError.at("target", f"the search for it failed: {error}") from None
        if level is None:
            message = "no steady state meets the limits with the required probability"
            raise InfeasibleError(Problem(("target",), message))
        return level

    def feasible_set(self, points: int, design_key: str) -> dict[str, tuple[Variable, Array]]:
        """A grid of targets from zero to the unfished level. `design_key` identifies the design."""
        unfished = self._unfished("feasible_set_points")
        axes = [(np.arange(points) + 0.5) / points * level for level in unfished]
        levels = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
        limited = [(limit.variable, limit.element) for limit in self.requirements.limits]
        key = f"{design_key} {points} {limited}"
        if key not in _last_grid:
            _last_grid.clear()
            _last_grid[key] = survey_grid(self._assess, levels, len(limited) + len(unfished))
        promises = _last_grid[key]
        layout, advice = self.setting.nominal.layout, promises.mean[..., len(limited) :]
        feasible = (self.requirements.room(promises) >= 0).all(axis=-1).astype(float)
        return {
            "feasible_stock": (layout.variables[layout.stock], levels),
            "feasible_advice": (self.setting.advice, advice),
            "feasible": (Variable("1 where the target is feasible", ""), feasible),
        }

    def _catch(self, level: Array) -> Array:
        values = steady_values(self.setting, level)
        return values.get("catch", values["advice"])

    def _assess(self, level: Array) -> Promise | None:
        try:
            return self.promise(self.feedback_at(self.setting, level))
        except np.linalg.LinAlgError:
            return None

    def _unfished(self, key: str) -> Array:
        nominal = self.setting.nominal
        level = nominal.dynamics.reference_points().get(f"unfished_{nominal.layout.stock}")
        if level is None or not (level > 0).all():
            raise SpecError.at(key, "needs the model to have a positive unfished steady state")
        return np.ravel(level)
