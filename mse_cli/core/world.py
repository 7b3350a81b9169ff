"""Everything about a batch of replicates that no procedure can affect."""

from collections.abc import Container
from copy import copy
from functools import cached_property

import numpy as np

from mse_cli.core.arrays import Array, Indices, each
from mse_cli.core.events import Tally
from mse_cli.core.fishery import Fishery
from mse_cli.core.model import Dynamics, State, Step
from mse_cli.core.monitoring import Schedule
from mse_cli.core.streams import Streams
from mse_cli.core.uncertainty import autocorrelated, lognormal
from mse_cli.core.variation import Variation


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
        self._years, self._variation = years, Variation(truth, self.parameters, self.replicates)
        self.dynamics = dynamics or self._variation.dynamics(0).sampled(streams)
        self._by_year = [] if dynamics else self._trending()
        noisy = [name for name, source in self.layout.noise.items() if source.own]
        noisy += [
            name for name in self.layout.noise if truth.uncertainty.varies(f"process.{name}.")
        ]
        self.noise = self._process_noise(
            "process", self.steps, [*noisy, *truth.uncertainty.process]
        )
        # A model may give its history noise of its own.
        self._history = self._process_noise("history", self.layout.history_steps, self.layout.noise)
        self.start = self.dynamics.start(len(self.replicates), self._history)
        self._implementation = self._implementation_factors()
        self._schedules: dict[tuple[str, int], Schedule] = {}

    def _trending(self) -> list[Dynamics]:
        years = range(1, self._years + 1) if self.truth.uncertainty.trends else ()
        by_year = [self._variation.dynamics(year) for year in years]
        sampled = {key: x.sampled(self.streams) for key, x in {id(x): x for x in by_year}.items()}
        return [sampled[id(own)] for own in by_year]

    def dynamics_in(self, step: int) -> Dynamics:
        """`dynamics` itself, and so the reference points, stay as they were at the start."""
        return self._by_year[step // self.layout.steps_per_year] if self._by_year else self.dynamics

    def last_fishing(self, control: str) -> Array | None:
        real = self.truth.real_past.get(self.layout.record_of(control))
        if real and self.layout.steps_per_year == 1 and real[0][-1] == -1:
            return np.tile(real[1][-1], (len(self.replicates), 1))
        return self.start.last_fishing(self.layout, control)

    def never_fished(self) -> "World":
        """The same luck, after a history without fishing."""
        other = copy(self)
        other.dynamics = self.dynamics.never_fished()
        other._by_year = [dynamics.never_fished() for dynamics in self._by_year]
        other.start = other.dynamics.start(len(self.replicates), self._history)
        return other

    def unforced(self) -> "World":
        """The same luck and history, with no trends and no change of climate."""
        other = copy(self)
        other.dynamics, other._by_year = self.dynamics.unforced(), []
        return other

    @cached_property
    def initial(self) -> State:
        """Every variable at the start. Flows are those of a first step fished as in the past."""
        layout, start, rows = self.layout, self.start, len(self.replicates)
        last = {control: start.last_fishing(layout, control) for control in layout.controls}
        control = layout.default_control if last.get("effort") is None else "effort"
        if (fishing := last[control]) is None:
            fishing = np.zeros((rows, layout.controls[control].size))
        noise = {source: np.zeros(normals.shape[1:]) for source, normals in self.noise.items()}
        step = Step(0, control, self.dynamics.planned(fishing, 0), noise, Tally(rows), fishing)
        with np.errstate(all="ignore"):
            return self.dynamics.step(start.state, step)[1] | self.dynamics.measure(start.state)

    def implemented(self, planned: Array, step: int) -> Array:
        return planned if self._implementation is None else planned * self._implementation[step]

    def span(self, name: str) -> range:
        """The steps in which a variable has a value."""
        past = self.start.history(name, self.layout)
        return range(0 if past is None else -len(past), self.steps)

    def schedule(self, name: str, stop: int) -> Schedule:
        """Of the surveys before the step `stop`. A later one leaves these as they are."""
        if (name, stop) not in self._schedules:
            survey = self.truth.uncertainty.survey(name, self.layout)
            span, variable = range(self.span(name).start, stop), self.layout.variable(name)
            own, real = self.truth.uncertainty.observation.get(name), self.truth.real_past.get(name)

            def sizes(key: str, steps: Indices) -> Array:
                inherits = getattr(own, key, None) is None and name in self.layout.variables
                names = [name, "default"][: 1 + inherits]
                return self._sizes(
                    [f"observation.{x}.{key}" for x in names], getattr(survey, key), steps
                )

            self._schedules[name, stop] = Schedule.plan(
                name, variable, survey, sizes, span, self.streams, real
            )
        return self._schedules[name, stop]

    def _sizes(self, places: list[str], given: Array, steps: Indices) -> Array:
        by_year = self._variation.error_sizes(
            [f"uncertainty.{x}" for x in places], given, self._years
        )
        years = np.maximum(steps // self.layout.steps_per_year + 1, 0)
        return by_year[years] if len(by_year) > 1 else by_year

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
        size = self.layout.controls[self.layout.default_control].size
        bias, cv, correlation = (
            self._sizes(
                [f"implementation.{key}"], each(getattr(error, key), size), np.arange(self.steps)
            )
            for key in ("bias", "cv", "autocorrelation")
        )
        if cv.any():
            normal = self.streams.normal("implementation", self.steps, size)
            return bias * lognormal(autocorrelated(normal, correlation), cv)
        return None if (bias == 1).all() else np.broadcast_to(bias, (self.steps, *bias.shape[1:]))
