"""Run the configs that have an `expect` block, and compare."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse_cli.config.document import plain
from mse_cli.config.overrides import Override, overrides_in
from mse_cli.config.spec import Problem, SpecError, check_length, refuse
from mse_cli.core.estimates import WEIGHTED, WORST_CASE, Estimate, difference, no_worst_case
from mse_cli.core.layout import Quantity
from mse_cli.core.statistic import Samples
from mse_cli.engine.calibration import calibrated
from mse_cli.engine.costs import Cost, measure_cost
from mse_cli.engine.evaluation import Evaluation
from mse_cli.engine.job import Job
from mse_cli.engine.simulation import evaluate, workload
from mse_cli.errors import InputError, collecting, counted, unknown
from mse_cli.experiment.blocks.expect import Expectation
from mse_cli.experiment.cases import Case, design_cases
from mse_cli.experiment.loading import Experiment, load
from mse_cli.storage.tidy import Tidy
from mse_cli.studies.inspection import procedure_quantities
from mse_cli.studies.study import Study
from mse_cli.studies.verdicts import KNOWN, MATCH, MISS, Verdict, judge_order, judge_values


def find_experiments(places: Sequence[Path], overrides: Sequence[Override]) -> list[Experiment]:
    """A folder gives those of its configs that have claims; a file must have some."""
    found = []
    with collecting() as attempt:
        for place in dict.fromkeys(places):
            files = sorted(p for p in place.glob("*") if p.suffix.lower() in (".yaml", ".yml"))
            for path in files if place.is_dir() else [place]:
                with attempt():
                    if not place.is_dir() or load(path).config.expect:
                        found.append(load(path, overrides))
    if not found:
        raise InputError(f"{', '.join(map(str, places))}: no config has an `expect` block")
    return found


@dataclass
class _Trial:
    """The claims of one config that share their overrides, and so their simulations."""

    experiment: Experiment
    claims: dict[str, Expectation] = field(default_factory=dict)
    cases: list[Case] = field(default_factory=list)

    def scenario_of(self, claim: Expectation) -> str:
        return self.experiment.config.choose_scenario(
            claim.scenario, combined=bool(claim.statistic)
        )

    def case_of(self, claim: Expectation) -> Case:
        scenario = self.scenario_of(claim)
        return next((case for case in self.cases if case.scenario == scenario), self.cases[0])

    def design(self) -> None:
        config, scenarios, procedures = self.experiment.config, set(), set()
        for name, claim in self.claims.items():
            with self.experiment.locating("expect", name):
                scenarios.add(self.scenario_of(claim))
                refuse(_unknown_names(claim, config.procedures, config.statistics))
                worst = claim.statistic and self.scenario_of(claim) == WORST_CASE
                if worst and not config.direction_of(str(claim.statistic)):
                    raise SpecError.at("scenario", no_worst_case(str(claim.statistic)))
            procedures.update(_procedures_of(claim))
        wanted = None if scenarios & {WEIGHTED, WORST_CASE} else scenarios
        self.cases = design_cases(
            self.experiment, procedures=procedures, scenarios=wanted, allow_infeasible=True
        )
        for name, claim in self.claims.items():
            with self.experiment.locating("expect", name):
                self._check_elements(claim)

    def _check_elements(self, claim: Expectation) -> None:
        case = self.case_of(claim)
        if claim.infeasible or set(_procedures_of(claim)) & set(case.setbacks):
            return
        if claim.quantity:
            names = self._quantity(claim).elements
        else:
            for procedure in _procedures_of(claim):
                statistic = case.measured(procedure).get(str(claim.statistic))
                if statistic is None:
                    raise SpecError.at("statistic", f"does not apply to '{procedure}'")
                elements = statistic.label(case.context(procedure)).elements
                names = elements.names if elements else ()
        for index, element in enumerate(claim.elements or ()):
            if element not in names:
                raise SpecError(Problem(("elements", index), unknown("element", element, names)))
        size = 1 if claim.total else len(claim.elements or names) or 1
        refuse(check_length(("value",), claim.value, size, "element"))
        if claim.known_difference and not claim.increasing:
            refuse(
                check_length(
                    ("known_difference", "ours"), claim.known_difference.ours, size, "element"
                )
            )

    def _quantity(self, claim: Expectation) -> Quantity:
        case, seen = self.case_of(claim), []
        own = procedure_quantities(case, claim.procedure) if claim.procedure else None
        for quantity in own or case.truth.quantities():
            if quantity.name == claim.quantity:
                return quantity
            seen.append(quantity.name)
        raise SpecError.at("quantity", unknown("quantity", str(claim.quantity), seen))

    def simulated(self) -> list[Case]:
        return self.cases if any(claim.statistic for claim in self.claims.values()) else []

    def judge(self, claim: Expectation, evaluation: Evaluation | None) -> list[Verdict]:
        case = self.case_of(claim)
        setbacks = evaluation.setbacks if evaluation and claim.statistic else case.setbacks
        setback = next((setbacks[name] for name in _procedures_of(claim) if name in setbacks), None)
        if claim.infeasible:
            status = setback.status if setback else "feasible"
            return [
                Verdict("", "infeasible", status, "", MATCH if status == "infeasible" else MISS)
            ]
        if setback:
            return [Verdict("", "a result", setback.status, "", MISS, setback.message)]
        if claim.quantity:
            quantity = self._quantity(claim)
            values = np.ravel(quantity.values)
            exact = Estimate(values, 0 * values, Samples.of(np.zeros((2, len(values)))))
            return judge_values(claim, *_chosen(claim, quantity.elements, exact), 1)
        assert evaluation
        estimates = {}
        for procedure in _procedures_of(claim):
            key = self.scenario_of(claim), procedure, str(claim.statistic)
            if key not in evaluation.estimates:
                return [Verdict("", "a result", "none", "", MISS, "the scenarios differ in kind")]
            elements = evaluation.labels[key].elements
            names, estimates[procedure] = _chosen(
                claim, elements.names if elements else (), evaluation.estimates[key]
            )
        if claim.increasing:
            return judge_order(claim, names, estimates)
        estimate = estimates[str(claim.procedure)]
        estimate = difference(estimate, estimates[claim.minus]) if claim.minus else estimate
        return judge_values(claim, names, estimate, len(case.replicates))


def _procedures_of(claim: Expectation) -> list[str]:
    ours = claim.known_difference.ours if claim.known_difference and claim.increasing else []
    named = [claim.procedure, claim.minus, *(claim.increasing or ()), *np.ravel(ours).tolist()]
    return [name for name in dict.fromkeys(named) if name]


def _unknown_names(
    claim: Expectation, procedures: Iterable[str], statistics: Iterable[str]
) -> Iterator[Problem]:
    for name in _procedures_of(claim):
        if name not in procedures:
            yield Problem((), unknown("procedure", name, procedures))
    if claim.statistic and claim.statistic not in statistics:
        yield Problem(("statistic",), unknown("statistic", claim.statistic, statistics))


def _chosen(
    claim: Expectation, names: tuple[str, ...], estimate: Estimate
) -> tuple[list[str], Estimate]:
    known = list(names or [""])
    wanted = claim.elements or known
    groups = [wanted] if claim.total else [[name] for name in wanted]
    chosen = estimate.sums([[known.index(name) for name in group] for group in groups])
    return ["total"] if claim.total else wanted, chosen


class Verification(Study):
    name = "verify"

    def __init__(self, experiments: Sequence[Experiment]) -> None:
        self.experiments = experiments
        self._trials: list[_Trial] = []
        with collecting() as attempt:
            for experiment in experiments:
                with attempt():
                    self._trials += _trials_of(experiment)

    def cost(self) -> Cost:
        costs = [
            measure_cost([c.without_trajectories() for c in t.simulated()]) for t in self._trials
        ]
        return Cost(sum(c.simulations for c in costs), sum(c.seconds for c in costs), 0)

    def perform(self, job: Job) -> None:
        groups = [cases for trial in self._trials if (cases := trial.simulated())]
        job.progress.stage("verify", sum(map(workload, groups)))
        evaluations, verdicts = evaluate(job, groups), {}
        for trial in self._trials:
            trial.cases = [
                calibrated(case, job.further_results, job.calibrations) for case in trial.cases
            ]
            evaluation = next(evaluations) if trial.simulated() else None
            for name, claim in trial.claims.items():
                verdicts[trial.experiment.path, name] = trial.judge(claim, evaluation)
        rows = [
            (experiment.name, name, *verdict, claim.source)
            for experiment in self.experiments
            for name, claim in experiment.config.expect.items()
            for verdict in verdicts[experiment.path, name]
        ]
        columns = ["config", "claim", *Verdict._fields, "source"]
        job.writer.table("claims", Tidy(columns, rows, "Claims"))
        outcomes = [
            min((verdict.outcome for verdict in own), key=[MISS, KNOWN, MATCH].index)
            for own in verdicts.values()
        ]
        job.writer.notes(
            [
                f"{counted(len(outcomes), 'claim')}: {outcomes.count(MATCH)} matched, "
                f"{outcomes.count(KNOWN)} known to differ, {outcomes.count(MISS)} missed."
            ]
        )
        if MISS in outcomes:
            job.writer.text("failure", f"missed {counted(outcomes.count(MISS), 'claim')}")


def _trials_of(experiment: Experiment) -> list[_Trial]:
    if not experiment.config.expect:
        raise experiment.error(Problem(("expect",), "is missing, so there is nothing to verify"))
    trials: dict[str, _Trial] = {}
    for name, claim in experiment.config.expect.items():
        key = repr(plain(claim.set))
        if key not in trials:
            trials[key] = _Trial(experiment.variant(overrides_in(claim.set)))
        trials[key].claims[name] = claim
    for trial in trials.values():
        trial.design()
    return list(trials.values())
