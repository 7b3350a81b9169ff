from collections.abc import Iterator

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Each, NonNegative, Positive, Problem, Share
from mse_cli.core.arrays import Array, ratio
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import check_each
from mse_cli.core.limits import Limits
from mse_cli.procedures.empirical._index_rule import (
    IndexRule,
    base_catch,
    before_management,
    check_lengths,
    check_rfb_multiplier,
    length_ratios,
    past_steps,
    rfb_multiplier,
)


class Rfb(IndexRule):
    """The ICES rule: the advice times an index trend, a length ratio and a biomass safeguard.

    It decides every two years, unless the config or the procedure gives an interval.
    """

    usual_interval = 2.0

    multiplier: Positive | None = Field(
        None, description="m. By default 0.95 if the growth rate k is under 0.2, and otherwise 0.9."
    )
    use_length: bool = Field(True, description="If false, f is 1, for a model without lengths.")
    reference_length: Positive | None = Field(
        None, description="By default, 0.75 of the length at first capture and 0.25 of L-infinity."
    )
    trigger_index: Each[Positive] | None = Field(
        None, description="By default, 1.4 times the lowest index before management."
    )
    max_increase: NonNegative = Field(
        0.2, description="Applies while the index is above the trigger."
    )
    max_decrease: Share = Field(0.3, description="Likewise.")

    def unused(self) -> Iterator[Problem]:
        yield from self.like_per_cent("max_increase multiplier")
        yield from self.idle("reference_length", not self.use_length, "with `use_length: false`")

    def observes(self, nominal: Fishery) -> list[str]:
        return super().observes(nominal) + ["mean_length"] * self.use_length

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        yield from super().check(nominal)
        layout = nominal.layout
        yield from check_each(
            ("trigger_index",), self.trigger_index, layout.controls["catch"].elements
        )
        if self.use_length:
            yield from check_lengths(layout, self.reference_length, "`use_length: false`")
        if self.trigger_index is None and not past_steps(nominal, self.index_name(layout)):
            yield Problem(("trigger_index",), "is required, since the model has no past index")
        if self.multiplier is None:
            yield from check_rfb_multiplier(nominal)

    def advise(self, data: Data) -> Array:
        name, base = self.index_name(data.nominal.layout), base_catch(data, "advice")
        r = self.two_over_three(data)
        f = np.ones_like(r)
        if self.use_length:
            f = length_ratios(data, data.latest("mean_length"), self.reference_length)
        trigger = 1.4 * np.fmin.reduce(before_management(data, name), axis=0, initial=np.nan)
        trigger = trigger if self.trigger_index is None else self.trigger_index * np.ones_like(base)
        b = np.minimum(ratio(data.latest(name), trigger, otherwise=1), 1)
        m = self.multiplier or rfb_multiplier(data.nominal)
        data.workings |= {"r": r, "f": f, "trigger_index": trigger, "b": b, "m": np.full_like(r, m)}
        stability = Limits(max_increase=self.max_increase, max_decrease=self.max_decrease).bounds(1)
        return stability.apply(base * r * f * b * m, np.where(b == 1, base, np.nan), data.tally)
