"""The `uncertainty` section of a config."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import Field

from mse_cli.config.spec import (
    Correlation,
    Count,
    Each,
    Name,
    NonNegative,
    OnUse,
    Positive,
    Problem,
    Spec,
)
from mse_cli.core.arrays import Array, each
from mse_cli.core.layout import Layout, check_each, size_of
from mse_cli.errors import unknown
from mse_cli.formats.names import column_key

if TYPE_CHECKING:
    from mse_cli.core.draws import Distribution, Samples
    from mse_cli.core.real_past import PastObservations
    from mse_cli.core.trends import Trend
else:
    Distribution, Samples = (
        Annotated[Any, OnUse("mse_cli.core.draws", x)] for x in ("Distribution", "Samples")
    )
    PastObservations = Annotated[Any, OnUse("mse_cli.core.real_past", "PastObservations")]
    Trend = Annotated[Any, OnUse("mse_cli.core.trends", "Trend")]

_MAX_YEARS = Field(le=1000)
ERROR_SIZES = ("cv", "sd", "bias", "autocorrelation")


def autocorrelated(normal: Array, correlation: Array, first: Array | None = None) -> Array:
    """A stationary AR(1) series along the first axis, that goes on from `first` if it is given."""
    if not correlation.any():
        return normal
    series, correlation = np.empty_like(normal), np.broadcast_to(correlation, normal.shape)
    for step, (shock, rho) in enumerate(zip(normal, correlation, strict=True)):
        series[step] = first = shock if first is None else rho * first + np.sqrt(1 - rho**2) * shock
    return series


def lognormal(normal: Array, cv: Array | float, *, mean_one: bool = True) -> Array:
    """Multipliers with the given CV, and a mean (or else a median) of 1."""
    variance = np.log1p(np.square(cv))
    return np.exp(np.sqrt(variance) * normal - (variance / 2 if mean_one else 0))


class ProcessNoise(Spec):
    """One of the noise sources that the model declares."""

    sd: Each[NonNegative] = Field(description="Long-run standard deviation.")
    autocorrelation: Each[Correlation] = Field(0.0, description="From one step to the next.")
    mean_one: bool | None = Field(
        None,
        description="Lognormal noise has mean 1; if false, median 1. True by default, except "
        "around a recruitment curve that was fitted on logarithms, which is a median.",
    )

    def unused(self) -> Iterator[Problem]:
        return self.idle("autocorrelation", not np.any(self.sd), "while `sd` is 0")


@dataclass(frozen=True)
class Disturbance:
    """A first-order autoregressive deviation, for a model to advance with its standard normals."""

    sd: Array
    autocorrelation: Array
    mean_one: bool

    def advance(self, deviation: Array, normal: Array) -> Array:
        return self.autocorrelation * deviation + self._shock * normal

    @cached_property
    def _shock(self) -> Array:
        return self.sd * np.sqrt(1 - self.autocorrelation**2)

    def factor(self, normal: Array) -> Array:
        """The lognormal factor of a source without autocorrelation."""
        return self.multiplier(self.sd * normal, 1)

    def multiplier(self, deviation: Array, steps: int) -> Array:
        """The lognormal factor of a deviation that was zero `steps` steps ago."""
        variance = self.sd**2 * (1 - self.autocorrelation ** (2 * steps))
        return np.exp(deviation - variance / 2 if self.mean_one else deviation)


class Observation(Spec):
    """How a variable is monitored. What is left out is taken from `default`."""

    cv: Each[NonNegative] | None = Field(None, description="CV of the lognormal error.")
    sd: Each[NonNegative] | None = Field(None, description="Sd of an added normal error.")
    bias: Each[Positive] | None = Field(None, description="Multiplier on the true value.")
    autocorrelation: Each[Correlation] | None = Field(
        None, description="From one step to the next."
    )
    mean_one: bool | None = Field(None, description="If false, the error has median 1, not mean 1.")
    lag: Annotated[NonNegative, _MAX_YEARS] | None = Field(
        None, description="Years until a survey is available."
    )
    every: Annotated[Positive, _MAX_YEARS] | None = Field(
        None, description="Years between surveys; by default, one step."
    )
    missing: list[Name] | None = Field(None, description="Areas or groups never surveyed.")
    sample_size: Count | None = Field(
        None, le=10_000, description="The shares of its ages or areas come from so many animals."
    )

    def unused(self) -> Iterator[Problem]:
        return self.like_per_cent("cv")


@dataclass(frozen=True)
class Survey:
    """An `Observation` with its defaults filled in, and time in steps."""

    cv: Array
    sd: Array
    bias: Array  # NaN for an element that is never surveyed
    autocorrelation: Array
    mean_one: bool
    lag: int
    every: int
    covers: int = 1  # steps: a survey of an amount gives its mean over these
    sample_size: int | None = None

    def variance(self, level: Array) -> Array:
        return (self.cv * level) ** 2 + self.sd**2


class Implementation(Spec):
    """How the catch or effort that is attempted differs from the advice."""

    cv: Each[NonNegative] = Field(0.0, description="CV of a lognormal error, drawn each step.")
    bias: Each[NonNegative] = Field(1.0, description="Multiplier on the advice.")
    autocorrelation: Each[Correlation] = Field(0.0, description="From one step to the next.")

    def unused(self) -> Iterator[Problem]:
        return self.like_per_cent("cv bias")


class Uncertainty(Spec):
    process: dict[Name, ProcessNoise] = Field({}, description="By the model's noise sources.")
    observation: dict[Name, Observation] = Field({}, description="By variable, or `default`.")
    implementation: Implementation = Field(
        default_factory=Implementation, description="Error in following the advice."
    )
    parameters: dict[Name, Distribution] = Field(
        {}, description="By dotted path: values drawn for each replicate."
    )
    samples: Samples | None = Field(
        None, description="A table of posterior samples, with a column for each dotted path."
    )

    trends: dict[Name, Trend] = Field(
        {}, description="By dotted path: how the truth changes over time."
    )
    past_observations: PastObservations | None = Field(
        None, description="A table of the real data before `first_year`, as for `mse advise`."
    )

    def check_calendar(self, layout: Layout, first_year: int | None) -> Iterator[Problem]:
        if self.past_observations and first_year is None:
            yield Problem(("past_observations",), "needs `first_year`")

    def varies(self, prefix: str) -> bool:
        paths = [*self.parameters, *self.trends, *(self.samples.paths if self.samples else ())]
        return any(path.startswith(f"uncertainty.{prefix}") for path in paths)

    def disturbances(self, layout: Layout) -> dict[str, Disturbance]:
        found = {}
        for name, source in layout.noise.items():
            noise, size = self.process.get(name, ProcessNoise(sd=0)), size_of(source.elements)
            mean_one = source.mean_one if noise.mean_one is None else noise.mean_one
            found[name] = Disturbance(
                each(noise.sd, size), each(noise.autocorrelation, size), mean_one
            )
        return found

    def unused_with(self, layout: Layout) -> Iterator[Problem]:
        for name, noise in self.process.items():
            keys, source = ("process", name, "mean_one"), layout.noise[name]
            if source.lognormal:
                yield from (p.under("process", name) for p in noise.like_per_cent("sd"))
            if noise.mean_one is False and not source.lognormal:
                yield Problem(keys, "has no effect on noise that is added")
            if noise.mean_one and not source.mean_one:
                yield Problem(
                    keys,
                    "takes the fitted curve for the mean, but it is the median, so the future "
                    "will average less than the past; leave this out to keep the past mean",
                )
        for name, observation in self.observation.items():
            covered = layout.observable if name == "default" else [name]
            surveys = [self.survey(variable, layout) for variable in covered]
            fixed = not self.varies("observation")
            exact = fixed and not any(survey.cv.any() for survey in surveys)
            for problem in (
                *observation.idle("mean_one", exact, "without `cv`"),
                *observation.idle(
                    "autocorrelation",
                    exact and not any(x.sd.any() for x in surveys),
                    "without `cv` or `sd`",
                ),
            ):
                yield problem.under("observation", name)
        steady = not (np.any(self.implementation.cv) or self.varies("implementation.cv"))
        for problem in self.implementation.idle("autocorrelation", steady, "without `cv`"):
            yield problem.under("implementation")

    def overrules(self, path: str) -> bool:
        """Whether the draws replace the value that the config has at this path."""
        drawn = [own for own, spread in self.parameters.items() if spread.replaces_value]
        drawn += self.samples.paths if self.samples else []
        return any(column_key(f"{path}.").startswith(column_key(f"{own}.")) for own in drawn)

    def monitored(self, layout: Layout) -> list[str]:
        """The variables that the config describes a survey for."""
        return [
            name
            for name in layout.observable
            if any(
                key in self.observation or self.varies(f"observation.{key}.")
                for key in (name, "default")
            )
        ]

    def survey(self, name: str, layout: Layout) -> Survey:
        given = {}
        for key in ("default", name)[name in layout.on_request :]:
            if key in self.observation:
                given.update(self.observation[key].model_dump(exclude_none=True))
        variable = layout.variable(name)
        bias = each(given.get("bias", 1), variable.size)
        if variable.elements:
            bias[[area in given.get("missing", ()) for area in variable.elements.names]] = np.nan
        every = layout.steps_in(given.get("every", 0)) or 1
        return Survey(
            cv=each(given.get("cv", 0), variable.size),
            sd=each(given.get("sd", 0), variable.size),
            bias=bias,
            autocorrelation=each(given.get("autocorrelation", 0), variable.size),
            mean_one=given.get("mean_one", True),
            lag=layout.steps_in(given.get("lag", 0)),
            every=every,
            sample_size=given.get("sample_size"),
            covers=min(every, layout.steps_per_year) if variable.kind == "amount" else 1,
        )

    def check(self, layout: Layout) -> Iterator[Problem]:
        for name, noise in self.process.items():
            keys = ("process", name)
            if name not in (known := [key for key, own in layout.noise.items() if own.adjustable]):
                yield Problem(keys, unknown("noise source", name, known))
                continue
            source = layout.noise[name]
            for key in ("sd", "autocorrelation"):
                yield from check_each((*keys, key), getattr(noise, key), source.elements)
            if np.any(noise.autocorrelation) and not source.autocorrelated:
                yield Problem((*keys, "autocorrelation"), "must be 0 for this noise source")
        for name, observation in self.observation.items():
            for problem in _check_observation(name, observation, layout):
                yield problem.under("observation", name)
        elements = layout.controls[layout.default_control].elements
        for key, values in self.implementation:
            yield from check_each(("implementation", key), values, elements)


def _check_observation(name: str, observation: Observation, layout: Layout) -> Iterator[Problem]:
    if name != "default" and name not in layout.surveyable:
        yield Problem((), unknown("observable variable", name, ["default", *layout.surveyable]))
        return
    for key in ("lag", "every"):
        yield from layout.check_whole_steps((key,), getattr(observation, key))
    names = layout.observable if name == "default" else [name]
    elements = [layout.variable(name).elements for name in names]
    if observation.sample_size and (name == "default" or not elements[0]):
        yield Problem(("sample_size",), "is for one variable with ages or areas")
    for key in ERROR_SIZES:
        values = getattr(observation, key)
        if name != "default":
            yield from check_each((key,), values, elements[0])
        elif isinstance(values, list):
            yield Problem((key,), "must be one number; give a list under the variable's own name")
    known = dict.fromkeys(area for found in elements if found for area in found.names)
    for index, area in enumerate(observation.missing or ()):
        if area not in known:
            yield Problem(("missing", index), unknown("element", area, known))
