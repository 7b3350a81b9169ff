from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Each, Number, Problem, check_length
from mse_cli.core.arrays import Array
from mse_cli.core.layout import size_of
from mse_cli.core.statistic import Context, Direction, Label, Outcome, Samples, Summary
from mse_cli.statistics._series import SeriesStatistic
from mse_cli.statistics.risks._largest_share import influence_weights, worst_year

_WORDING = {
    "share_of_years": "Share of years with {}",
    "ever": "Share of replicates ever with {}",
    "worst_year": "Chance, in the worst year, of {}",
    "final_year": "Chance, in the final year, of {}",
    "mean_of_years": "Chance of a mean {}",
}


class Risk(SeriesStatistic):
    """The probability that a variable is beyond a limit."""

    usually_better = "lower"
    is_share = True

    below: Each[Number] | None = Field(
        None, description="The limit; with `relative_to`, a multiple of that base."
    )
    above: Each[Number] | None = Field(None, description="An upper limit, in place of `below`.")
    over: Literal["share_of_years", "ever", "worst_year", "final_year", "mean_of_years"] = Field(
        "share_of_years",
        description="With p(t) the share of replicates beyond the limit in year t: the mean of p "
        "(ICES Risk 1), the share of replicates ever beyond it (Risk 2), the largest p (Risk 3), "
        "or the last p. Or else the share of replicates whose mean over the years is beyond it.",
    )

    @property
    def side(self) -> str:
        return "above" if self.below is None else "below"

    def natural_direction(self, context: Context) -> Direction | None:
        """Being above a level of something valued may be the aim, or the danger."""
        return "lower" if self.is_valued(context) == (self.side == "below") else None

    def unused(self) -> Iterator[Problem]:
        yield from super().unused()
        yield from self.like_per_cent(self.side * bool(self.relative_to))

    def check(self, context: Context) -> Iterator[Problem]:
        problems = list(super().check(context))
        yield from problems
        if (self.below is None) == (self.above is None):
            yield Problem((), "needs one limit: either `below` or `above`")
        elif not problems:
            size = size_of(self.result_elements(context))
            yield from check_length((self.side,), getattr(self, self.side), size, "element")

    def measure(self, outcome: Outcome) -> Array:
        values = self.values(outcome)
        limit = np.asarray(getattr(self, self.side)) * self.base(outcome)
        if self.over == "mean_of_years":
            values, limit = (
                np.ascontiguousarray(x).mean(axis=1, keepdims=True)
                for x in np.broadcast_arrays(values, limit)
            )
        beyond: Any = values < limit if self.side == "below" else values > limit
        if np.isnan(limit).any():  # a reference point that does not exist
            beyond = np.where(np.isnan(limit), np.nan, beyond)
        beyond = beyond.transpose(0, 2, 1).astype(float)
        if self.over == "share_of_years":
            return beyond.mean(axis=-1)
        if self.over == "ever":
            return beyond.max(axis=-1)
        return beyond if self.over == "worst_year" else beyond[..., -1]

    def summarise(self, samples: Samples) -> Summary:
        shares = samples.mean()
        if self.over != "worst_year":
            return Summary(shares)
        worst = np.arange(len(shares)), list(map(worst_year, shares))
        weights = [influence_weights(samples, element, own) for element, own in enumerate(shares)]
        return Summary(
            shares[worst],
            lambda block: block[:, *worst],
            lambda block: (block * weights).sum(axis=-1),
        )

    def event(self, context: Context) -> str:
        levels = np.atleast_1d(getattr(self, self.side))
        if self.relative_to:
            limit = f"{', '.join(f'{100 * x:g}%' for x in levels)} of {self.base_name(context)}"
        else:
            limit = ", ".join(f"{level:,g}" for level in levels)
        return f"{self.subject(context)} {self.side} {limit}"

    def label(self, context: Context) -> Label:
        description = _WORDING[self.over].format(self.event(context)) + self.period(context)
        return Label(description, "", self.result_elements(context))
