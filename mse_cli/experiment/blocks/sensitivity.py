"""Which parameters a sensitivity analysis varies, and how."""

from collections.abc import Iterator
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from mse_cli.config.spec import (
    Count,
    Name,
    Number,
    Problem,
    Share,
    Spec,
    SpecError,
    refuse,
    short_forms,
)
from mse_cli.experiment.blocks.sweep import MAX_POINTS, Steps


class Factor(Spec):
    """All the numbers under a path vary together. A path alone, or `[min, max]`, will do."""

    model_config = short_forms("array", "string")

    path: Name | None = Field(None, description="Dotted, and may hold `*`. By default, the name.")
    min: Number | None = Field(None, description="For a range scan or a global analysis.")
    max: Number | None = Field(None, description="Likewise.")
    points: Count = Field(6, ge=2, le=1000, description="In a range scan.")
    values: list[Number] | None = Field(None, min_length=1, description="Or the scan's own values.")
    relative: bool = Field(False, description="These are multipliers, not the values themselves.")

    @model_validator(mode="before")
    @classmethod
    def _from_short_forms(cls, data: Any) -> Any:
        if isinstance(data, list) and len(data) == 2:
            return {"min": data[0], "max": data[1]}
        return {"path": data} if isinstance(data, str) else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.min is None) != (self.max is None) or (
            self.min is not None and not self.min < (self.max or 0)
        ):
            raise SpecError.at("", "needs `min` below `max`, or neither")
        return self

    def scan(self) -> list[float]:
        return self.values or Steps(start=self.min, stop=self.max, points=self.points).values()


class Sensitivity(Spec):
    method: Literal["local", "range", "morris", "sobol"] = Field(
        "local", description="Small steps, one scan for each parameter, or a global analysis."
    )
    parameters: dict[Name, Factor] = Field(min_length=1, description="By name, or by path.")
    step: Share = Field(0.01, gt=0, lt=1, description="Local: the relative change on either side.")
    samples: Count = Field(
        32,
        ge=4,
        description="Morris: trajectories, each of k + 1 runs for k parameters. "
        "Sobol': base samples, each of k + 2 runs, and best a power of two.",
    )
    condition: bool = Field(False, description="Repeat the config's conditioning for each change.")
    known: bool = Field(
        True, description="If false, only the truth changes, and the procedures are not told."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method != "local":
            refuse(
                Problem(("parameters", name), f"needs `min` and `max` for the method {self.method}")
                for name, factor in self.parameters.items()
                if factor.min is None and not (factor.values and self.method == "range")
            )
        if self.samples * (len(self.parameters) + 2) > MAX_POINTS and self.method in (
            "morris",
            "sobol",
        ):
            raise SpecError.at("samples", f"makes more than the limit of {MAX_POINTS:,} runs")
        if self.condition and not self.known:
            raise SpecError.at("known", "must be true when the model is conditioned again")
        return self

    def unused(self) -> Iterator[Problem]:
        why, scans = f"with the method {self.method}", self.method == "range"
        yield from self.idle("step", self.method != "local", why)
        yield from self.idle("samples", self.method in ("local", "range"), why)
        for name, factor in self.parameters.items():
            for problem in (
                *factor.idle("min max relative", self.method == "local", why),
                *factor.idle("points values", not scans, why),
                *factor.idle("min max points", scans and factor.values, "beside `values`"),
            ):
                yield problem.under("parameters", name)
