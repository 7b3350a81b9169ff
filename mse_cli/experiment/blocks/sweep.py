"""The values that a sweep gives to one path."""

import re
from decimal import Decimal
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from mse_cli.config.document import Origin, plain
from mse_cli.config.overrides import Override
from mse_cli.config.spec import Count, Number, Positive, Spec, SpecError, comma_hint
from mse_cli.config.yaml_io import read_value
from mse_cli.errors import InputError

MAX_POINTS = 100_000


class Steps(Spec):
    """Evenly spaced values, with both ends."""

    start: Number = Field(description="The first value.")
    stop: Number = Field(description="The last value.")
    step: Positive | None = Field(None, description="The distance between values.")
    points: Count | None = Field(None, ge=2, description="Their number, in place of `step`.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.step is None) == (self.points is None):
            raise SpecError.at("", "needs either `step` or `points`")
        span = abs(self.stop - self.start)
        intervals = span / self.step if self.step else (self.points or 0) - 1
        if intervals >= MAX_POINTS:
            raise SpecError.at("", f"has more than the limit of {MAX_POINTS:,} points")
        if span == 0 or round(intervals) == 0 or abs(intervals - round(intervals)) > 1e-6:
            raise SpecError.at("stop", "must be a whole number of steps from `start`")
        return self

    def values(self) -> list[float]:
        # In decimal, so that the third step of 0.1 is 0.3.
        start, stop = Decimal(repr(self.start)), Decimal(repr(self.stop))
        count = round(abs(self.stop - self.start) / self.step) if self.step else self.points - 1  # type: ignore[operator]
        values = [float(start + (stop - start) * i / count) for i in range(count + 1)]
        return [int(x) for x in values] if all(x.is_integer() for x in values) else values


def _distinct(values: list[Any]) -> list[Any]:
    seen = set()
    for value in values:
        if (key := repr(float(value) if type(plain(value)) is int else value)) in seen:
            raise ValueError(f"has {value} twice{comma_hint(values)}")
        seen.add(key)
    return values


Axis = Annotated[
    Annotated[list[Any], Field(min_length=1), AfterValidator(_distinct), Tag("<list>")]
    | Annotated[Steps, Tag("<table>")],
    Discriminator(lambda value: "<table>" if isinstance(value, dict | Steps) else "<list>"),
]


def axis_values(axis: list[Any] | Steps) -> list[Any]:
    return axis.values() if isinstance(axis, Steps) else axis


def parse_over(text: str) -> Override:
    """Read `PATH=V1,V2,...` or `PATH=START:STOP:STEP`. The value is an axis as a config has it."""
    path, _, values = (part.strip() for part in text.partition("="))
    source = f"--over {text}"
    if not path or not values:
        raise InputError(f"{source}: expected PATH=V1,V2,... or PATH=START:STOP:STEP")
    if re.fullmatch(r"[-+\d.eE ]+(:[-+\d.eE ]+)+", values):
        ends = [read_value(part, source) for part in values.split(":")]
        if len(ends) != 3:
            raise InputError(f"{source}: a range is START:STOP:STEP, such as 0.5:0.9:0.1")
        return Override(
            path, dict(zip(("start", "stop", "step"), ends, strict=True)), Origin(source)
        )
    return Override(path, read_value(f"[{values}]", source), Origin(source))
