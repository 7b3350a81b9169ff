"""Parameters that are drawn for each replicate."""

from collections.abc import Iterator
from statistics import NormalDist
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from mse_cli.config.spec import Number, Pair, Positive, Problem, Spec, SpecError, short_forms
from mse_cli.core.arrays import Array
from mse_cli.formats.data_table import DataTable
from mse_cli.formats.names import column_key
from mse_cli.formats.tables import Table

_probability_below = np.vectorize(NormalDist().cdf, otypes=[float])
_quantile = np.vectorize(NormalDist().inv_cdf, otypes=[float])


def _named(*names: str) -> BeforeValidator:
    """Accept `[a, b]` for `{first: a, second: b}`."""

    def convert(value: Any) -> Any:
        listed = isinstance(value, list) and len(value) == len(names)
        return dict(zip(names, value, strict=True)) if listed else value

    return BeforeValidator(convert)


class Normal(Spec):
    model_config = short_forms("array")

    mean: Number | None = Field(None, description="By default, the parameter's own value.")
    sd: Positive = Field(description="Standard deviation.")


class Lognormal(Spec):
    mean: Positive | None = Field(None, description="By default, the parameter's own value.")
    cv: Positive = Field(description="Coefficient of variation.")

    def unused(self) -> Iterator[Problem]:
        return self.like_per_cent("cv")


class Distribution(Spec):
    """Exactly one of `uniform`, `normal` and `lognormal`."""

    uniform: Pair[Number] | None = Field(None, description="[lowest, highest].")
    normal: Annotated[Normal, _named("mean", "sd")] | None = Field(None, description="{mean, sd}.")
    lognormal: Lognormal | None = Field(None, description="{mean, cv}.")
    min: Number | None = Field(None, description="Truncates the distribution below.")
    max: Number | None = Field(None, description="Truncates the distribution above.")
    shared: bool = Field(False, description="One draw serves all the values of a list.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if [self.uniform, self.normal, self.lognormal].count(None) != 2:
            raise SpecError.at("", "needs exactly one of uniform, normal and lognormal")
        if self.uniform and self.uniform[0] >= self.uniform[1]:
            raise SpecError.at("uniform", "the first value must be below the second")
        return self

    @property
    def replaces_value(self) -> bool:
        """Whether the draws ignore the value that the parameter has in the config."""
        bell = self.normal or self.lognormal
        return bell is None or bell.mean is not None

    def values(self, uniform: Array, own: Array) -> Array:
        """Turn uniform draws into this distribution's, by inverting it within `min` and `max`."""
        low = -np.inf if self.min is None else self.min
        high = np.inf if self.max is None else self.max
        if self.uniform:
            low, high = max(low, self.uniform[0]), min(high, self.uniform[1])
            _require_room(high - low)
            return low + (high - low) * uniform
        if self.normal:
            mean = own if self.normal.mean is None else self.normal.mean
            return _truncated(uniform, mean, self.normal.sd, low, high)
        assert self.lognormal
        mean = own if self.lognormal.mean is None else self.lognormal.mean
        if np.min(mean) <= 0:
            raise SpecError.at("lognormal", "needs a positive `mean`; the value is not positive")
        variance = np.log1p(self.lognormal.cv**2)
        low, high = (np.log(limit) if limit > 0 else -np.inf for limit in (low, high))
        centre = np.log(mean) - variance / 2
        return np.exp(_truncated(uniform, centre, np.sqrt(variance), low, high))


def _truncated(uniform: Array, mean: Array | float, sd: float, low: float, high: float) -> Array:
    first, last = (_probability_below((limit - mean) / sd) for limit in (low, high))
    _require_room(last - first - 1e-9)
    probability = np.clip(first + (last - first) * uniform, 1e-300, 1 - 1e-16)
    return mean + sd * _quantile(probability)


def _require_room(width: Array | float) -> None:
    if np.min(width) <= 0:
        raise SpecError.at("", "`min` and `max` leave nothing of the distribution")


class Samples(DataTable):
    """Each replicate takes one row, chosen at random."""

    def check_table(self, table: Table) -> None:
        if not self.paths:
            example = "such as model.recruitment.steepness"
            raise table.error(None, f"needs a column named by a dotted path, {example}")
        for path in self.paths:
            table.numbers(column_key(path))
        table.name_unused(self.paths, ", since it is not a path under model.")

    @property
    def paths(self) -> list[str]:
        """As typed. A sampler's own columns, such as `.chain` and `lp__`, are not among them."""
        sections = ("model.", "uncertainty.", "procedures.", "statistics.")
        return [title for key, title in self.table.titles.items() if key.startswith(sections)]

    def values(self, uniform: Array) -> dict[str, Array]:
        rows = (uniform * len(self.table.rows)).astype(int)
        return {path: self.table.numbers(column_key(path))[rows] for path in self.paths}
