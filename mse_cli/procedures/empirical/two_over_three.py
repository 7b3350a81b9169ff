from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from mse_cli.config.spec import NonNegative, Positive, Problem, Share
from mse_cli.core.arrays import Array, Mask
from mse_cli.core.data import Data
from mse_cli.core.events import Event
from mse_cli.core.fishery import Fishery
from mse_cli.core.limits import Limits
from mse_cli.core.procedure import Rule, Setting
from mse_cli.procedures.empirical._index_rule import IndexRule, base_catch

BUFFERED = Event("buffer_applied", "the stock's status was judged poor, and the buffer was applied")
_STATUS = {"ssb": "ssb_msy", "fishing_mortality": "f_msy"}


class TwoOverThree(IndexRule):
    """The ICES rule: the catch times the last two index values over the three before them.

    It decides every two years, unless the config or the procedure gives an interval.
    """

    usual_interval = 2.0

    base: Literal["advice", "catch"] = Field("catch", description="What the ratio applies to.")
    max_change: NonNegative = Field(0.2, description="The uncertainty cap, as a share of the base.")
    buffer: Share = Field(0.8, description="The precautionary multiplier, applied after the cap.")
    buffer_years: Positive = Field(3.0, description="The buffer applies at most once in this time.")
    buffer_when: Literal["poor_status", "always", "never"] | None = Field(
        None,
        description="Status is poor if the observed SSB is at most half of SSB_MSY, or the "
        "observed F is at least F_MSY. The default where the model offers both; else never.",
    )

    def _judges_status(self, nominal: Fishery) -> bool:
        layout = nominal.layout
        offered = all(
            x in layout.observable and y in layout.reference_points for x, y in _STATUS.items()
        )
        return self.buffer_when == "poor_status" or (self.buffer_when is None and offered)

    def observes(self, nominal: Fishery) -> list[str]:
        return super().observes(nominal) + (list(_STATUS) if self._judges_status(nominal) else [])

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        yield from super().check(nominal)
        for name in _STATUS if self._judges_status(nominal) else ():
            yield from nominal.layout.check_observable(("buffer_when",), name)
            if _STATUS[name] not in nominal.layout.reference_points:
                yield Problem(("buffer_when",), f"needs a model with {_STATUS[name]}")

    def unused(self) -> Iterator[Problem]:
        return self.like_per_cent("max_change")

    def unused_with(self, setting: Setting) -> Iterator[Problem]:
        yield from super().unused_with(setting)
        never = self.buffer_when != "always" and not self._judges_status(setting.nominal)
        yield from self.idle("buffer buffer_years", never, "while the buffer never applies")

    def start(self) -> Rule:
        cap = Limits(max_increase=self.max_change, max_decrease=min(self.max_change, 1)).bounds(1)
        last_buffered = np.array(-np.inf)

        def rule(data: Data) -> Array:
            nonlocal last_buffered
            base = base_catch(data, self.base)
            data.workings["ratio"] = change = self.two_over_three(data)
            data.workings["capped_catch"] = capped = cap.apply(base * change, base, data.tally)
            due = data.year - last_buffered >= self.buffer_years
            buffered = self._needs_buffer(data) & due & ~np.isnan(capped)
            last_buffered = np.where(buffered, data.year, last_buffered)
            data.tally.add(BUFFERED, buffered)
            data.workings["buffer"] = buffer = np.where(buffered, self.buffer, 1.0)
            return capped * buffer

        return rule

    def _needs_buffer(self, data: Data) -> Mask:
        if not self._judges_status(data.nominal):
            return np.array(self.buffer_when == "always")
        points = data.nominal.dynamics.reference_points()
        ssb, f = (data.latest(name) / points[point] for name, point in _STATUS.items())
        return (ssb <= 0.5) | (f >= 1)
