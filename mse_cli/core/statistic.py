"""The contract of a performance statistic."""

import math
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import ConfigDict, Field

from mse_cli.config.spec import Count, Name, Pair, Problem, Range
from mse_cli.core.arrays import Array, Indices
from mse_cli.core.components import Component
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Elements, Layout, Quantity, Variable
from mse_cli.core.model import Dynamics

Direction = Literal["higher", "lower"]


@dataclass(frozen=True)
class Context:
    """What a statistic can know before the run."""

    layout: Layout
    years: int
    control: str | None = None
    design: tuple[Quantity, ...] = ()  # the procedure's
    reports: Mapping[str, Variable] = field(default_factory=dict)  # of its assessment
    decisions: range = range(0)  # the steps in which it decides

    @property
    def variables(self) -> dict[str, Variable]:
        return self.layout.with_advice(self.control)


@dataclass(frozen=True)
class Outcome:
    """One procedure's run on one batch. Arrays have the axes (replicate, time, element)."""

    context: Context
    dynamics: Dynamics  # the true ones
    trajectories: Mapping[str, Array]
    # The same replicates closed from year 1. They are simulated on first use, once for all.
    unfished: Callable[[], Mapping[str, Array]]
    # Likewise, with no fishing in the history either.
    never_fished: Callable[[], Mapping[str, Array]] = dict
    # The variables before management acts, as (replicate, element): the same for all procedures.
    initial: Callable[[], Mapping[str, Array]] = dict
    reported: Mapping[str, Array] = field(default_factory=dict)  # NaN between decisions
    # As `unfished`, with no trends and no change of climate either.
    undisturbed: Callable[[], Mapping[str, Array]] = dict

    def baseline(self, name: str) -> Mapping[str, Array]:
        """By the name that configs use."""
        return getattr(self, "never_fished" if name == "dynamic_b0" else name)()


@dataclass(frozen=True)
class Label:
    description: str
    units: str = ""
    elements: Elements | None = None


