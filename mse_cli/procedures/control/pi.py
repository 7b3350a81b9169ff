"""Proportional-integral control of the stock (Cifdaloz 2022, section 3.2)."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Each, Number, Positive, Problem, SpecError
from mse_cli.control.linear import linearise
from mse_cli.core.arrays import Array, each
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Quantity, check_each
from mse_cli.core.limits import Limits
from mse_cli.core.procedure import Policy, Rule, Setting
from mse_cli.procedures._target import (
    Targeted,
    check_steady_states,
    highest_advice,
    target_quantities,
)

_GAINS = ("proportional_gain", "integral_gain")


class ProportionalIntegral(Targeted):
    """Advice in proportion to the stock's shortfall from the target, and to its running sum.

    The sum follows Tustin's rule, starts at the advice in force or else zero, and stops while the
    advice is held at a limit.
    """

    frequency: Positive = Field(1.0, description="Natural frequency of the loop, radians a year.")
    damping: Positive = Field(0.7, description="Damping ratio of the loop.")
    proportional_gain: Each[Number] | None = Field(
        None, description="On (target - stock), so negative. In place of frequency and damping."
    )
    integral_gain: Each[Number] | None = Field(None, description="Likewise, and per year.")
    smoothing: Positive | None = Field(
        None, le=1000, description="The advice is its moving average over this many years."
    )

    def observes(self, nominal: Fishery) -> list[str]:
        return [nominal.layout.stock]

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        yield from check_steady_states(self, nominal)
        yield from super().check(nominal)
        layout = nominal.layout
        if not layout.variables[layout.stock].is_state:
            yield Problem(("type",), f"'{self.type}' needs a model whose stock is a state")
        for key in _GAINS:
            yield from check_each(
                (key,), getattr(self, key), layout.variables[layout.stock].elements
            )
        if (self.proportional_gain is None) != (self.integral_gain is None):
            yield Problem((), f"needs both {' and '.join(_GAINS)}, or neither")
        if np.max(self.integral_gain or 0) > 0:
            yield Problem(
                ("integral_gain",), "must be negative: a shortfall calls for less fishing"
            )

    def unused(self) -> Iterator[Problem]:
        return self.idle("frequency damping", self.integral_gain is not None, "beside the gains")

    def unused_with(self, setting: Setting) -> Iterator[Problem]:
        decisions = (self.smoothing or 0) * setting.nominal.layout.steps_per_year / setting.interval
        return self.idle("smoothing", round(decisions) < 2, "unless it spans two decisions")

    def design(self, setting: Setting) -> "_Controller":
        level, size = self.stock_level(setting), setting.advice.size
        if self.proportional_gain is None or self.integral_gain is None:
            a, b = _continuous_slopes(setting, level)
            gains = (2 * self.damping * self.frequency + a) / b, self.frequency**2 / b
        else:
            gains = each(self.proportional_gain, size), each(self.integral_gain, size)
        period = setting.interval / setting.nominal.layout.steps_per_year
        return _Controller(
            setting,
            level,
            *gains,
            period=period,
            lowest=(self.limits or Limits()).bounds(size).lowest,
            highest=highest_advice(self, setting),
            window=max(1, round((self.smoothing or 0) / period)),
        )


def _continuous_slopes(setting: Setting, level: Array) -> tuple[Array, Array]:
    """For each area, the a and b of dx/dt = a x + b u that give the model's own step."""
    layout = setting.nominal.layout
    model = linearise(setting.nominal, setting.control, level)
    part = model.parts[layout.stock]
    A, B = np.diag(model.A[part, part]), np.diag(model.B[part])
    if (A <= 0).any() or (B >= 0).any():
        raise SpecError.at(
            "", f"needs {' and '.join(_GAINS)}: they cannot be derived at this target"
        )
    stretch = np.divide(np.log(A), A - 1, out=np.ones_like(A), where=A != 1)
    return np.log(A) * layout.steps_per_year, B * stretch * layout.steps_per_year


@dataclass(frozen=True)
class _Controller(Policy):
    setting: Setting
    level: Array
    proportional: Array
    integral: Array
    period: float
    lowest: Array
    highest: Array
    window: int

    def start(self) -> Rule:
        stock = self.setting.nominal.layout.stock
        constants = self.level, self.proportional, self.integral * self.period / 2
        # For one area these lose their axis, which NumPy handles faster.
        level, gain, half_step, low, high = map(np.squeeze, (*constants, self.lowest, self.highest))
        accumulated, total, last_error = np.zeros(()), np.zeros(()), None
        recent: deque[Array] = deque()

        def rule(data: Data) -> Array:
            nonlocal accumulated, total, last_error
            if last_error is None:
                accumulated = np.nan_to_num(data.previous_advice)
            error = level - data.latest(stock)
            added = 0 * error if last_error is None else half_step * (error + last_error)
            wanted = gain * error + (grown := accumulated + added)
            advice = np.minimum(np.maximum(wanted, low), high)
            winding_up = (wanted - advice) * added > 0
            accumulated, last_error = np.where(winding_up, accumulated, grown), error
            if self.window == 1:
                return advice
            recent.append(advice)
            total = total + advice - (recent.popleft() if len(recent) > self.window else 0)
            return np.maximum(total, 0) / len(recent)

        return rule

    def quantities(self) -> list[Quantity]:
        areas = self.setting.advice.elements.names if self.setting.advice.elements else ()
        return [
            *target_quantities(self.setting, self.level),
            Quantity(
                "proportional_gain", self.proportional, "advice per unit of shortfall", "", areas
            ),
            Quantity(
                "integral_gain", self.integral, "the same, for each year that it lasts", "", areas
            ),
        ]
