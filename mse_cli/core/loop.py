"""The closed loop: observe, advise, implement, step, record."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from mse_cli.core.arrays import Array, Mask
from mse_cli.core.data import Series
from mse_cli.core.events import Event, Tally
from mse_cli.core.management import Manager, Plan
from mse_cli.core.model import Step
from mse_cli.core.monitoring import Monitor
from mse_cli.core.recording import Recorder
from mse_cli.core.world import World

EXTINCT = Event("extinct_at_start", "there was no stock left when management began")
_EXTINCT_BELOW = 1e-6  # of the unfished stock


class Projection(NamedTuple):
    """One procedure's run on one batch. Arrays have the axes (step, replicate, element)."""

    truth: dict[str, Array]
    monitor: Callable[[str], Monitor]  # the surveys of a variable, used by the procedure or not
    observed: frozenset[str]  # those that it used, and those that the config describes
    tally: Tally
    reported: dict[str, Array]  # by the procedure; NaN in a step without a decision
    requested: dict[str, Array]  # the true values of the variables that came on request


def closed_loop(world: World, plan: Plan, spare: Collection[str] = ()) -> Projection:
    """The variables to `spare` are left out of the result, which saves time."""
    layout, setting, tally = world.layout, plan.setting, Tally(len(world.replicates))
    for event, befell in {**world.start.events, EXTINCT: starts_extinct(world)}.items():
        if befell.any():
            tally.add(event, befell)
    recorder, first_decision = Recorder(world, plan, spare), layout.steps_in(len(setting.agreed))
    monitors = recorder.monitors(
        min(first_decision + 1, world.steps) if plan.reads_once else world.steps
    )
    wanted, surveys = recorder.requested, dict[str, Series]()

    decisions, state = set(plan.decisions(world.steps - first_decision)), world.start.state
    recorder.record(0, world.dynamics.measure(state))
    control, action = setting.control, np.zeros((len(world.replicates), setting.advice.size))
    following = world.dynamics_in(0)
    for step in range(world.steps):
        tally.step, dynamics = step, following
        noise = {source: normals[step] for source, normals in world.noise.items()}
        if wanted:
            before = Step(step, control, action, noise, tally, wanted=wanted)
            recorder.record(step, dynamics.preview(state, before))
        is_renewed = step < first_decision and step % layout.steps_per_year == 0
        if step < first_decision:
            agreed = setting.agreed[step // layout.steps_per_year]
            control, advice = "catch", np.tile(agreed, (len(world.replicates), 1))
        elif step - first_decision in decisions:
            if step == first_decision:
                control = setting.control
                last = recorder.advice_before(step) if step else world.last_fishing(control)
                manager = Manager(plan, world.replicates, tally, last)
                manager.data.seed = world.streams.seed
            if monitors:
                surveys = {name: own.available(step) for name, own in monitors.items()}
            if plan.reads_once and monitors:
                monitors = {}
                recorder.stop_watching()
            try:
                advice = manager.decide(step, surveys)
            except Exception:
                recorder.check_finite(step)  # the rule may only be the victim
                raise
            if plan.reports:
                recorder.report(step, manager.data.reported)
            is_renewed = not manager.data.carries_over
        planned = dynamics.planned(advice, step)
        action = world.implemented(planned, step)
        following = world.dynamics_in(min(step + 1, world.steps - 1))
        now = Step(step, control, action, noise, tally, advice, wanted, following, is_renewed)
        state, flows = dynamics.step(state, now)
        if control != setting.control:  # an agreed catch, for a rule that advises an effort
            planned = flows[layout.record_of(setting.control)]
        recorder.record(step, {"advice": planned, **flows})
        recorder.record(step + 1, dynamics.measure_sparing(state, recorder.spared))

    recorder.check_finite(world.steps)
    observed = frozenset([*plan.observes, *world.truth.uncertainty.monitored(world.layout)])
    requested = {name: recorder.projected[name][: world.steps] for name in wanted}
    return Projection(
        recorder.truth, recorder.monitor, observed, tally, recorder.reported, requested
    )


def starts_extinct(world: World) -> Mask:
    stock = world.layout.stock
    unfished = world.truth.dynamics.reference_points().get(f"unfished_{stock}", 0)
    is_state = world.layout.variables[stock].is_state
    start = world.dynamics.measure(world.start.state) if is_state else world.initial
    left = start.get(stock, np.full((len(world.replicates), 1), np.nan))
    return left.sum(axis=1) <= _EXTINCT_BELOW * np.nansum(unfished)
