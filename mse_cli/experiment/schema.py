"""The one schema of scenarios and configs."""

from collections.abc import Iterator
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from mse_cli.config.spec import (
    Count,
    Each,
    Name,
    NonNegative,
    NumbersOrName,
    OnUse,
    Positive,
    Problem,
    Range,
    Spec,
    SpecError,
    Whole,
    Words,
)
from mse_cli.core.components import build
from mse_cli.core.estimates import COMBINED, WEIGHTED, WORST_CASE
from mse_cli.core.fishery import AS_ITSELF, Fishery
from mse_cli.core.layout import check_each
from mse_cli.core.procedure import Procedure, check_target
from mse_cli.core.statistic import Context, Direction, Statistic, beyond_a_share
from mse_cli.errors import unknown
from mse_cli.experiment.blocks.expect import Expectation
from mse_cli.experiment.blocks.sweep import Axis

if TYPE_CHECKING:
    from mse_cli.experiment.blocks.condition import Condition
    from mse_cli.experiment.blocks.refpoints import Refpoints
    from mse_cli.experiment.blocks.sensitivity import Sensitivity
    from mse_cli.experiment.blocks.tune import Tune
else:
    Condition, Refpoints, Sensitivity, Tune = (
        Annotated[Any, OnUse(f"mse_cli.experiment.blocks.{name.lower()}", name)]
        for name in ("Condition", "Refpoints", "Sensitivity", "Tune")
    )

MAX_STEPS = 1_000_000
MAX_VALUES_OF_A_REPLICATE = 100_000_000
MAX_NAMED = 10_000  # procedures, statistics or scenarios
MAX_REPLICATE_YEARS = 10_000_000_000


class Member(Spec):
    """One alternative truth."""

    weight: NonNegative = Field(1.0, description="Its weight, relative to the others'.")
    set: dict[Name, Any] = Field({}, description="Overrides, by dotted path.")
    known: bool = Field(
        False, description="The procedures are designed for this truth, not for the config's own."
    )


class Output(Spec):
    """Which trajectories are stored. Statistics always use all replicates."""

    variables: list[Name] | None = Field(None, description="By default, the model's main ones.")
    replicates: Whole | None = Field(None, description="Keep the first so many. By default, all.")
    compress: bool = Field(
        False, description="Compress everything, not just what shrinks a lot. Slower."
    )


