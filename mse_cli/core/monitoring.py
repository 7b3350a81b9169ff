"""Turn the truth into surveys: noisy, biased, infrequent and late."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mse_cli.core.arrays import Array, Indices
from mse_cli.core.data import Series
from mse_cli.core.layout import Variable
from mse_cli.core.streams import Streams
from mse_cli.core.uncertainty import Survey, autocorrelated, lognormal


@dataclass(frozen=True)
class Schedule:
    """Every survey of one variable in a batch, with its error. All procedures share it."""

    steps: Indices
    released: list[int]  # how many surveys are available at each step
    factor: Array | None
    offset: Array | None
    real: Array  # the values of the first surveys, if they are real ones
    covers: int

    @classmethod
    def plan(
        cls,
        name: str,
        variable: Variable,
        survey: Survey,
        sizes: Callable[[str, Indices], Array],
        span: range,
        streams: Streams,
        real: tuple[Indices, Array] | None = None,
    ) -> "Schedule":
        """`span` holds the steps for which there is a true value.

        `sizes` gives a key of the error, such as `cv`, as (step, replicate, element).
        """
        first = -(-span.start // survey.every) * survey.every
        if variable.is_state:
            # The first decision always has a survey, of the earliest state if need be.
            first = min(first, -survey.lag // survey.every * survey.every)
        steps = np.arange(first + survey.covers - 1, span.stop, survey.every)
        if real:
            steps = np.concatenate([real[0], steps[steps >= 0]])
        # A flow is known only once its step is over.
        newest = np.arange(span.stop) - survey.lag - (0 if variable.is_state else 1)

        def normal(source: str) -> Array:
            # The past is drawn backwards, so that its length leaves the other draws alone.
            past = streams.normal(f"{source}/past/{name}", max(-steps[:1].sum(), 0), variable.size)
            future = streams.normal(f"{source}/{name}", span.stop, variable.size)
            future = autocorrelated(future, sizes("autocorrelation", np.arange(span.stop)))
            past = autocorrelated(past, sizes("autocorrelation", np.array([-1])), future[0])[::-1]
            return np.concatenate([past, future])[steps + len(past)]

        cv, sd, factor = (sizes(key, steps) for key in ("cv", "sd", "bias"))
        factor = np.broadcast_to(factor, (len(steps), *factor.shape[1:]))
        if cv.any():
            factor = factor * lognormal(normal("observation"), cv, mean_one=survey.mean_one)
        offset = sd * normal("added observation") if sd.any() else None
        released = np.searchsorted(steps, newest, side="right").tolist()
        known = real[1] if real else np.zeros((0, variable.size))
        errors = None if (factor == 1).all() else factor, offset
        return cls(steps, released, *errors, known[:, None], survey.covers)


class Monitor:
    """Releases one variable's surveys as they become available."""

    def __init__(self, schedule: Schedule, truth: Array, origin: int) -> None:
        """`truth` fills in as the loop runs; its row `origin` is step 0."""
        self._schedule, self._truth = schedule, truth
        self._rows = np.maximum(schedule.steps + origin, 0)
        self._values = np.full((len(schedule.steps), *truth.shape[1:]), np.nan)
        self._read_only = self._values.view()
        self._read_only.flags.writeable = False
        self._count = len(schedule.real)
        self._values[: self._count], self._has_history = schedule.real, origin + self._count > 0

    def available(self, step: int) -> Series:
        schedule = self._schedule
        count = schedule.released[step]
        if count > self._count:
            # An integer index is quicker than a slice, and one new survey is the usual case.
            new = self._count if count == self._count + 1 else slice(self._count, count)
            seen = self._truth[self._rows[new]]
            if schedule.covers > 1:  # one season's catch does not stand for the year's
                earlier = (self._truth[self._rows[new] - k] for k in range(1, schedule.covers))
                seen = sum(earlier, seen) / schedule.covers
            seen = seen if schedule.factor is None else seen * schedule.factor[new]
            self._values[new] = seen if schedule.offset is None else seen + schedule.offset[new]
            self._count = count
        return Series(schedule.steps[:count], self._read_only[:count])

    def seen(self) -> Array:
        """The newest survey available at each step, or NaN before the first."""
        values = self.available(-1).values
        nothing = np.full((1, *values.shape[1:]), np.nan)
        return np.concatenate([nothing, values])[self._schedule.released]

    def before_start(self) -> Array:
        """The surveys that were made before year 0, if the model has a history."""
        count = np.searchsorted(self._schedule.steps, 0) if self._has_history else 0
        return self.available(-1).values[:count]
