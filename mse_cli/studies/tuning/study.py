"""Search a procedure's parameters, and try the winner on replicates that the search never saw."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse_cli.config.document import origin_of, plain
from mse_cli.config.overrides import Override
from mse_cli.config.spec import Problem, SpecError
from mse_cli.core.arrays import Array
from mse_cli.core.estimates import WEIGHTED, WORST_CASE
from mse_cli.engine.costs import Cost, measure_cost
from mse_cli.engine.evaluation import Evaluation, estimated
from mse_cli.engine.job import Job
from mse_cli.engine.simulation import evaluate, evaluate_rivals, store, workload
from mse_cli.errors import InputError, RunError, collecting
from mse_cli.experiment.cases import Case, design_cases
from mse_cli.experiment.derived import derived_config
from mse_cli.experiment.loading import Experiment
from mse_cli.storage.layout import Point
from mse_cli.studies.study import Study
from mse_cli.studies.tuning import searches
from mse_cli.studies.tuning.confirmation import confirm, contenders, sizes
from mse_cli.studies.tuning.findings import Attempt, Candidate, Findings
from mse_cli.studies.tuning.scoring import Marks, Scorer

_UNACCEPTABLE = 1e30


class Tuning(Study):
    name = "tune"

    def __init__(self, experiment: Experiment) -> None:
        self.experiments, self._experiment = [experiment], experiment
        if experiment.config.tune is None:
            raise experiment.error(Problem(("tune",), "is missing; docs/tuning.md describes it"))
        self._tune = tune = experiment.config.tune
        with experiment.locating("tune"):
            self._procedure = experiment.config.choose_procedure(tune.procedure)
            self._scenario = experiment.config.choose_scenario(tune.scenario)
            self._paths = dict(self._whole_paths())
            self._planned = self._plan()
        self._designs: dict[str, list[Case]] = {}
        self._tried: dict[str, Candidate] = {}
        cases = self._check_candidates()
        with experiment.locating("tune"):
            self._scorer = Scorer(experiment.config, tune, self._procedure, cases)
        experiment.warn(problem.under("tune") for problem in self._scorer.doubts)
        self._sample = cases

    def _whole_paths(self) -> Iterator[tuple[str, str]]:
        prefix = f"procedures.{self._procedure}."
        for name in self._tune.parameters:
            if name.startswith("procedures.") and not name.startswith(prefix):
                raise SpecError(Problem(("parameters", name), f"is not under {prefix}"))
            yield name, prefix + name.removeprefix(prefix)

    def _plan(self) -> Array | None:
        """The candidates, if they do not depend on the results."""
        tune, seed = self._tune, self._experiment.config.seed
        least = {"adaptive": 10, "bisection": 3}.get(tune.method, 1)
        points = None
        if tune.method in ("grid", "largest"):
            spans = list(tune.parameters.values())
            least = int(np.prod([len(span.values) if span.values else 2.0 for span in spans]))
            points = searches.grid(spans, tune.candidates) if least <= tune.candidates else None
        elif tune.method in ("random", "sobol"):
            points = getattr(searches, tune.method)(len(tune.parameters), tune.candidates, seed)
        if tune.candidates < least:
            raise SpecError.at("candidates", f"must be at least {least:,} for this search")
        return points

    def _check_candidates(self) -> list[Case]:
        """An adaptive search is checked at the ends of each range. Gives cases that can run."""
        steps = np.eye(len(self._paths)) / 2
        ends = 0.5 + np.vstack([-steps, steps])
        with collecting(limit=5) as attempt:
            for point in ends if self._planned is None else self._planned:
                with attempt():
                    self._design(self._values(point))
        for cases in self._designs.values():
            if all(case.plans for case in cases):
                return cases
        setback = next(case.setbacks for case in cases if case.setbacks)[self._procedure]
        raise RunError(f"no candidate for '{self._procedure}' can be designed: {setback.message}")

    def _values(self, point: Array) -> dict[str, Any]:
        spans = self._tune.parameters.items()
        return {name: span.at(float(x)) for (name, span), x in zip(spans, point, strict=True)}

    def _variant(self, values: dict[str, Any]) -> Experiment:
        document = self._experiment.document
        return self._experiment.variant(
            Override(self._paths[name], value, origin_of(document, ("tune", "parameters", name)))
            for name, value in values.items()
        )

    def _design(self, values: dict[str, Any]) -> list[Case]:
        if (key := repr(plain(values))) not in self._designs:
            self._designs[key] = design_cases(
                self._variant(values),
                procedures=[self._procedure],
                scenarios=None if self._scenario in (WEIGHTED, WORST_CASE) else [self._scenario],
                allow_infeasible=True,
            )
        return self._designs[key]

    def cost(self) -> Cost:
        count = len(self._designs) if self._planned is not None else self._tune.candidates
        return measure_cost(self._sample).times(count + 2)

    def perform(self, job: Job) -> None:
        path = job.destination.companion("tuned.yaml")
        tried = len(self._designs) if self._planned is not None else self._tune.candidates
        job.progress.stage("search", tried * workload(self._sample))
        found = self._search(job)
        config, tune, candidates = self._experiment.config, self._tune, list(self._tried.values())
        findings = Findings(
            tune, self._procedure, self._scenario, self._scorer, candidates, config.replicates
        )
        attempts, winner, count = [], findings.winner() if found else None, tune.fresh_replicates
        is_zero = findings.crossings and findings.crossings.is_zero
        if found and tune.confidence and self._scorer.constraints and not is_zero:
            attempts = list(self._confirmation(job, findings))
            confirmed = [(x.candidate, x.replicates) for x in attempts if x.confirmed]
            winner, count = max(confirmed, key=lambda x: x[0].marks.score[0], default=(None, None))
        if winner is None:
            findings.write_failure(job.writer, attempts)
            return
        variant, output = self._variant(winner.values), config.output
        if tune.confidence and output.replicates is None:
            output = output.model_copy(update={"replicates": config.replicates})
        fresh = self._fresh(count or config.replicates)
        everything = [
            replace(case, replicates=fresh, output=output)
            for case in design_cases(variant, allow_infeasible=True)
        ]
        stored = store(job, [(Point(), everything)], "all procedures")
        cases = self._design(winner.values)
        own = {
            x.scenario: {k: s for k, s in stored[x.scenario].items() if k == self._procedure}
            for x in cases
        }
        evaluation = estimated(cases, own, {})
        marks = self._scorer.marks(evaluation, self._scenario)
        best = Attempt(winner, len(fresh), evaluation, marks, True)
        final = variant.variant(
            Override(key, None) for key in ("tune", "expect") if key in variant.document
        )
        comment = f"Written by `mse tune`: the best of {len(self._tried)} candidates."
        job.attach(path, derived_config(final, path.parent, comment))
        values = {self._paths[name]: value for name, value in winner.values.items()}
        job.writer.text("winner", json.dumps(plain(values)))
        findings.write(job.writer, best, attempts, path)

    def _fresh(self, count: int) -> range:
        return range(first := self._experiment.config.replicates, first + count)

    def _confirmation(self, job: Job, findings: Findings) -> Iterator[Attempt]:
        tune, searched = self._tune, self._experiment.config.replicates

        def run(candidate: Candidate, count: int) -> tuple[Evaluation, Marks]:
            cases = [
                replace(x, replicates=self._fresh(count)) for x in self._design(candidate.values)
            ]
            job.progress.stage(f"candidate {candidate.number}", workload(cases))
            (evaluation,) = evaluate(job, [cases])
            return evaluation, self._scorer.marks(evaluation, self._scenario)

        looks = sizes(searched, tune.fresh_replicates)
        return confirm(contenders(findings.candidates), looks, tune.confidence or 0, run)

    def _search(self, job: Job) -> bool:
        """False if a bisection finds the target outside its range."""
        tune = self._tune

        def loss(points: Array) -> Array:
            marks = [candidate.marks for candidate in self._try(job, points)]
            losses = [
                -m.score[0] if m.acceptable else _UNACCEPTABLE * (1 + m.violation) for m in marks
            ]
            return np.nan_to_num(losses, nan=_UNACCEPTABLE**2)

        def excess(points: Array) -> Array:
            return np.array([candidate.marks.violation for candidate in self._try(job, points)])

        if self._planned is not None:
            self._try(job, self._planned)
        elif tune.method == "adaptive":
            searches.evolve(loss, len(self._paths), tune.candidates, self._experiment.config.seed)
        else:
            return searches.bisect(excess, tune.candidates)
        return True

    def _try(self, job: Job, points: Array) -> Sequence[Candidate]:
        """Candidates that have been tried before are not run again."""
        wanted = [(repr(plain(values)), values) for values in map(self._values, points)]
        new = {key: values for key, values in wanted if key not in self._tried}
        groups = {}
        for key, values in new.items():
            try:
                groups[key] = self._design(values)
            except InputError as error:  # a combination that no check of the ends could foresee
                self._tried[key] = Candidate.invalid(
                    len(self._tried), values, str(error), self._scorer
                )
        for key, evaluation in zip(
            groups, evaluate_rivals(job, list(groups.values())), strict=True
        ):
            self._tried[key] = Candidate.of(
                len(self._tried), new[key], evaluation, self._scorer, self._scenario
            )
        return [self._tried[key] for key, _ in wanted]
