"""What the empirical rules share. They work on each area separately."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from mse_cli.config.spec import Name, Problem, SpecError
from mse_cli.core.arrays import Array, known_mean, ratio
from mse_cli.core.data import Data
from mse_cli.core.events import Event
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Layout
from mse_cli.core.procedure import MAX_CATCH, Policy, Procedure, Rule, Setting
from mse_cli.procedures._target import steady_values, target_level

TOO_FEW_DATA = Event("too_few_data", "the rule had too few usable surveys, so the advice was kept")


class IndexRule(Procedure):
    """Subclasses give `advise`, which may return NaN where the data do not suffice."""

    sets = "catch"
    usual_interval = 1.0  # their gains are for yearly changes
    builds_on_last_catch: ClassVar[bool] = True

    index: Name | None = Field(
        None, description="The observed variable. By default the model's `index`, or its stock."
    )

    def index_name(self, layout: Layout) -> str:
        return self.index or ("index" if "index" in layout.variables else layout.stock)

    def observes(self, nominal: Fishery) -> list[str]:
        return [self.index_name(nominal.layout), "catch"]

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        layout = nominal.layout
        name = self.index_name(layout)
        if problems := list(layout.check_observable(("index",), name)):
            yield from problems
        elif layout.variables[name].elements not in (None, layout.controls["catch"].elements):
            yield Problem(("index",), f"{name} is not given for the same areas as the catch")

    def follows_target(self, setting: Setting) -> bool:
        nominal = setting.nominal
        starts_elsewhere = self.initial_advice is not None or setting.has_past_fishing
        return nominal.dynamics.has_steady_states and not starts_elsewhere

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
        nominal, standing = setting.nominal, None
        if nominal.dynamics.has_steady_states and setting.target not in (None, MAX_CATCH):
            standing = steady_values(setting, target_level(setting, setting.target))["advice"][0]
        given = standing is not None or self.initial_advice is not None
        if self.builds_on_last_catch and not given and not setting.has_past_fishing:
            raise SpecError.at(
                "initial_advice", "is required: the model has no past catch to start from"
            )
        return _KeepsAdvice(self, standing)

    def recent(self, data: Data, years: int) -> Array:
        """The index as (year, replicate, element), with NaN for a year without a survey."""
        return data.yearly(self.index_name(data.nominal.layout), years)

    def two_over_three(self, data: Data) -> Array:
        index = self.recent(data, 5)
        data.workings["index_last_two_years"] = latest = known_mean(index[3:])
        data.workings["index_three_years_before"] = earlier = known_mean(index[:3])
        return ratio(latest, earlier)


def base_catch(data: Data, base: Literal["advice", "catch"]) -> Array:
    """The last year's catch is known only once there has been one."""
    catch = data.previous_advice
    if base == "catch":
        observed = data.yearly("catch", 1)[0]
        catch = np.where(np.isnan(observed), catch, observed)
    data.workings[f"previous_{base}"] = catch
    return catch


def past_steps(nominal: Fishery, variable: str) -> int:
    if variable in nominal.real_past:
        return -int(nominal.real_past[variable][0][0])
    return len(nominal.quiet_start.past.get(variable, ()))


def before_management(data: Data, variable: str) -> Array:
    """The surveys up to year 0, as (survey, replicate, element)."""
    steps, values = data.series(variable)
    is_state = data.nominal.layout.variables[variable].is_state
    return values[: np.searchsorted(steps, int(is_state))]


@dataclass(frozen=True)
class _KeepsAdvice(Policy):
    rule: IndexRule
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
