"""What the utilities of the MyDas study share: they compare variables with reference points."""

from collections.abc import Collection, Iterator
from typing import ClassVar

from mse_cli.config.spec import Problem
from mse_cli.core.arrays import Array, Mask, ratio
from mse_cli.core.statistic import Context, Direction, Label, Outcome, Statistic


class Utility(Statistic):
    usually_better: ClassVar[Direction | None] = "higher"
    compares: ClassVar[dict[str, str]]  # variables, and their reference points
    least_years: ClassVar[int] = 1

    def check(self, context: Context) -> Iterator[Problem]:
        for variable, point in self.compares.items():
            if point not in context.layout.reference_points:
                yield Problem(("type",), f"'{self.type}' needs a model with {variable} and {point}")
        if self.duration(context) < self.least_years:
            yield Problem(("years",), f"'{self.type}' needs at least {self.least_years} years")

    def variables_read(self) -> Collection[str]:
        return self.compares

    def relative(self, outcome: Outcome, variable: str) -> Array:
        """As (replicate, year), over each replicate's own reference point."""
        point = outcome.dynamics.reference_points()[self.compares[variable]]
        return ratio(self.series(outcome, variable)[..., 0], point).copy(order="C")

    def label(self, context: Context) -> Label:
        return Label(super().label(context).description + self.period(context))


def share(holds: Mask, *compared: Array) -> Array:
    """Of years. It is undefined where a reference point does not exist."""
    return holds.mean(axis=1) + 0 * sum(values[:, 0] for values in compared)
