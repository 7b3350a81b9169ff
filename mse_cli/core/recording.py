"""What the closed loop writes down, and the surveys that are made of it."""

from collections.abc import Collection

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.layout import Variable
from mse_cli.core.management import Plan
from mse_cli.core.model import State
from mse_cli.core.monitoring import Monitor
from mse_cli.core.world import World
from mse_cli.errors import RunError

_ERROR = Variable("an error alone", "")


class Recorder:
    """The true values of every variable. Those that are watched follow their history."""

    def __init__(self, world: World, plan: Plan, spare: Collection[str]) -> None:
        """Those to `spare` are recorded only for as long as the procedure reads them."""
        self._world, self._plan, layout = world, plan, world.layout
        watched = {*plan.observes, *(own.variable for own in plan.commissions.values())}
        self._spare, self.spared = spare, set(spare) - watched
        self._variables = {
            k: x
            for k, x in layout.with_advice(plan.setting.control).items()
            if k not in self.spared
        }
        self.requested = {name: x for name, x in layout.on_request.items() if name in watched}
        self._whole: dict[str, Array] = {}
        self.projected: dict[str, Array] = {}
        shape = world.steps, len(world.replicates)
        self.reported = {
            name: np.full((*shape, x.size), np.nan) for name, x in plan.reports.items()
        }
        for name, variable in (self._variables | self.requested).items():
            past = world.start.history(name, layout) if name in watched else None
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

    def stop_watching(self) -> None:
        self.spared = set(self._spare)
        for known in (self._variables, self.projected):
            for name in self.spared & known.keys():
                del known[name]

    def report(self, step: int, values: State) -> None:
        for name, value in values.items():
            self.reported[name][step] = value

    @property
    def truth(self) -> dict[str, Array]:
        return {name: self.projected[name] for name in self._variables}

    def monitors(self, stop: int) -> dict[str, Monitor]:
        """Of all that the procedure reads, before the step `stop`."""
        world, found = self._world, {name: self.monitor(name, stop) for name in self._plan.observes}
        for name, own in self._plan.commissions.items():
            if own.variable is None:
                variable, span = _ERROR, range(world.steps)
                whole = np.broadcast_to(1.0, (world.steps, len(world.replicates), 1))
            else:
                variable, span = world.layout.variable(own.variable), world.span(own.variable)
                whole = self._whole[own.variable]
            found[name] = Monitor(own.schedule(variable, span, world.streams), whole, -span.start)
        return found

    def advice_before(self, step: int) -> Array:
        """That of the year before, as a yearly amount."""
        year = self.projected["advice"][step - self._world.layout.steps_per_year : step].cumsum(
            axis=0
        )
        return year[-1] if self._variables["advice"].kind == "amount" else year[-1] / len(year)

    def monitor(self, name: str, stop: int | None = None) -> Monitor:
        whole, past = self._whole[name], self._world.start.past.get(name, ())
        if len(past) and len(whole) == len(self.projected[name]):
            whole = np.concatenate([past, whole])
        return Monitor(
            self._world.schedule(name, stop or self._world.steps),
            whole,
            len(whole) - len(self.projected[name]),
        )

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
