from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Count, Each, NonNegative, Pair, Positive, Problem, Share
from mse_cli.core.arrays import Array, known_mean, ratio
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import check_each
from mse_cli.core.procedure import Rule
from mse_cli.procedures.empirical._index_rule import (
    IndexRule,
    base_catch,
    before_management,
    past_steps,
)


class Proportional(IndexRule):
    """The catch moves toward a reference catch, scaled by the index over its reference level."""

    increase_damping: Share = Field(
        0.25, description="Above the reference index, the ratio's exponent is 1 minus this (k1)."
    )
    decrease_gain: NonNegative = Field(
        0.75, description="Below the reference index, the exponent is 1 plus this (k2)."
    )
    years: Count = Field(2, le=1000, description="Over which the recent index is averaged.")
    reference_index: Each[Positive] | None = Field(None, description="By default, a past mean.")
    reference_catch: Each[NonNegative] | None = Field(
        None, description="By default a past mean, or without a past, the initial advice."
    )
    index_years: Pair[Count] | None = Field(
        None, description="[from, to] years before management, for that mean. By default, all."
    )
    catch_years: Pair[Count] | None = Field(None, description="The same for the reference catch.")
    base: Literal["advice", "catch"] = Field(
        "catch", description="What the result is averaged with."
    )
    smoothing: Share = Field(0.5, description="Weight of the base in that average.")

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        yield from super().check(nominal)
        areas = nominal.layout.controls["catch"].elements
        for kind in ("index", "catch"):
            level, span = getattr(self, f"reference_{kind}"), getattr(self, f"{kind}_years")
            yield from check_each((f"reference_{kind}",), level, areas)
            if span and level is not None:
                yield Problem((f"{kind}_years",), f"cannot be given with `reference_{kind}`")
            elif span:
                past = past_steps(nominal, "catch") // nominal.layout.steps_per_year
                if max(span) > past:
                    yield Problem((f"{kind}_years",), f"the model has {past} years of history")

    def unused(self) -> Iterator[Problem]:
        return self.idle("base", self.smoothing == 0, "with `smoothing: 0`")

    def start(self) -> Rule:
        initial: list[Array] = []

        def rule(data: Data) -> Array:
            initial[:] = initial or [data.previous_advice]
            index_name = self.index_name(data.nominal.layout)
            level = _reference(data, index_name, self.reference_index, self.index_years)
            catch = _reference(data, "catch", self.reference_catch, self.catch_years)
            catch = catch if self.catch_years else np.where(np.isnan(catch), initial[0], catch)
            status = np.maximum(ratio(known_mean(self.recent(data, self.years)), level), 0)
            exponent = np.where(status >= 1, 1 - self.increase_damping, 1 + self.decrease_gain)
            target = catch * status**exponent
            data.workings |= {
                "reference_index": level,
                "reference_catch": catch,
                "index_ratio": status,
                "target_catch": target,
            }
            return self.smoothing * base_catch(data, self.base) + (1 - self.smoothing) * target

        return rule


def _reference(
    data: Data, variable: str, given: float | list[float] | None, span: list[int] | None
) -> Array:
    if given is not None:
        return np.asarray(given) * np.ones_like(data.previous_advice)
    layout, values = data.nominal.layout, before_management(data, variable)
    if span:
        data.require(
            variable,
            max(span) + data.series(variable).steps[-1:].sum() // layout.steps_per_year + 1,
        )
        years_ago = -(data.series(variable).steps[: len(values)] // layout.steps_per_year)
        values = values[(years_ago >= min(span)) & (years_ago <= max(span))]
    yearly = layout.steps_per_year if layout.variables[variable].kind == "amount" else 1
    return known_mean(values) * yearly
