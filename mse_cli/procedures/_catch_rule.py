"""What the rules that set a yearly catch share: their start, and the years without data."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mse_cli.config.spec import Problem, SpecError
from mse_cli.core.arrays import Array
from mse_cli.core.data import Data
from mse_cli.core.events import Event
from mse_cli.core.procedure import MAX_CATCH, Policy, Procedure, Rule, Setting
from mse_cli.procedures._target import steady_values, target_level

TOO_FEW_DATA = Event("too_few_data", "the rule had too few usable surveys, so the advice was kept")


class CatchRule(Procedure):
    """A subclass's advice may be NaN where the data do not suffice."""

    sets = "catch"
    usual_interval = 1.0  # their gains are for yearly changes

    @property
    def builds_on_last_catch(self) -> bool:
        return True

    def needs_start(self, setting: Setting) -> bool:
        """Whether its first decision cannot do without an earlier catch."""
        return self.builds_on_last_catch

    def follows_target(self, setting: Setting) -> bool:
        starts_elsewhere = self.initial_advice is not None or setting.has_past_fishing
        return setting.nominal.dynamics.has_steady_states and not starts_elsewhere

    def unused_with(self, setting: Setting) -> Iterator[Problem]:
        nominal = setting.nominal
        last = nominal.quiet_start.last_fishing(nominal.layout, "catch")
        first = last if self.initial_advice is None else self.initial_advice
        on_catch = last is not None and getattr(self, "base", None) == "catch"
        if on_catch and not (self.limits and self.limits.on_change):
            first, why = last, "with `base: catch`, since the model has a past catch"
            yield from self.idle("initial_advice", True, why)
        first = setting.agreed[-1] if setting.agreed else first
        if self.builds_on_last_catch and first is not None and not np.any(first):
            yield Problem((), "builds on a last catch of zero; give an `initial_advice` above it")

    def design(self, setting: Setting) -> Policy:
        """Without a fishing history, the rule starts from the catch at the config's target."""
        standing = None
        if self.follows_target(setting) and setting.target not in (None, MAX_CATCH):
            standing = steady_values(setting, target_level(setting, setting.target))["advice"][0]
        given = standing is not None or self.initial_advice is not None
        if self.needs_start(setting) and not given and not setting.has_past_fishing:
            raise SpecError.at(
                "initial_advice", "is required: the model has no past catch to start from"
            )
        return _KeepsAdvice(self, standing)


@dataclass(frozen=True)
class _KeepsAdvice(Policy):
    rule: CatchRule
    standing: Array | None

    def start(self) -> Rule:
        advise = self.rule.start()

        def rule(data: Data) -> ArrayLike:
            advice = np.asarray(advise(data))
            data.tally.add(TOO_FEW_DATA, lacking := np.isnan(advice))
            return np.where(lacking, data.previous_advice, advice)

        return rule

    def standing_advice(self) -> Array | None:
        return self.standing
