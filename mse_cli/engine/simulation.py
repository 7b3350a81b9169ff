"""Run cases, either into the result file or into estimates that a study goes on with."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice, tee

import numpy as np

from mse_cli.core.loop import EXTINCT
from mse_cli.engine.batch import PackedCase, batches, run_batch
from mse_cli.engine.calibration import calibrated
from mse_cli.engine.evaluation import Evaluation, summarise
from mse_cli.engine.job import Job
from mse_cli.engine.tasks import Task
from mse_cli.errors import counted, warn
from mse_cli.experiment.cases import Case
from mse_cli.storage.case_writer import CaseWriter, write_mixture
from mse_cli.storage.extension import stored_batch
from mse_cli.storage.layout import Point
from mse_cli.storage.records import BatchResult

Grid = Sequence[tuple[Point, Sequence[Case]]]


def workload(cases: Iterable[Case]) -> int:
    return sum(len(case.replicates) * len(case.plans) for case in cases)


def store(job: Job, points: Grid, title: str = "") -> None:
    job.progress.stage(title, sum(workload(cases) for _, cases in points))
    points = [(point, [_finished(job, case) for case in cases]) for point, cases in points]
    results = job.results(
        task for point, cases in points for case in cases for task in _tasks(job, case, point)
    )
    for point, cases in points:
        root, sampled = job.writer.point(point), []
        for case in cases:
            writer = CaseWriter(root, case)
            for replicates, result in _batches_of(case, results):
                writer.add(replicates, result)
                job.writer.check()
            sampled.append(writer.finish())
        if len(cases) > 1:
            write_mixture(root, cases, sampled)


def evaluate(
    job: Job, groups: Iterable[Sequence[Case]], *, same_world: bool = False
) -> Iterator[Evaluation]:
    """One evaluation for each group of scenarios, with nothing stored.

    With `same_world`, the groups differ in their procedures only, and workers keep the history.
    """
    ahead, behind = tee(
        [_finished(job, case.without_trajectories()) for case in cases] for cases in groups
    )
    results = job.results(
        task for cases in ahead for case in cases for task in _tasks(job, case, None, same_world)
    )
    for cases in behind:
        yield summarise(cases, [[batch for _, batch in _batches_of(c, results)] for c in cases])


def _finished(job: Job, case: Case) -> Case:
    return calibrated(case, job.further_results, job.calibrations)


def _tasks(job: Job, case: Case, point: Point | None, same_world: bool = False) -> Iterator[Task]:
    packed, ranges = PackedCase.of(case), batches(case)
    for replicates in ranges:
        yield Task(
            key=f"{case.identity} {case.seed} {replicates} {case.kept_of(replicates)}",
            function=run_batch,
            arguments=(packed, replicates, same_world and len(ranges) <= 10),
            size=len(replicates) * len(case.plans),
            recall=partial(stored_batch, job.destination.earlier, point, case, replicates),
        )


def _batches_of(case: Case, results: Iterator[BatchResult]) -> Iterator[tuple[range, BatchResult]]:
    ranges = batches(case)
    extinct = 0
    for replicates, result in zip(ranges, islice(results, len(ranges)), strict=True):
        for measured in islice(result["procedures"].values(), 1):
            if event := measured["events"].get(EXTINCT.name):
                extinct += int(np.count_nonzero(event["counts"]))
        yield replicates, result
    if extinct:
        warn(
            f"in {case.scenario}, {extinct:,} of {counted(len(case.replicates), 'replicate')} had "
            "no stock left when management began, so no procedure could do well in them; "
            "check the history against the parameters that are drawn"
        )
