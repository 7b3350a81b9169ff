"""The most rapid approach to a target (Cifdaloz 2022, equation 17), for sampled decisions."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from mse_cli.config.spec import NonNegative, Problem, SpecError
from mse_cli.core.arrays import Array
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Quantity
from mse_cli.core.procedure import Policy, Setting
from mse_cli.procedures._target import (
    Targeted,
    check_steady_states,
    highest_advice,
    steady_values,
    target_quantities,
)


class BangBang(Targeted):
    """No effort below the target, the most above it, and the steady effort on it."""

    sets = "effort"
    has_memory = False

    band: NonNegative = Field(
        1e-6, lt=1, description="The stock is on target within this share of it."
    )
    landing: bool = Field(
        True, description="The last step of an approach takes the effort that ends on the target."
    )

    def observes(self, nominal: Fishery) -> list[str]:
        return [nominal.layout.stock]

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        yield from check_steady_states(self, nominal)
        yield from super().check(nominal)
        if [values.shape[1] for values in nominal.quiet_start.state.values()] != [1]:
            yield Problem(("type",), f"'{self.type}' needs a model whose state is one number")

    def design(self, setting: Setting) -> "_Switch":
        level, most = self.stock_level(setting), float(highest_advice(self, setting)[0])
        steady = float(steady_values(setting, level)["advice"][0, 0])
        if not steady <= most < np.inf:
            raise SpecError.at("limits.max", f"must be given, and be at least {steady:.6g}")
        efforts = np.linspace(0, most, 4097)
        starts = _landing_starts(setting, float(level[0]), efforts) if self.landing else None
        return _Switch(setting, level[0], self.band * level[0], steady, efforts, starts)


def _landing_starts(setting: Setting, level: float, efforts: Array) -> Array:
    """For each effort, the biomass from which the nominal stock lands on the target."""
    stock, nominal = setting.nominal.layout.stock, setting.nominal
    low, high = np.full((2, len(efforts), 1), [[[0.0]], [[4 * level]]])
    for _ in range(42):
        middle = (low + high) / 2
        state = {stock: middle}
        for _ in range(setting.interval):
            state, _ = nominal.quiet_step(state, setting.control, efforts[:, None])
        short = state[stock] < level
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return ((low + high) / 2)[:, 0]


@dataclass(frozen=True)
class _Switch(Policy):
    setting: Setting
    level: float
    band: float
    steady: float
    efforts: Array
    starts: Array | None

    def advise(self, data: Data) -> Array:
        seen = data.latest(self.setting.nominal.layout.stock)
        advice = np.where(seen > self.level, self.efforts[-1], 0.0)
        if self.starts is not None:
            approaching = data.step == 0 or data.previous_advice == advice
            advice = np.where(approaching, np.interp(seen, self.starts, self.efforts), advice)
        return np.where(abs(seen - self.level) <= self.band, self.steady, advice)

    def quantities(self) -> list[Quantity]:
        return target_quantities(self.setting, np.array([self.level]))