class Config(Fishery):
    """A fishery, the procedures to compare on it, and the studies to make."""

    description: Words = Field("", description="Shown at the top of reports.")
    years: Count = Field(50, le=100_000, description="Years under management.")
    replicates: Count = Field(100, description="Simulations of each procedure in each scenario.")
    seed: Whole = Field(1, lt=2**63, description="All random numbers follow from it.")
    target: NumbersOrName[Positive] | None = Field(
        None, description="The steady level of the stock, for procedures that aim at one."
    )
    management_interval: Positive | None = Field(
        None, le=100, description="Years between decisions. By default, the model's."
    )
    agreed_catches: list[Each[NonNegative]] = Field(
        [], description="Catch limits already set for the first years. Procedures begin after them."
    )
    procedures: dict[
        Name, Annotated[Procedure, PlainValidator(partial(build, Procedure)), AS_ITSELF]
    ] = Field(
        {},
        max_length=MAX_NAMED,
        description="By name: a `type` and its parameters. Only `mse refpoints` needs none.",
    )
    statistics: dict[
        Name, Annotated[Statistic, PlainValidator(partial(build, Statistic)), AS_ITSELF]
    ] = Field(
        {},
        max_length=MAX_NAMED,
        description="By name: a `type` and its parameters. By default, the model's.",
    )
    reference_set: dict[Name, Member] = Field(
        {},
        max_length=MAX_NAMED,
        description="Named scenarios of what may be true. By default, only `base`.",
    )
    output: Output = Field(default_factory=Output, description="What the result file keeps.")
    sweep: dict[Name, Axis] = Field(
        {}, description="By dotted path: a list of values, or `start`, `stop` and `step`."
    )
    sweep_in_step: bool = Field(
        False,
        description="The sweep takes its paths' first values together, then their second, and so "
        "on.",
    )
    tune: Tune | None = Field(None, description="What `mse tune` searches.")
    sensitivity: Sensitivity | None = Field(None, description="What `mse sensitivity` varies.")
    condition: Condition | None = Field(None, description="What `mse condition` fits.")
    refpoints: Refpoints | None = Field(None, description="How `mse refpoints` simulates.")
    expect: dict[Name, Expectation] = Field({}, description="Claims for `mse verify`, by name.")

    @model_validator(mode="after")
    def _fill_defaults(self) -> Self:
        if not self.statistics:
            defaults = self.model.default_statistics(self.years).items()
            self.__dict__["statistics"] = {name: build(Statistic, data) for name, data in defaults}
        if not self.reference_set:
            self.__dict__["reference_set"] = {"base": Member()}
        return self

    @cached_property
    def fishery(self) -> Fishery:
        """The model and the uncertainty alone. It keeps its equations once they are built."""
        return Fishery.model_construct(**{key: getattr(self, key) for key in Fishery.model_fields})

    def choose_procedure(self, name: str | None) -> str:
        return _chosen("procedure", name, list(self.procedures))

    def choose_scenario(self, name: str | None, *, combined: bool = True) -> str:
        """With `combined`, several scenarios offer their combinations, and default to one."""
        known = list(self.reference_set)
        if combined and len(known) > 1:
            return _chosen("scenario", name or WEIGHTED, [*known, WEIGHTED, WORST_CASE])
        return _chosen("scenario", name, known)

    def direction_of(self, name: str) -> Direction | None:
        """Which way is good for a statistic, if anything says."""
        return (
            self.statistics[name].better
            or self.bounded_direction(name)
            or self.natural_direction(name)
        )

    def bounded_direction(self, name: str) -> Direction | None:
        """What the statistic's objective, or else its tuning constraints, imply."""
        if (objective := self.statistics[name].objective) and objective.favours:
            return objective.favours
        sides = {limits.favours for _, limits in self._constraints_on(name)}
        return sides.pop() if len(sides) == 1 else None

    def natural_direction(self, name: str) -> Direction | None:
        layout = self.fishery.layout
        controls = {procedure.control(layout) for procedure in self.procedures.values()}
        contexts = [Context(layout, self.years, control) for control in controls]
        found = set(map(self.statistics[name].natural_direction, contexts))
        return found.pop() if len(found) == 1 else None

    def _constraints_on(self, name: str) -> Iterator[tuple[str, Range]]:
        for key, limits in self.tune.constraints.items() if self.tune else ():
            if key == name or (key.startswith(f"{name}.") and key not in self.statistics):
                yield key, limits

    def unused(self) -> Iterator[Problem]:
        layout = self.fishery.layout
        yield from (p.under("uncertainty") for p in self.uncertainty.unused_with(layout))
        yield from self.idle("sweep_in_step", len(self.sweep) < 2, "unless two paths are swept")
        own = all(procedure.management_interval for procedure in self.procedures.values())
        yield from self.idle("management_interval", own, "where every procedure has its own")
        for name, statistic in self.statistics.items():
            for key, limits in self._constraints_on(name) if statistic.is_share else ():
                if problem := beyond_a_share(limits):
                    yield problem.under("tune", "constraints", key)

    def misfits(self) -> Iterator[Problem]:
        """The ways in which parts that are each valid do not fit together."""
        layout = self.fishery.layout
        if not (self.procedures or self.refpoints):
            yield Problem(("procedures",), "is required")
        if layout.steps_in(self.years) > MAX_STEPS:
            yield Problem(("years",), f"makes more than the limit of {MAX_STEPS:,} steps")
        if layout.data_steps and layout.data_steps[0] < layout.steps_in(self.years):
            has, key = layout.data_steps
            message = (
                f"covers {has:,} steps, but {self.years} years have {layout.steps_in(self.years):,}"
            )
            yield Problem(("model", *key.split(".")), message)
        steps = layout.steps_in(self.years) + layout.history_steps
        values = steps * sum(variable.size for variable in layout.variables.values())
        if values > MAX_VALUES_OF_A_REPLICATE and steps <= MAX_STEPS:
            most = f"more than the limit of {MAX_VALUES_OF_A_REPLICATE:,}"
            yield Problem(("years",), f"makes {values:,} values in one replicate, {most}")
        if self.tune and (self.tune.fresh_replicates or 0) * self.years > MAX_REPLICATE_YEARS:
            message = f"times `years` is more than the limit of {MAX_REPLICATE_YEARS:,}"
            yield Problem(("tune", "fresh_replicates"), message)
        if self.replicates * self.years > MAX_REPLICATE_YEARS:
            message = f"times `years` is more than the limit of {MAX_REPLICATE_YEARS:,}"
            yield Problem(("replicates",), message)
        yield from (problem.under("target") for problem in check_target(self.target, layout))
        yield from layout.check_whole_steps(("management_interval",), self.management_interval)
        for name, procedure in self.procedures.items():
            yield from (p.under("procedures", name) for p in procedure.misfits(self.fishery))
        context = Context(layout, self.years)
        for name, statistic in self.statistics.items():
            yield from (p.under("statistics", name) for p in statistic.misfits(context))
        for index, name in enumerate(self.output.variables or ()):
            if name not in context.variables:
                message = unknown("variable", name, context.variables)
                yield Problem(("output", "variables", index), message)
        yield from self._check_reference_set()
        if self.agreed_catches and "catch" not in layout.controls:
            yield Problem(("agreed_catches",), "needs a model that takes a catch limit")
        elif len(self.agreed_catches) > self.years:
            yield Problem(("agreed_catches",), f"has more than the run's {self.years} years")
        for index, catch in enumerate(self.agreed_catches if "catch" in layout.controls else ()):
            yield from check_each(
                ("agreed_catches", index), catch, layout.controls["catch"].elements
            )

    def _check_reference_set(self) -> Iterator[Problem]:
        if not any(member.weight for member in self.reference_set.values()):
            yield Problem(("reference_set",), "needs a weight above zero")
        for name, member in self.reference_set.items():
            if name in COMBINED:
                yield Problem(("reference_set", name), "reports use this name; choose another")
            for path in member.set:
                keys, top = ("reference_set", name, "set", path), path.split(".")[0]
                if top in ("procedures", "target", "management_interval"):
                    if not member.known:
                        yield Problem(keys, "changes the procedures, which needs `known: true`")
                elif top in Config.model_fields and top not in Fishery.model_fields:
                    yield Problem(keys, "must be the same in all scenarios")


def _chosen(key: str, name: str | None, known: list[str]) -> str:
    if name is None and len(known) > 1:
        raise SpecError.at(key, f"is required; choose from {', '.join(known)}")
    if name is not None and name not in known:
        raise SpecError.at(key, unknown(key, name, known))
    return name or known[0]
