"""One batch of replicates: a pure function of a case and a range."""

import pickle
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import chain
from typing import Any

import numpy as np

from mse_cli.config.spec import SpecError
from mse_cli.core.arrays import Array
from mse_cli.core.layout import size_of
from mse_cli.core.loop import Projection, closed_loop
from mse_cli.core.management import Plan
from mse_cli.core.model import State
from mse_cli.core.plugins import describe, dumps
from mse_cli.core.promises import IN_STEP, OUTSIDE, OUTSIDE_CLOSED, outside
from mse_cli.core.statistic import Outcome, Statistic
from mse_cli.core.streams import BLOCK, Streams
from mse_cli.core.world import World
from mse_cli.errors import RunError
from mse_cli.experiment.cases import Case
from mse_cli.procedures.fixed.no_fishing import NoFishing
from mse_cli.storage.records import BatchResult, Counts, Measured

# Once a block this large has been freed, glibc keeps the memory of smaller ones for reuse. Without
# it, every large array is fetched from the system and zeroed again.
np.empty(30 << 20, np.uint8)

BATCH = 250
_MAX_VALUES_IN_BATCH = 20_000_000


def batches(case: Case) -> list[range]:
    """They depend on the model alone, never on the number of workers."""
    if not case.plans:
        return []
    layout = case.truth.layout
    values = layout.steps_in(case.years) * sum(v.size for v in layout.with_advice().values())
    size = max(1, min(BATCH, _MAX_VALUES_IN_BATCH // values))
    size -= size % BLOCK if size > BLOCK else 0
    return [case.replicates[first : first + size] for first in range(0, len(case.replicates), size)]


@dataclass(frozen=True)
class PackedCase:
    """A case is pickled even for this process, so that there is one path wherever it runs."""

    truth: bytes
    rest: bytes

    @classmethod
    def of(cls, case: Case) -> "PackedCase":
        nothing: Any = None
        _ = case.truth.shares_its_past  # found once, and not again in every batch
        try:
            return cls(dumps(case.truth), dumps(replace(case, truth=nothing)))
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise RunError(f"a model or procedure cannot be sent to a worker: {error}") from None


class _Stage:
    """A world, and its runs without fishing if any statistic asks for them."""

    def __init__(self, truth: bytes, years: int, streams: Streams) -> None:
        self.world = World(pickle.loads(truth), years, streams)

    @cached_property
    def unfished(self) -> dict[str, Array]:
        return _closed(self.world)

    @cached_property
    def never_fished(self) -> dict[str, Array]:
        return _closed(self.world.never_fished())

    @cached_property
    def undisturbed(self) -> dict[str, Array]:
        return _closed(self.world.unforced())


def _closed(world: World) -> dict[str, Array]:
    return _by_replicate(closed_loop(world, Plan.design(NoFishing(), world.truth)).truth)


# Candidates of a search differ in their procedure only, so the history is simulated once.
_shared_stage = lru_cache(maxsize=10)(_Stage)


def run_batch(packed: PackedCase, replicates: range, share_world: bool) -> BatchResult:
    case: Case = pickle.loads(packed.rest)
    make_stage = _shared_stage if share_world else _Stage
    try:
        stage = make_stage(packed.truth, case.years, Streams(case.seed, replicates))
    except MemoryError:
        raise
    except Exception as error:
        cause = error if isinstance(error, SpecError) else describe(error)
        raise RunError(f"the model could not start in {case.scenario}: {cause}") from None
    case = replace(case, truth=stage.world.truth)
    points = _own_points(stage.world, keep := case.kept_of(replicates))
    shared = not keep or case.truth.shares_its_past  # then the writer takes the one history
    past = {} if shared else _by_replicate(stage.world.start.past)
    result = BatchResult(
        past={name: past[name][:keep].copy() for name in case.stored_variables if name in past},
        parameters=stage.world.parameters,
        points=points,
        procedures={},
        errors={},
    )
    for name in case.plans:
        try:
            # Values that are not finite are caught by the loop, with their place.
            with np.errstate(all="ignore"):
                result["procedures"][name] = _run_procedure(case, name, stage)
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            result["errors"][name] = describe(error)
    return result


def _own_points(world: World, keep: int) -> dict[str, Array]:
    """Figures set the stored trajectories against them."""
    if not (keep and world.dynamics.drawn):
        return {}
    with np.errstate(all="ignore"):
        points = world.dynamics.reference_points()
    return {
        name: np.broadcast_to(points[name], (len(world.replicates), point.size))[:keep].copy()
        for name, point in world.layout.reference_points.items()
    }


def _run_procedure(case: Case, name: str, stage: _Stage) -> Measured:
    world = stage.world
    projection = closed_loop(world, case.plans[name], _unneeded(case, case.plans[name]))
    trajectories = _Trajectories(
        projection.truth, lambda: closed_loop(world, case.plans[name]).truth
    )
    context = case.context(name)

    def initial() -> State:
        fishing = world.initial.get(world.layout.record_of(str(context.control)))
        return world.initial | {
            "advice": 0 * projection.truth["advice"][0] if fishing is None else fishing
        }

    outcome = Outcome(
        context,
        world.dynamics,
        trajectories,
        unfished=lambda: stage.unfished,
        never_fished=lambda: stage.never_fished,
        initial=initial,
        undisturbed=lambda: stage.undisturbed,
        reported=_by_replicate(projection.reported),
    )
    keep = case.kept_of(world.replicates)
    stored = _stored(case, projection) if keep else ()
    return Measured(
        trajectories={
            key: np.ascontiguousarray(values[:, :keep].transpose(1, 0, 2)) for key, values in stored
        },
        samples={key: _samples(key, s, outcome) for key, s in case.measured(name).items()},
        events=dict(chain(_events(projection, world), _broken_promises(case.plans[name], outcome))),
    )


def _unneeded(case: Case, plan: Plan) -> set[str]:
    """The minor variables that are neither stored nor scored. A user's statistic may read any."""
    statistics = case.statistics.values()
    if not all(type(own).__module__.startswith("mse_cli.") for own in statistics):
        return set()
    needed = {name for own in statistics for name in own.variables_read()}
    needed |= {
        *(case.stored_variables if case.kept else ()),
        *(x.variable for x in plan.policy.promised_limits()),
    }
    return {name for name, own in case.truth.layout.variables.items() if not own.stored} - needed


class _Trajectories(dict[str, Array]):
    """If one that was spared is wanted after all, the loop is run again in full."""

    def __init__(
        self, recorded: Mapping[str, Array], again: Callable[[], Mapping[str, Array]]
    ) -> None:
        super().__init__(_by_replicate(recorded))
        self._again = again

    def __missing__(self, name: str) -> Array:
        self.update(whole := _by_replicate(self._again()))
        return whole[name]


def _by_replicate(arrays: Mapping[str, Array]) -> dict[str, Array]:
    views = {name: values.transpose(1, 0, 2) for name, values in arrays.items()}
    for view in views.values():
        view.flags.writeable = False
    return views


def _stored(case: Case, projection: Projection) -> Iterator[tuple[str, Array]]:
    yield from projection.reported.items()
    for name in case.stored_variables:
        yield name, projection.truth[name]
        if name in projection.observed:
            monitor = projection.monitor(name)
            yield f"observed_{name}", monitor.seen()
            if len(earlier := monitor.before_start()):
                yield f"past_observed_{name}", earlier


def _samples(name: str, statistic: Statistic, outcome: Outcome) -> Array:
    replicates = len(outcome.trajectories["advice"])
    shape = (replicates, size_of(statistic.label(outcome.context).elements))
    samples: Any = np.ascontiguousarray(statistic.measure(outcome), dtype=float)
    if samples.shape == (replicates,):
        samples = samples[:, None]
    if samples.shape[:2] != shape:
        raise RunError(
            f"the statistic '{name}' has the shape {samples.shape}, but {shape} is needed: one "
            "row for each replicate, and one column for each of the elements in its `label`"
        )
    return samples


def _broken_promises(plan: Plan, outcome: Outcome) -> Iterator[tuple[str, Counts]]:
    if not (limits := plan.policy.promised_limits()):
        return
    steps = outcome.trajectories["advice"].shape[1]
    own = (by_step := outside(limits, outcome.trajectories, steps)).sum(axis=2)
    for index, limit in enumerate(limits):
        for step in range(steps) if limit.in_every_step else ():
            name = f"{OUTSIDE}{limit.label}{IN_STEP}{step}"
            yield (
                name,
                Counts(description=name, counts=by_step[:, index, step].astype(np.intp), first=[]),
            )
    closed = outside(limits, outcome.unfished(), steps).sum(axis=2) if own.any() else own
    for prefix, counts in ((OUTSIDE, own), (OUTSIDE_CLOSED, closed)):
        for limit, column in zip(limits, counts.T, strict=True):
            name = prefix + limit.label
            yield name, Counts(description=f"steps {name}", counts=column.copy(), first=[])


def _events(projection: Projection, world: World) -> Iterator[tuple[str, Counts]]:
    for event, counts in projection.tally.counts.items():
        first: list[float] = []
        if place := projection.tally.first.get(event):
            first = [world.replicates[place[0]], place[1] / world.layout.steps_per_year]
        yield event.name, Counts(description=event.description, counts=counts, first=first)
