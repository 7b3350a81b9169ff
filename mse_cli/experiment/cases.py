"""Design the procedures for each scenario. After this, nothing in the input can be wrong."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import nullcontext, suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from mse_cli.config.document import plain
from mse_cli.config.overrides import Override, overrides_in
from mse_cli.config.spec import Problem, SpecError
from mse_cli.core import plugins
from mse_cli.core.fishery import Fishery
from mse_cli.core.management import Plan
from mse_cli.core.plugins import describe
from mse_cli.core.procedure import InfeasibleError
from mse_cli.core.statistic import Context, Direction, Statistic
from mse_cli.core.variation import rehearse
from mse_cli.errors import InputError, collecting, warn
from mse_cli.experiment import cautions
from mse_cli.experiment.loading import Experiment
from mse_cli.experiment.schema import Output


class Setback(NamedTuple):
    """Why a procedure has no results."""

    status: str  # "infeasible" or "failed"
    message: str


@dataclass(frozen=True)
class Case:
    """One truth with the procedures to run on it: all that a batch needs."""

    identity: str  # differs between any two cases of one job
    scenario: str
    weight: float
    truth: Fishery
    years: int
    seed: int
    replicates: range
    procedures: Mapping[str, Plan | Setback]
    statistics: Mapping[str, Statistic]
    output: Output
    directions: Mapping[str, Direction | None]  # by statistic

    @property
    def plans(self) -> dict[str, Plan]:
        return {name: plan for name, plan in self.procedures.items() if isinstance(plan, Plan)}

    @property
    def setbacks(self) -> dict[str, Setback]:
        return {name: plan for name, plan in self.procedures.items() if isinstance(plan, Setback)}

    def context(self, procedure: str) -> Context:
        plan = self.plans[procedure]
        layout, setting = self.truth.layout, plan.setting
        steps = map(layout.steps_in, (len(setting.agreed), self.years))
        decisions = range(*steps, setting.interval)  # type: ignore[call-overload]
        return Context(
            layout, self.years, setting.control, plan.quantities, plan.reports, decisions
        )

    def measured(self, procedure: str) -> dict[str, Statistic]:
        context = self.context(procedure)
        return {name: s for name, s in self.statistics.items() if s.applies(context)}

    def seen_exactly(self, procedure: str) -> list[str]:
        """Where other surveys have errors, these give the procedure an advantage."""
        uncertainty = self.truth.uncertainty
        described = {
            "catch",
            "dead_catch",
            *uncertainty.monitored(self.truth.layout),
            *uncertainty.observation,
        }
        plan = self.plans[procedure]
        observed = plan.observes if uncertainty.observation else ()
        exact = plan.commissions and not any(own.sd for own in plan.commissions.values())
        return [name for name in observed if name not in described] + ["the stock"] * bool(exact)

    @property
    def kept(self) -> range:
        """The replicates whose trajectories are stored."""
        return self.replicates[: 0 if self.output.variables == [] else self.output.replicates]

    def kept_of(self, batch: range) -> int:
        return max(0, min(self.kept.stop, batch.stop) - batch.start)

    @property
    def stored_variables(self) -> list[str]:
        chosen, variables = self.output.variables, self.truth.layout.with_advice()
        return [n for n, v in variables.items() if (v.stored if chosen is None else n in chosen)]

    def without_trajectories(self) -> "Case":
        return replace(self, output=Output(replicates=0))


def design_cases(
    experiment: Experiment,
    *,
    procedures: Collection[str] | None = None,
    scenarios: Collection[str] | None = None,
    hidden: Iterable[Override] = (),
    allow_infeasible: bool = False,
) -> list[Case]:
    """`hidden` overrides change every truth, and the procedures are not told."""
    config, hidden = experiment.config, tuple(hidden)
    nominal = cache(lambda: design_procedures(experiment, procedures, allow_infeasible))
    cases = []
    with collecting() as attempt:
        for name, member in config.reference_set.items():
            if scenarios is not None and name not in scenarios:
                continue
            with attempt():
                own = experiment.variant(overrides_in(member.set))
                believed, actual = own if member.known else experiment, own.variant(hidden)
                _check_truth(name, believed, actual)
                known = believed is not experiment
                plans = design_procedures(own, procedures, allow_infeasible) if known else nominal()
                changes = [(change.path, plain(change.value)) for change in actual.changes]
                case = Case(
                    identity=f"{experiment.path.name} {name} {changes} {list(plans)}",
                    scenario=name,
                    weight=member.weight,
                    truth=actual.config.fishery,
                    years=config.years,
                    seed=config.seed,
                    replicates=range(config.replicates),
                    procedures=plans,
                    statistics=config.statistics,
                    output=config.output,
                    directions={key: config.direction_of(key) for key in config.statistics},
                )
                if len(case.plans) == len(config.procedures) > 0:
                    _check_statistics_apply(case, experiment)
                cases.append(case)
    return cases


def design_procedures(
    experiment: Experiment, names: Collection[str] | None = None, allow_infeasible: bool = False
) -> dict[str, Plan | Setback]:
    config = experiment.config
    plans: dict[str, Plan | Setback] = {}
    problems: list[Problem] = []
    for name, procedure in config.procedures.items():
        if names is not None and name not in names:
            continue
        try:
            plans[name] = Plan.design(
                procedure,
                config.fishery,
                config.management_interval,
                config.target,
                config.agreed_catches,
            )
        except SpecError as error:
            if isinstance(error, InfeasibleError) and allow_infeasible:
                plans[name] = Setback("infeasible", error.problems[0].message)
            for problem in error.problems if name not in plans else ():
                shared = problem.keys == ("target",) and getattr(procedure, "target", 0) is None
                problems.append(problem if shared else problem.under("procedures", name))
        except InputError:
            raise
        except Exception as error:
            plans[name] = Setback("failed", describe(error))
    if problems:
        raise experiment.error(*problems)
    designed = {name: plan for name, plan in plans.items() if isinstance(plan, Plan)}
    experiment.warn(cautions.about_procedures(config, designed))
    return plans


def _check_truth(scenario: str, believed: Experiment, actual: Experiment) -> None:
    truth, nominal = actual.config.fishery, believed.config.fishery
    if not truth.layout.matches(nominal.layout):
        message = "changes the model's variables, areas or step, which needs `known: true`"
        raise actual.error(Problem(("reference_set", scenario), message))
    for change in actual.options + actual.changes:
        if truth.uncertainty.overrules(change.path):
            where = change.origin or actual.path
            warn(f"{where}: {change.path} is drawn for each replicate, so the truth ignores this")
        for path, trend in truth.uncertainty.trends.items():
            if not trend.relative and f"{change.path}.".startswith(f"{path}."):
                warn(
                    f"{change.origin or actual.path}: the trend in {path} replaces this from year "
                    "1 on; give the trend `relative: true` to multiply it"
                )
    with actual.locating():
        actual.warn(
            rehearse(truth, actual.config.seed, actual.config.replicates, actual.config.years)
        )
    # A model that cannot start fails in the run itself, where the error is given its place.
    with suppress(Exception) if plugins.names_file(truth.model.type) else nullcontext():
        actual.warn(cautions.about_truth(actual.config, scenario))


def _check_statistics_apply(case: Case, experiment: Experiment) -> None:
    contexts = [case.context(name) for name in case.plans]
    problems = [
        Problem(("statistics", name), statistic.inapplicable(contexts))
        for name, statistic in case.statistics.items()
        if not any(map(statistic.applies, contexts))
    ]
    if problems:
        raise experiment.error(*problems)
