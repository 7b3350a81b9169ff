"""Everything about a batch of replicates that no procedure can affect."""

from collections.abc import Container
from copy import copy
from functools import cached_property

import numpy as np

from mse_cli.core.arrays import Array, each
from mse_cli.core.events import Tally
from mse_cli.core.fishery import Fishery
from mse_cli.core.model import Dynamics, State, Step
from mse_cli.core.monitoring import Schedule
from mse_cli.core.streams import Streams
from mse_cli.core.uncertainty import lognormal


class World:
    """The true parameters, the history and all the noise. All procedures share this luck."""

    def __init__(
        self,
        truth: Fishery,
        years: int,
        streams: Streams,
        dynamics: Dynamics | None = None,
    ) -> None:
        """`dynamics` gives the replicates' equations, in place of drawing their parameters."""
        self.truth, self.layout, self.streams = truth, truth.layout, streams
        self.replicates = streams.replicates
        self.steps = self.layout.steps_in(years)
        self.parameters = {} if dynamics else truth.draw_parameters(streams)
        self.dynamics = dynamics or truth.drawn_dynamics(self.parameters, self.replicates)
        self.noise = self._process_noise("process", self.steps, truth.uncertainty.process)
        # A model may give its history noise of its own.
        self._history = self._process_noise("history", self.layout.history_steps, self.layout.noise)
        self.start = self.dynamics.start(len(self.replicates), self._history)
        self._implementation = self._implementation_factors()
        self._schedules: dict[str, Schedule] = {}

    def never_fished(self) -> "World":
        """The same luck, after a history without fishing."""
        other = copy(self)
        other.start = self.dynamics.start_unfished(len(self.replicates), self._history)
        return other

    @cached_property
    def initial(self) -> State:
        """Every variable at the start. Flows are those of a first step fished as in the past."""
        layout, start, rows = self.layout, self.start, len(self.replicates)
        last = {control: start.last_fishing(layout, control) for control in layout.controls}
        control = layout.default_control if last.get("effort") is None else "effort"
        if (fishing := last[control]) is None:
            fishing = np.zeros((rows, layout.controls[control].size))
        noise = {source: np.zeros_like(normals[0]) for source, normals in self.noise.items()}
        step = Step(0, control, self.dynamics.planned(fishing, 0), noise, Tally(rows), fishing)
        with np.errstate(all="ignore"):
            return self.dynamics.step(start.state, step)[1] | self.dynamics.measure(start.state)

    def implemented(self, planned: Array, step: int) -> Array:
        return planned if self._implementation is None else planned * self._implementation[step]

    def schedule(self, name: str) -> Schedule:
        if name not in self._schedules:
            survey = self.truth.uncertainty.survey(name, self.layout)
            span = range(-len(self.start.past.get(name, ())), self.steps)
            variable = self.layout.variables[name]
            self._schedules[name] = Schedule.plan(name, variable, survey, span, self.streams)
        return self._schedules[name]

    def _process_noise(self, period: str, steps: int, noisy: Container[str]) -> dict[str, Array]:
        uncertainty, noise = self.truth.uncertainty, {}
        for name, source in uncertainty.disturbances(self.layout).items():
            size = len(source.sd)
            if steps and name in noisy:
                noise[name] = self.streams.normal(f"{period}/{name}", steps, size)
            else:
                noise[name] = np.broadcast_to(0.0, (steps, len(self.replicates), size))
        return noise

    def _implementation_factors(self) -> Array | None:
        error = self.truth.uncertainty.implementation
        if not np.any(error.cv) and np.all(np.equal(error.bias, 1)):
            return None
        size = self.layout.controls[self.layout.default_control].size
        factors = np.broadcast_to(each(error.bias, size), (self.steps, 1, size))
        if np.any(error.cv):
            normal = self.streams.normal("implementation", self.steps, size)
            factors = factors * lognormal(normal, each(error.cv, size))
        return factors
