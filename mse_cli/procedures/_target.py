"""Procedures that aim at a steady state."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from mse_cli.config.spec import Each, NumbersOrName, Positive, Problem, SpecError
from mse_cli.core.arrays import Array, each
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Quantity, check_each
from mse_cli.core.limits import Limits
from mse_cli.core.model import State
from mse_cli.core.procedure import MAX_CATCH, Procedure, Setting, Target, check_target


class Targeted(Procedure):
    target: NumbersOrName[Positive] | None = Field(
        None,
        description="The steady level of the stock to aim for, in place of the config's `target`: "
        "numbers, one of the model's reference points, or for `mpc`, `max_catch`.",
    )
    target_multiplier: Each[Positive] = Field(1.0, description="On that level, for each area.")

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        yield from (
            problem.under("target") for problem in check_target(self.target, nominal.layout)
        )
        stock = nominal.layout.variables[nominal.layout.stock]
        yield from check_each(("target_multiplier",), self.target_multiplier, stock.elements)

    def follows_target(self, setting: Setting) -> bool:
        return self.target is None

    def chosen_target(self, setting: Setting) -> Target | None:
        return setting.target if self.target is None else self.target

    def stock_level(self, setting: Setting) -> Array:
        return target_level(setting, self.chosen_target(setting), self.target_multiplier)


def target_level(setting: Setting, target: Target | None, multiplier: ArrayLike = 1.0) -> Array:
    """The target as numbers, at which the steady advice is known not to be negative."""
    nominal = setting.nominal
    stock = nominal.layout.stock
    if target is None:
        raise SpecError.at("", f"needs a `target`: the steady {stock} to aim for")
    if target == MAX_CATCH:
        raise SpecError.at("target", f"{MAX_CATCH} needs the limits and probability of an `mpc`")
    if isinstance(target, str):
        level = np.ravel(nominal.dynamics.reference_points()[target])
        if not (level > 0).all():
            raise SpecError.at("target", f"{target} does not exist for this model")
    else:
        level = each(target, setting.advice.size)
    level = level * each(multiplier, len(level))
    advice = nominal.dynamics.steady_state(level[None], setting.control)[1][0]
    if np.isnan(advice).any():
        raise SpecError.at("target", f"no steady {setting.control} holds {stock} at this level")
    if (advice < -1e-9 * level).any():
        shown = ", ".join(f"{value:.6g}" for value in advice)
        message = f"{stock} this high would need a negative {setting.control} ({shown})"
        raise SpecError.at("target", message)
    return level


def check_steady_states(procedure: Procedure, nominal: Fishery) -> Iterator[Problem]:
    if not nominal.dynamics.has_steady_states:
        lack = f"which the {nominal.model.type} model does not offer"
        yield Problem(("type",), f"'{procedure.type}' needs a steady state to aim for, {lack}")


def highest_advice(procedure: Procedure, setting: Setting) -> Array:
    """The lower of the procedure's own limit and the model's, such as `max_effort`."""
    own = (procedure.limits or Limits()).bounds(setting.advice.size).highest
    points = setting.nominal.dynamics.reference_points()
    return np.minimum(own, np.ravel(points.get(f"max_{setting.control}", np.inf)))


def steady_values(setting: Setting, level: Array) -> State:
    """Every variable, and the advice, at the steady state with this level of the stock."""
    dynamics = setting.nominal.dynamics
    state, advice = dynamics.steady_state(level[None], setting.control)
    _, flows = setting.nominal.quiet_step(state, setting.control, advice)
    return {**dynamics.measure(state), **flows, "advice": advice}


def target_quantities(setting: Setting, level: Array) -> list[Quantity]:
    values = steady_values(setting, level)
    return [
        Quantity.of(
            f"target_{name}", values[name], f"{variable.description} at the target", variable
        )
        for name, variable in setting.nominal.layout.variables.items()
        if variable.stored
    ]
