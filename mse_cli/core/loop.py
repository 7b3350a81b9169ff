"""The closed loop: observe, advise, implement, step, record."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from mse_cli.core.arrays import Array, Mask
from mse_cli.core.events import Event, Tally
from mse_cli.core.management import Manager, Plan
from mse_cli.core.model import State, Step
from mse_cli.core.monitoring import Monitor
from mse_cli.core.world import World
from mse_cli.errors import RunError

EXTINCT = Event("extinct_at_start", "there was no stock left when management began")
_EXTINCT_BELOW = 1e-6  # of the unfished stock


@dataclass(frozen=True)
class Projection:
    """One procedure's run on one batch. Arrays have the axes (step, replicate, element)."""

    truth: dict[str, Array]
    monitor: Callable[[str], Monitor]  # the surveys of a variable, used by the procedure or not
    observed: frozenset[str]  # those that it used, and those that the config describes
    tally: Tally


def closed_loop(world: World, plan: Plan) -> Projection:
    layout, setting, tally = world.layout, plan.setting, Tally(len(world.replicates))
    for event, befell in {**world.start.events, EXTINCT: starts_extinct(world)}.items():
        if befell.any():
            tally.add(event, befell)
    recorder = _Recorder(world, setting.control, plan.observes)
    monitors = {name: recorder.monitor(name) for name in plan.observes}
    first_decision = layout.steps_in(len(setting.agreed))

    state = world.start.state
    recorder.record(0, world.dynamics.measure(state))
    for step in range(world.steps):
        tally.step, dynamics = step, world.dynamics_in(step)
        if step < first_decision:
            agreed = setting.agreed[step // layout.steps_per_year]
            control, advice = "catch", np.tile(agreed, (len(world.replicates), 1))
        elif (step - first_decision) % setting.interval == 0:
            if step == first_decision:
                control = setting.control
                last = recorder.advice_before(step) if step else world.last_fishing(control)
                manager = Manager(plan, world.replicates, tally, last)
            try:
                advice = manager.decide(step, {n: m.available(step) for n, m in monitors.items()})
            except Exception:
                recorder.check_finite(step)  # the rule may only be the victim
                raise
        planned = dynamics.planned(advice, step)
        action = world.implemented(planned, step)
        noise = {source: normals[step] for source, normals in world.noise.items()}
        state, flows = dynamics.step(state, Step(step, control, action, noise, tally, advice))
        if control != setting.control:  # an agreed catch, for a rule that advises an effort
            planned = flows[layout.record_of(setting.control)]
        recorder.record(step, {"advice": planned, **flows})
        recorder.record(step + 1, dynamics.measure(state))

    recorder.check_finite(world.steps)
    observed = frozenset([*plan.observes, *world.truth.uncertainty.monitored(world.layout)])
    return Projection(recorder.projected, recorder.monitor, observed, tally)


def starts_extinct(world: World) -> Mask:
    stock = world.layout.stock
    unfished = world.truth.dynamics.reference_points().get(f"unfished_{stock}", 0)
    is_state = world.layout.variables[stock].is_state
    start = world.dynamics.measure(world.start.state) if is_state else world.initial
    left = start.get(stock, np.full((len(world.replicates), 1), np.nan))
    return left.sum(axis=1) <= _EXTINCT_BELOW * np.nansum(unfished)


class _Recorder:
    """The true values of every variable. Those that are watched follow their history."""

    def __init__(self, world: World, control: str, watched: Collection[str]) -> None:
        self._world = world
        self._variables = world.layout.with_advice(control)
        self._whole: dict[str, Array] = {}
        self.projected: dict[str, Array] = {}
        for name, variable in self._variables.items():
            past = world.start.past.get(name) if name in watched else None
            origin = 0 if past is None else len(past)
            steps = origin + world.steps + variable.is_state
            whole = np.empty((steps, len(world.replicates), variable.size))
            whole[origin : origin + 1] = np.nan  # shows a variable that the model never gives
            if past is not None:
                whole[:origin] = past
            self._whole[name], self.projected[name] = whole, whole[origin:]

    def record(self, step: int, values: State) -> None:
        for name, value in values.items():
            if name in self.projected:
                self.projected[name][step] = value

    def advice_before(self, step: int) -> Array:
        """That of the year before, as a yearly amount."""
        year = self.projected["advice"][step - self._world.layout.steps_per_year : step].cumsum(
            axis=0
        )
        return year[-1] if self._variables["advice"].kind == "amount" else year[-1] / len(year)

    def monitor(self, name: str) -> Monitor:
        whole, past = self._whole[name], self._world.start.past.get(name, ())
        if len(past) and len(whole) == len(self.projected[name]):
            whole = np.concatenate([past, whole])
        return Monitor(self._world.schedule(name), whole, len(whole) - len(self.projected[name]))

    def check_finite(self, steps: int) -> None:
        """Name the first value that is not finite, since later ones follow from it."""
        failures = []
        for name, variable in self._variables.items():
            values = self.projected[name][: steps + variable.is_state]
            if not np.isfinite(values.sum()) and not np.isfinite(values).all():
                step, row, _ = np.argwhere(~np.isfinite(values))[0]
                failures.append((step, not variable.is_state, row, name))
        if failures:
            step, _, row, name = min(failures)
            raise RunError(
                f"{name} is not a finite number in replicate {self._world.replicates[row]} "
                f"at year {step / self._world.layout.steps_per_year:g}"
            )
