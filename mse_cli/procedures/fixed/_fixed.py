"""What a fixed catch and a fixed effort share."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np
from pydantic import Field

from mse_cli.config.spec import NonNegative, Problem, SpecError
from mse_cli.core.arrays import each
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import check_each
from mse_cli.core.procedure import Constant, Setting
from mse_cli.errors import unknown
from mse_cli.procedures._target import Targeted, steady_values, target_quantities


class Fixed(Targeted):
    level_key: ClassVar[str]  # the subclass's field that holds the catch or effort

    has_memory = False

    multiplier: NonNegative = Field(1.0, description="Applied to the level, however it is given.")

    def observes(self, nominal: Fishery) -> list[str]:
        return []

    def unused(self) -> Iterator[Problem]:
        yield from super().unused()
        given = getattr(self, self.level_key) is not None
        yield from self.idle(
            "target_multiplier", given, f"beside `{self.level_key}`; see `multiplier`"
        )

    def follows_target(self, setting: Setting) -> bool:
        return getattr(self, self.level_key) is None and super().follows_target(setting)

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        yield from super().check(nominal)
        layout, key = nominal.layout, self.level_key
        given, control = getattr(self, key), layout.controls[self.control(layout)]
        points = layout.levels_of(control)
        yield from check_each((key,), given, control.elements)
        if isinstance(given, str) and given not in points:
            yield Problem((key,), f"expected a number; {unknown('reference point', given, points)}")
        if given is not None and self.target is not None:
            yield Problem((key,), "cannot be given together with `target`")
        if given is None and not nominal.dynamics.has_steady_states:
            yield Problem((key,), "is required")

    def design(self, setting: Setting) -> Constant:
        given, quantities = getattr(self, self.level_key), []
        if isinstance(given, str):
            advice = setting.nominal.dynamics.reference_points()[given]
            if np.isnan(advice).any():
                raise SpecError.at(self.level_key, f"{given} does not exist for this model")
        elif given is not None:
            advice = each(given, setting.advice.size)
        elif self.chosen_target(setting) is None:
            raise SpecError.at("", f"needs `{self.level_key}`, or a `target` that implies it")
        else:
            level = self.stock_level(setting)
            advice, quantities = (
                steady_values(setting, level)["advice"],
                target_quantities(setting, level),
            )
        return Constant(self.multiplier * advice, quantities)
