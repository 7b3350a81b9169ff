"""What a fixed catch and a fixed effort share."""

from collections.abc import Iterator

import numpy as np

from mse_cli.config.spec import Problem, SpecError
from mse_cli.core.arrays import each
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import check_each
from mse_cli.core.procedure import Constant, Setting
from mse_cli.errors import unknown
from mse_cli.procedures._target import Targeted, steady_values, target_quantities


class Fixed(Targeted):
    """Subclasses have a field named after the control that they set."""

    def observes(self, nominal: Fishery) -> list[str]:
        return []

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        yield from super().check(nominal)
        layout = nominal.layout
        key = self.control(layout)
        given, control = getattr(self, key), layout.controls[key]
        points = [name for name, p in layout.reference_points.items() if p.is_level_of(control)]
        yield from check_each((key,), given, control.elements)
        if isinstance(given, str) and given not in points:
            yield Problem((key,), f"expected a number; {unknown('reference point', given, points)}")
        if given is not None and self.target is not None:
            yield Problem((key,), "cannot be given together with `target`")
        if given is None and not nominal.dynamics.has_steady_states:
            yield Problem((key,), "is required")

    def design(self, setting: Setting) -> Constant:
        given = getattr(self, setting.control)
        if isinstance(given, str):
            point = setting.nominal.dynamics.reference_points()[given]
            if np.isnan(point).any():
                raise SpecError.at(setting.control, f"{given} does not exist for this model")
            return Constant(point)
        if given is not None:
            return Constant(each(given, setting.advice.size))
        if self.chosen_target(setting) is None:
            raise SpecError.at("", f"needs `{setting.control}`, or a `target` that implies it")
        level = self.stock_level(setting)
        return Constant(steady_values(setting, level)["advice"], target_quantities(setting, level))
