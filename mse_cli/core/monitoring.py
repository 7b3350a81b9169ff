"""Turn the truth into surveys: noisy, biased, infrequent and late."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse_cli.core.arrays import Array, Indices
from mse_cli.core.data import Series
from mse_cli.core.layout import Variable
from mse_cli.core.streams import Streams
from mse_cli.core.uncertainty import Survey, autocorrelated, lognormal


class Commission(NamedTuple):
    """A survey that a procedure orders with an error of its own, as a shortcut assessment does.

    One error, with a median of `bias`, serves all the elements.
    """

    variable: str | None  # or the error alone
    source: str  # of the random numbers
    sd: float = 0.0  # of the logarithm
    autocorrelation: float = 0.0
    bias: float = 1.0
    lag: int = 0

    def schedule(self, variable: Variable, span: range, streams: Streams) -> "Schedule":
        sizes = np.array(
            [[np.sqrt(np.expm1(self.sd**2))], [0], [self.bias], [self.autocorrelation]]
        )
        cv, sd, bias, correlation = sizes
        survey = Survey(cv, sd, bias, correlation, mean_one=False, lag=self.lag, every=1)
        return Schedule.plan(
            self.source,
            variable,
            survey,
            lambda key, _: getattr(survey, key)[None, None],
            span,
            streams,
        )


class Schedule(NamedTuple):
    """Every survey of one variable in a batch, with its error. All procedures share it."""

    steps: Indices
    released: list[int]  # how many surveys are available at each step
    factor: Array | None
    offset: Array | None
    real: Array  # the values of the first surveys, if they are real ones
    covers: int
    # For a survey of a sample: by step, uniform draws as (replicate, animal).
    animals: Callable[[int], Array] | None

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
            past = streams.normal(f"{source}/past/{name}", max(-steps[:1].sum(), 0), len(survey.cv))
            future = streams.normal(f"{source}/{name}", span.stop, len(survey.cv))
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

        def animals(step: int) -> Array:
            return streams.uniform(f"sample/{name}/{step}", 1, survey.sample_size or 0)[0]

        errors = None if (factor == 1).all() else factor, offset
        return cls(
            steps,
            released,
            *errors,
            known[:, None],
            survey.covers,
            animals if survey.sample_size else None,
        )


def sampled(values: Array, uniform: Array) -> Array:
    """The same total, shared out as in a multinomial sample. Both are (replicate, ...)."""
    running = values.cumsum(axis=1)
    total, places = running[:, -1:], uniform * running[:, -1:]
    below = [np.count_nonzero(places < edge[:, None], axis=1) for edge in running.T]
    return np.diff(np.transpose(below), axis=1, prepend=0) * total / uniform.shape[1]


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
            if schedule.animals:
                made = zip(
                    schedule.steps[self._count : count],
                    seen.reshape(-1, *seen.shape[-2:]),
                    strict=True,
                )
                seen = np.reshape([sampled(x, schedule.animals(at)) for at, x in made], seen.shape)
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
