"""Finish the procedures that calibrate themselves, once for each design."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.fishery import Fishery
from mse_cli.core.loop import closed_loop
from mse_cli.core.management import Plan
from mse_cli.core.procedure import Policy
from mse_cli.core.promises import Calibration, Limit, outside
from mse_cli.core.streams import Streams
from mse_cli.core.world import World
from mse_cli.engine.tasks import Task
from mse_cli.errors import RunError
from mse_cli.experiment.cases import Case

Runner = Callable[[Iterable[Task]], Iterator[Any]]
_BATCH = 125  # so that even the first, small rounds are shared between workers
_OWN_SEEDS = 2**63  # no config's seed is this large


def here(tasks: Iterable[Task]) -> Iterator[Any]:
    """For a command that has no job."""
    return (task.function(*task.arguments) for task in tasks)


def calibrated(case: Case, run: Runner = here, known: dict[str, Policy] | None = None) -> Case:
    """`known` keeps the finished policies, for the cases that follow."""
    known, procedures = {} if known is None else known, dict(case.procedures)
    for name, plan in case.plans.items():
        if (calibration := plan.policy.calibration()) is None:
            continue
        if (key := f"{calibration.key} {case.years}") not in known:
            try:
                known[key] = _finished(calibration, plan, case.years, run, key)
            except RunError as error:
                raise RunError(f"the calibration of '{name}' failed: {error}") from None
        procedures[name] = _with_policy(plan, known[key])
    return replace(case, procedures=procedures)


def _with_policy(plan: Plan, policy: Policy) -> Plan:
    return replace(plan, policy=policy, quantities=tuple(policy.quantities()))


def _finished(calibration: Calibration, plan: Plan, years: int, run: Runner, key: str) -> Policy:
    rounds, limits = calibration.rounds(years), tuple(plan.policy.promised_limits())
    trials, number = next(rounds), 0
    while True:
        parts = [
            [range(x.replicates)[i : i + _BATCH] for i in range(0, x.replicates, _BATCH)]
            for x in trials
        ]
        results = run(
            Task(
                f"calibration {key} {number} {index} {rows}",
                _count,
                (
                    replace(plan, policy=trial.policy),
                    trial.truth,
                    limits,
                    years,
                    Streams(_OWN_SEEDS + trial.seed, rows),
                ),
                len(rows),
            )
            for index, trial in enumerate(trials)
            for rows in parts[index]
        )
        risks = [
            np.sum([next(results)["outside"] for _ in own], axis=0) / trial.replicates
            for trial, own in zip(trials, parts, strict=True)
        ]
        try:
            trials, number = rounds.send(risks), number + 1
        except StopIteration as end:
            return end.value


def _count(
    plan: Plan, truth: Fishery, limits: tuple[Limit, ...], years: int, streams: Streams
) -> dict[str, Array]:
    with np.errstate(all="ignore"):
        world = World(truth, years, streams)
        found = {name: x.swapaxes(0, 1) for name, x in closed_loop(world, plan).truth.items()}
    return {"outside": outside(limits, found, world.steps).sum(axis=0)}