class Samples:
    """What `Statistic.measure` gave for all replicates, read in blocks to bound the memory."""

    def __init__(
        self, read: Callable[[slice], Array], shape: tuple[int, ...], repeats: Indices | None = None
    ) -> None:
        """`repeats` says how many times each entry along the last axis counts, if not once."""
        self.read, self.shape, self.repeats = read, shape, repeats
        self.replicates = shape[0]

    @classmethod
    def of(cls, values: Any) -> "Samples":
        """`values` is an array or an HDF5 dataset. A missing element axis is added."""
        shape = values.shape if len(values.shape) > 1 else (*values.shape, 1)
        if math.prod(shape) <= 10_000:  # a statistic may pass over them many times
            values = values[:]
        return cls(lambda rows: np.asarray(values[rows], float).reshape(-1, *shape[1:]), shape)

    def __iter__(self) -> Iterator[Array]:
        rows = max(1, 100_000 // math.prod(self.shape[1:]))
        for first in range(0, self.replicates, rows):
            yield self.read(slice(first, first + rows))

    def mean(self, of: Callable[[Array], Array] = np.asarray) -> Array:
        return sum((of(block).sum(axis=0) for block in self), np.zeros(())) / self.replicates


@dataclass(frozen=True)
class Summary:
    """A statistic's value by element. The functions take a block of samples."""

    value: Array
    per_replicate: Callable[[Array], Array] = np.asarray
    # Each replicate's first-order effect on the value, if it is not simply their mean. The standard
    # errors of the value, of paired differences and of weighted means all come from it.
    influence: Callable[[Array], Array] | None = None


class Statistic(Component):
    """A measure of performance. One that is a mean over replicates needs only `measure`."""

    kind = "statistic"
    in_families = True
    usually_better: ClassVar[Direction | None] = None
    is_share: ClassVar[bool] = False  # a chance, or a share of years

    model_config = ConfigDict(serialize_by_alias=True)

    # Its key is `label`, which is also the name of a method.
    label_text: Name | None = Field(None, alias="label", description="What reports call it.")
    years: Pair[Count] | None = Field(
        None, description="[first, last]; year 1 is the first managed year. By default, all."
    )
    better: Direction | None = Field(
        None,
        description="Which way is good, for worst cases, shading and tuning. By default that of "
        "a one-sided `objective` or tuning constraint, or else the type's, if it has one.",
    )
    objective: Range | None = Field(
        None, description="Acceptable values. Reports say which procedures meet all objectives."
    )

    @property
    def direction(self) -> Direction:
        """What is assumed where a direction is needed and nothing gives one."""
        return self.better or self.usually_better or "higher"

    def natural_direction(self, context: Context) -> Direction | None:
        """The direction that follows from what is measured, if any does."""
        return self.usually_better

    def unused(self) -> Iterator[Problem]:
        if self.is_share and self.objective and (problem := beyond_a_share(self.objective)):
            yield problem.under("objective")

    def unused_with(self, truth: Fishery, context: Context) -> Iterator[Problem]:
        """What this model makes idle or misleading."""
        return iter(())

    @abstractmethod
    def measure(self, outcome: Outcome) -> Array:
        """Each replicate's contribution, with the axes (replicate, element, ...)."""

    def summarise(self, samples: Samples) -> Summary:
        return Summary(samples.mean())

    def mix(self, parts: Sequence[tuple[float, Samples]]) -> Samples:
        """The samples of a mixture of scenarios, whose weights add up to 1."""

        def read(rows: slice) -> Array:
            return sum((weight * part.read(rows) for weight, part in parts), np.zeros(()))

        return Samples(read, parts[0][1].shape)

    def label(self, context: Context) -> Label:
        return Label((type(self).__doc__ or type(self).__name__).split("\n")[0].rstrip("."))

    def variables_read(self) -> Collection[str]:
        """Any that it needs and that a model may not store by default."""
        return ()

    def applies(self, context: Context) -> bool:
        """Whether the statistic means anything for this procedure."""
        return True

    def inapplicable(self, contexts: list[Context]) -> str:
        """Why the statistic applies to none of the procedures."""
        return "applies to none of the procedures"

    def check(self, context: Context) -> Iterator[Problem]:
        return iter(())

    def misfits(self, context: Context) -> Iterator[Problem]:
        first, last = self.window(context)
        if first > last:
            yield Problem(("years",), "the first year is after the last")
        elif last > context.years:
            yield Problem(("years",), f"ends in year {last}, but the run has {context.years} years")
        yield from self.check(context)

    def window(self, context: Context) -> tuple[int, int]:
        return (self.years[0], self.years[1]) if self.years else (1, context.years)

    def duration(self, context: Context) -> int:
        first, last = self.window(context)
        return last - first + 1

    def period(self, context: Context) -> str:
        """Words for the window, to follow a description; none for the whole run."""
        first, last = self.window(context)
        if (first, last) == (1, context.years):
            return ""
        return f", year {first}" if first == last else f", years {first}-{last}"

    def series(self, outcome: Outcome, name: str, *, unfished: bool = False) -> Array:
        """A variable within the window: states at the end of each step, and amounts by year."""
        values = (outcome.unfished() if unfished else outcome.trajectories)[name]
        return self.windowed(outcome, name, values)

    def windowed(self, outcome: Outcome, name: str, values: Array) -> Array:
        variable, per_year = outcome.context.variables[name], outcome.context.layout.steps_per_year
        first, last = self.window(outcome.context)
        values = values[:, variable.is_state :][:, (first - 1) * per_year : last * per_year]
        if variable.kind == "amount" and per_year > 1:
            return values.reshape(len(values), -1, per_year, values.shape[-1]).sum(axis=2)
        return values


def beyond_a_share(limits: Range) -> Problem | None:
    for side, limit in limits:
        if limit is not None and not 0 <= limit <= 1:
            hint = f"; write {limit / 100:g} for {limit:g}%" if 1 < limit <= 100 else ""
            return Problem(
                (side,), f"is {limit:g}, but this statistic is a share from 0 to 1{hint}"
            )
    return None
