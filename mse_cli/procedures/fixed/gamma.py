from collections.abc import Iterator

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Name, NonNegative, Problem
from mse_cli.core.arrays import Array
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.procedure import Procedure, Rule, Setting


class Gamma(Procedure):
    """CCAMLR's constant catch: a share of one survey, the newest when management begins."""

    sets = "catch"
    has_memory = False

    gamma: NonNegative = Field(description="The yearly catch over the surveyed biomass, B0.")
    survey: Name | None = Field(None, description="By default `biomass`, or else the stock.")

    def unused(self) -> Iterator[Problem]:
        yield from super().unused()
        yield from self.like_per_cent("gamma")
        yield from self.idle("management_interval", not self.limits, "on a constant without limits")

    def _survey(self, nominal: Fishery) -> str:
        usual = (x for x in ("biomass", "krill_biomass") if x in nominal.layout.variables)
        return self.survey or next(usual, nominal.layout.stock)

    def observes(self, nominal: Fishery) -> list[str]:
        return [self._survey(nominal)]

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        layout, name = nominal.layout, self._survey(nominal)
        if problems := list(layout.check_observable(("survey",), name)):
            yield from problems
        elif layout.variables[name].elements != layout.controls["catch"].elements:
            yield Problem(("survey",), f"{name} is not given for the same areas as the catch")

    def unused_with(self, setting: Setting) -> Iterator[Problem]:
        nominal, name = setting.nominal, self._survey(setting.nominal)
        if (
            nominal.uncertainty.survey(name, nominal.layout).lag
            and name not in nominal.quiet_start.past
        ):
            yield Problem((), f"takes {name} at the start whatever its `lag`, since it has no past")

    def start(self) -> Rule:
        first: Array = np.array(np.nan)

        def rule(data: Data) -> Array:
            nonlocal first
            first = np.where(np.isnan(first), data.latest(self._survey(data.nominal)), first)
            data.workings["b0"] = first
            return self.gamma * first

        return rule
