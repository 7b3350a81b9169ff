"""Limits on advice and on its change, which every procedure can have."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Each, NonNegative, Problem, Share, Spec
from mse_cli.core.arrays import Array, each
from mse_cli.core.events import Event, Tally
from mse_cli.core.layout import Variable, check_each

LIMITED = Event("limited_advice", "the rule's advice was changed to meet its limits")


class Limits(Spec):
    """Where the previous advice is outside `min` and `max`, the limits on change come first."""

    min: Each[NonNegative] | None = Field(None, description="Lowest advice.")
    max: Each[NonNegative] | None = Field(None, description="Highest advice.")
    max_change: Each[NonNegative] | None = Field(
        None, description="Largest change from one decision to the next, in the advice's units."
    )
    max_increase: Each[NonNegative] | None = Field(
        None, description="Largest rise, as a share of the previous advice, unless that was zero."
    )
    max_decrease: Each[Share] | None = Field(
        None, description="Largest cut, as a share of the previous advice."
    )

    def unused(self) -> Iterator[Problem]:
        return self.like_per_cent("max_increase")

    def check(self, control: Variable) -> Iterator[Problem]:
        lengths = [p for key, values in self for p in check_each((key,), values, control.elements)]
        yield from lengths
        if not lengths and np.any((bounds := self.bounds(control.size)).lowest > bounds.highest):
            yield Problem(("min",), "is above `max`")

    @property
    def on_change(self) -> bool:
        return (self.max_change, self.max_increase, self.max_decrease) != (None, None, None)

    def bounds(self, size: int) -> "Bounds":
        def filled(values: float | list[float] | None, default: float) -> Array:
            return each(default if values is None else values, size)

        return Bounds(
            lowest=filled(self.min, 0),
            highest=filled(self.max, np.inf),
            change=filled(self.max_change, np.inf),
            increase=filled(self.max_increase, np.inf),
            decrease=filled(self.max_decrease, 1),
        )


@dataclass(frozen=True)
class Bounds:
    lowest: Array
    highest: Array
    change: Array
    increase: Array
    decrease: Array

    @property
    def on_change(self) -> bool:
        return bool(np.isfinite([self.change, self.increase]).any() or (self.decrease < 1).any())

    def apply(self, advice: Array, previous: Array, tally: Tally) -> Array:
        lowest, highest = self.window(previous)
        tally.add(LIMITED, (advice < lowest) | (advice > highest))
        return np.minimum(np.maximum(advice, lowest), highest)

    def window(self, previous: Array) -> tuple[Array, Array]:
        """The range of the next advice. A previous advice of NaN does not limit it."""
        share_of = np.where(previous > 0, previous, np.inf)
        # fmax and fmin pass over NaN.
        floor = np.fmax(np.maximum(previous - self.change, previous * (1 - self.decrease)), 0)
        ceiling = np.fmin(
            np.minimum(previous + self.change, share_of * (1 + self.increase)), np.inf
        )
        return (
            np.minimum(np.maximum(self.lowest, floor), ceiling),
            np.maximum(np.minimum(self.highest, ceiling), floor),
        )
