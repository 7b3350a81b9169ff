"""What the methods share: changing a parameter, and conditioning the model again."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from mse_cli.config.document import origin_of
from mse_cli.config.overrides import Override
from mse_cli.config.spec import SpecError
from mse_cli.engine.costs import Cost, measure_cost
from mse_cli.engine.evaluation import Evaluation
from mse_cli.engine.job import Job
from mse_cli.engine.simulation import evaluate, workload
from mse_cli.engine.tasks import Task
from mse_cli.errors import collecting, counted
from mse_cli.experiment.blocks.sensitivity import Sensitivity
from mse_cli.experiment.cases import Case, design_cases
from mse_cli.experiment.loading import Experiment
from mse_cli.experiment.scaling import mapped, values_under
from mse_cli.studies.conditioning.fit import Fit, solve
from mse_cli.studies.conditioning.study import fit_cost
from mse_cli.studies.study import Study


@dataclass(frozen=True)
class Trial:
    experiment: Experiment
    cases: list[Case]


class SensitivityStudy(Study):
    name = "sensitivity"

    def __init__(self, experiment: Experiment, block: Sensitivity) -> None:
        self.experiments, self.experiment, self.block = [experiment], experiment, block
        self.notes: list[str] = []
        self.values = {}
        with collecting() as attempt:
            for name, factor in block.parameters.items():
                with attempt(), experiment.locating("sensitivity", "parameters", name):
                    path = factor.path or name
                    if not (block.known or path.startswith(("model.", "uncertainty."))):
                        raise SpecError.at(
                            "", "must be under model. or uncertainty. with `known: false`"
                        )
                    self.values[name] = values_under(experiment.resolved, path)
        self._fit = Fit.of(experiment) if block.condition else None
        self.trials = self.plan()

    @abstractmethod
    def plan(self) -> list[Trial]: ...

    def trial(self, changes: Mapping[str, Callable[[float], float]]) -> Trial:
        """The config with each named parameter's numbers changed."""
        overrides = [
            Override(
                path,
                mapped(value, change),
                origin_of(self.experiment.document, ("sensitivity", "parameters", name)),
            )
            for name, change in changes.items()
            for path, value in self.values[name].items()
        ]
        if not self.block.known:
            return Trial(
                self.experiment,
                design_cases(self.experiment, hidden=overrides, allow_infeasible=True),
            )
        variant = self.experiment.variant(overrides)
        return Trial(variant, design_cases(variant, allow_infeasible=True))

    def setting(self, name: str, level: float) -> Callable[[float], float]:
        return (lambda x: x * level) if self.block.parameters[name].relative else lambda x: level

    def cost(self) -> Cost:
        cost = measure_cost([case.without_trajectories() for t in self.trials for case in t.cases])
        # The later fits start from the first one's result, and take about a quarter as long.
        fitting = fit_cost(self._fit).seconds * (1 + len(self.trials) / 4) if self._fit else 0
        return Cost(cost.simulations, cost.seconds + fitting, cost.file_bytes)

    def conditioned(self, job: Job) -> list[list[Case]]:
        """Each trial's cases, after conditioning if the block asks for it."""
        if self._fit is None:
            return [trial.cases for trial in self.trials]
        job.progress.stage("condition", len(self.trials) + 1, "fit")
        (first,) = job.results([Task("fit", solve, (self._fit,), 1)])
        fits = [Fit.of(trial.experiment, perturbed=True) for trial in self.trials]
        tasks = (
            Task(
                f"fit {index}",
                solve,
                (fit, 0.0, fit.positions_of(self._fit, first["positions"])),
                1,
            )
            for index, fit in enumerate(fits)
        )
        groups, unconverged = [], 0
        for trial, fit, result in zip(self.trials, fits, job.results(tasks), strict=True):
            variant = trial.experiment.variant(fit.overrides(result["positions"]))
            groups.append(design_cases(variant, allow_infeasible=True))
            unconverged += not result["converged"]
        outcome = f"{unconverged} did not converge" if unconverged else "all converged"
        self.notes.append(f"The model was conditioned {counted(len(fits), 'time')}; {outcome}.")
        return groups

    def evaluations(self, job: Job, groups: Sequence[list[Case]]) -> Iterator[Evaluation]:
        job.progress.stage("simulate", sum(map(workload, groups)))
        told = set()
        for evaluation in evaluate(job, groups):
            for name, setback in evaluation.setbacks.items():
                if (name, setback.status) not in told:
                    told.add((name, setback.status))
                    self.notes.append(f"For some values, '{name}' has no result: {setback.message}")
                if setback.status == "failed":
                    job.writer.text("failure", f"'{name}' failed for some values")
            yield evaluation
