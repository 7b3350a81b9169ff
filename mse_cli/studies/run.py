"""Simulate a config once, or at every point of a grid."""

from dataclasses import replace
from itertools import product
from math import prod

from mse_cli.config.document import Section, origin_of
from mse_cli.config.overrides import Override
from mse_cli.config.spec import Problem
from mse_cli.engine.costs import Cost, least_disk, measure_cost
from mse_cli.engine.job import Job
from mse_cli.engine.simulation import Grid, store
from mse_cli.errors import InputError, collecting, warn
from mse_cli.experiment.blocks.sweep import MAX_POINTS, axis_values
from mse_cli.experiment.cases import Case, design_cases
from mse_cli.experiment.loading import Experiment
from mse_cli.storage.layout import Point
from mse_cli.studies.study import Study

_MAX_RUNS = 1_000_000


class SingleRun(Study):
    name = "run"

    def __init__(self, experiment: Experiment) -> None:
        self.experiments = [experiment]
        if not experiment.config.procedures:
            raise experiment.error(Problem(("procedures",), "is required"))
        self.points = self._design(experiment)

    def _design(self, experiment: Experiment) -> Grid:
        return [(Point(), design_cases(experiment))]

    def perform(self, job: Job) -> None:
        store(job, self.points)

    def cost(self) -> Cost:
        return measure_cost(self._cases())

    def least_disk(self) -> int:
        return least_disk(self._cases())

    def _cases(self) -> list[Case]:
        return [case for _, cases in self.points for case in cases]


class Sweep(SingleRun):
    name = "sweep"

    def _design(self, experiment: Experiment) -> Grid:
        axes = {path: axis_values(axis) for path, axis in experiment.config.sweep.items()}
        if not axes:
            message = "is missing; add one, or give --over PATH=V1,V2,..."
            raise experiment.error(Problem(("sweep",), message))
        in_step, lengths = experiment.config.sweep_in_step, list(map(len, axes.values()))
        if in_step and len(set(lengths)) > 1:
            raise experiment.error(
                Problem(("sweep_in_step",), "needs as many values for each path")
            )
        if (count := lengths[0] if in_step else prod(lengths)) > MAX_POINTS:
            message = f"has {count:,} points, more than the limit of {MAX_POINTS:,}"
            raise experiment.error(Problem(("sweep",), message))
        runs = count * len(experiment.config.reference_set) * len(experiment.config.procedures)
        if runs > _MAX_RUNS:
            message = (
                f"times scenarios and procedures is {runs:,}, more than the limit of {_MAX_RUNS:,}"
            )
            raise experiment.error(Problem(("sweep",), message))
        points = zip(*axes.values(), strict=True) if in_step else product(*axes.values())
        grid = [dict(zip(axes, values, strict=True)) for values in points]
        return _design_grid(experiment, grid)


def _design_grid(experiment: Experiment, grid: list[dict[str, object]]) -> Grid:
    """Every point is validated and designed."""
    points = []
    with collecting() as attempt:
        for index, values in enumerate(grid):
            with attempt():
                variant = experiment.variant(
                    Override(path, value, origin_of(experiment.document, ("sweep", path)))
                    for path, value in values.items()
                )
                points.append((Point(index, values), design_cases(variant, allow_infeasible=True)))
    return points


def with_axes(experiment: Experiment, axes: list[Override]) -> Experiment:
    """The experiment with these axes in place of its `sweep` block."""
    if not axes:
        return experiment
    block = Section({axis.path: axis.value for axis in axes})
    block.origins = {axis.path: axis.origin for axis in axes if axis.origin}
    if len(block) < len(axes):
        raise InputError("--over: a path is given twice; list all its values in one --over")
    if dropped := [path for path in experiment.config.sweep if path not in block]:
        warn(f"--over replaces the config's sweep, so {', '.join(dropped)} is not varied")
    swept = experiment.variant([Override("sweep", None), Override("sweep", block, axes[0].origin)])
    return replace(swept, changes=())
