from collections.abc import Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Count, NonNegative, Positive, Problem, Share
from mse_cli.core.arrays import Array
from mse_cli.core.data import Data
from mse_cli.procedures.empirical._index_rule import IndexRule, base_catch, slope


class Derivative(IndexRule):
    """The catch follows the recent trend of an index (MyDas 2018, equations 12 and 13)."""

    decrease_gain: NonNegative = Field(1.5, description="On a falling trend (k1).")
    increase_gain: NonNegative = Field(3.0, description="On a rising trend (k2).")
    exponent: Positive = Field(1.0, description="On a falling trend; above 1 softens cuts (gamma).")
    years: Count = Field(5, ge=2, le=1000, description="In the regression.")
    slope_of: Literal["log", "relative"] = Field(
        "log", description="The logarithm of the index, or the index over its mean."
    )
    base: Literal["advice", "catch"] = Field("advice", description="What the change applies to.")
    smoothing: Share = Field(0.5, description="Weight of the base in the final average.")

    def unused(self) -> Iterator[Problem]:
        keys = "decrease_gain increase_gain exponent years slope_of"
        return self.idle(keys, self.smoothing == 1, "with `smoothing: 1`")

    def advise(self, data: Data) -> Array:
        trend = slope(data, self.recent(data, self.years), self.slope_of)
        data.workings["multiplier"] = multiplier = np.where(
            trend < 0,
            1 - self.decrease_gain * abs(trend) ** self.exponent,
            1 + self.increase_gain * trend,
        )
        return base_catch(data, self.base) * (self.smoothing + (1 - self.smoothing) * multiplier)
