"""The search for a procedure's parameters."""

from collections.abc import Iterator
from math import exp, floor, log
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from mse_cli.config.spec import (
    Count,
    Name,
    Number,
    Positive,
    Probability,
    Problem,
    Range,
    Spec,
    SpecError,
    comma_hint,
    short_forms,
)
from mse_cli.experiment.blocks.sweep import MAX_POINTS


class Span(Spec):
    """The values that a parameter may take. `[a, b]` is short for `{min: a, max: b}`."""

    model_config = short_forms("array")

    min: Number | None = Field(None, description="Lowest value.")
    max: Number | None = Field(None, description="Highest value.")
    log: bool = Field(False, description="Spread the values evenly on a logarithmic scale.")
    whole: bool = Field(False, description="Whole numbers only.")
    values: list[Any] | None = Field(
        None, min_length=1, description="Choices, in place of a range."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, data: Any) -> Any:
        if isinstance(data, list) and len(data) != 2:
            raise ValueError(f"expected [min, max], or {{values: [...]}}{comma_hint(data)}")
        return {"min": data[0], "max": data[1]} if isinstance(data, list) else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.values is not None:
            if (self.min, self.max, self.log, self.whole) != (None, None, False, False):
                raise SpecError.at("values", "cannot be given together with a range")
        elif self.min is None or self.max is None or self.min >= self.max:
            raise SpecError.at("", "needs `min` below `max`, or `values`")
        elif self.log and self.min <= 0:
            raise SpecError.at("min", "must be above 0 on a logarithmic scale")
        elif self.whole and (self.min % 1 or self.max % 1):
            raise SpecError.at("whole", "needs whole numbers for `min` and `max`")
        return self

    def at(self, share: float) -> Any:
        """The value that lies this share of the way along. Whole values have equal parts."""
        if self.values is not None:
            return self.values[min(floor(share * len(self.values)), len(self.values) - 1)]
        assert self.min is not None and self.max is not None
        low, high = self.min, self.max + self.whole
        value = low * exp(share * log(high / low)) if self.log else low + share * (high - low)
        value = float(f"{value:.12g}")
        return min(floor(value), int(self.max)) if self.whole else value


class Tune(Spec):
    """A statistic's name may end in an element, as in `predator_risk.area_2`."""

    procedure: Name | None = Field(None, description="Not needed if the config has only one.")
    parameters: dict[Name, Span] = Field(
        min_length=1, description="By path within the procedure, or by whole dotted path."
    )
    method: Literal["grid", "random", "sobol", "adaptive", "bisection", "largest"] = Field(
        "sobol",
        description="`adaptive` is SciPy's differential evolution. `largest` finds how far one "
        "parameter can rise under each constraint.",
    )
    candidates: Count = Field(64, le=MAX_POINTS, description="The most that are tried.")
    objective: dict[Name, Positive] = Field(
        {},
        description="Weights of statistics in the score. One for which lower is better is "
        "subtracted. Several elements are averaged.",
    )
    constraints: dict[Name, Range] = Field({}, description="Limits that every element must meet.")
    target: dict[Name, Number] = Field(
        {}, max_length=1, description="For bisection: one statistic, and the value it is to have."
    )
    scenario: Name | None = Field(
        None, description="A scenario, `weighted` (the default for several) or `worst_case`."
    )
    fresh_replicates: Count | None = Field(
        None,
        description="For the winner's second run: by default as many as in the search. With "
        "`confidence`, the most for a contender: by default 16 times that, from 4,000 to 10,000.",
    )
    confidence: Probability | None = Field(
        None,
        ge=0.5,
        description="The winner must meet its constraints, or its target, at this confidence.",
    )

    def unused(self) -> Iterator[Problem]:
        return self.idle(
            "confidence", not (self.constraints or self.target), "without `constraints`"
        )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method == "largest":
            if len(self.parameters) != 1 or any(span.values for span in self.parameters.values()):
                raise SpecError.at("parameters", "`largest` takes one parameter, with a range")
            if self.objective or self.target or not self.constraints:
                raise SpecError.at(
                    "", "`largest` needs `constraints`, and no `objective` or `target`"
                )
        elif self.method != "bisection":
            if self.target:
                raise SpecError.at("target", "needs `method: bisection`")
            if not self.objective:
                raise SpecError.at("objective", "is required, such as {mean_catch: 1}")
        elif len(self.parameters) != 1 or any(span.values for span in self.parameters.values()):
            raise SpecError.at("parameters", "bisection takes one parameter, with a range")
        elif not self.target:
            raise SpecError.at("target", "is required for bisection, such as {risk_3: 0.05}")
        elif self.objective or self.constraints:
            raise SpecError.at(
                "", "bisection has only a `target`; set `objective` and `constraints` to null"
            )
        return self
