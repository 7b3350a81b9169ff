"""Run cases, either into the result file or into estimates that a study goes on with."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, tee

import numpy as np

from mse_cli.core.loop import EXTINCT
from mse_cli.engine.batch import PackedCase, batches, run_batch
from mse_cli.engine.calibration import calibrated
from mse_cli.engine.evaluation import Evaluation, collected, estimated, summarise
from mse_cli.engine.job import Job
from mse_cli.engine.tasks import Task
from mse_cli.errors import counted, warn
from mse_cli.experiment.cases import Case
from mse_cli.experiment.mixtures import Sampled
from mse_cli.storage.case_writer import CaseWriter, write_mixture
from mse_cli.storage.extension import stored_batch
from mse_cli.storage.layout import Point
from mse_cli.storage.records import BatchResult

Grid = Sequence[tuple[Point, Sequence[Case]]]


def workload(cases: Iterable[Case]) -> int:
    return sum(len(case.replicates) * len(case.plans) for case in cases)


def store(job: Job, points: Grid, title: str = "") -> dict[str, Sampled]:
    """Gives the last point's samples, by scenario."""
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
    return {case.scenario: own for case, own in zip(cases, sampled, strict=True)}


def evaluate(job: Job, groups: Iterable[Sequence[Case]]) -> Iterator[Evaluation]:
    """One evaluation for each group of scenarios, with nothing stored."""
    ahead, behind = tee(
        [_finished(job, case.without_trajectories()) for case in cases] for cases in groups
    )
    results = job.results(
        task for cases in ahead for case in cases for task in _tasks(job, case, None)
    )
    for cases in behind:
        yield summarise(cases, [(batch for _, batch in _batches_of(c, results)) for c in cases])


def evaluate_rivals(job: Job, groups: Sequence[Sequence[Case]]) -> Iterator[Evaluation]:
    """As `evaluate`, for groups that differ only in their one procedure.

    Several run in each batch, so that they share the making of its world.
    """
    size = min(
        4 * max((len(batches(case)) for cases in groups for case in cases), default=0) + 1, 32
    )
    heats = [
        [[_finished(job, case) for case in cases] for cases in groups[first : first + size]]
        for first in range(0, len(groups), size)
    ]
    merged = [[_together(rivals) for rivals in zip(*heat, strict=True)] for heat in heats]
    results = job.results(
        task for cases in merged for case in cases for task in _tasks(job, case, None, True)
    )
    for heat, together in zip(heats, merged, strict=True):
        found = {
            x.scenario: collected(x, (batch for _, batch in _batches_of(x, results)))
            for x in together
        }
        for number, cases in enumerate(heat):
            (name,), key = cases[0].procedures, str(number)
            sampled = {x: {name: own[key]} if key in own else {} for x, (own, _) in found.items()}
            setbacks = [own[key] for _, own in found.values() if key in own]
            yield estimated(cases, sampled, {name: setbacks[0]} if setbacks else {})


def _together(rivals: Sequence[Case]) -> Case:
    plans = {str(number): x for number, case in enumerate(rivals) for x in case.procedures.values()}
    identity = " ".join(case.identity for case in rivals)
    return replace(rivals[0].without_trajectories(), identity=identity, procedures=plans)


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
