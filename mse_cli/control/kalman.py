"""A Kalman filter for partial, infrequent and late surveys."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import lcm
from typing import NamedTuple

import numpy as np

from mse_cli.control.estimation import Spread
from mse_cli.control.linear import LinearModel, magnitude
from mse_cli.control.regulator import augmented, augmented_scale
from mse_cli.core.arrays import Array, Indices, transform
from mse_cli.core.data import Data, Series

# Keeps the update defined when a survey has no error; relative to the squared level.
_LEAST_VARIANCE = 1e-12


class Sensor(NamedTuple):
    """The measured elements of one variable, as the procedure believes them to be surveyed."""

    variable: str
    columns: Indices
    level: Array
    slope: Array
    bias: Array
    variance: Array
    lag: int
    every: int
    is_flow: bool = False  # then a survey describes the state of the next step


class Belief(NamedTuple):
    """The deviation of the state at `step`."""

    step: int
    mean: Array  # (replicate, state)
    covariance: Array  # it does not depend on the data, so the batch shares it
    corrected: bool = False  # whether the surveys made at `step` have been used


@dataclass(frozen=True)
class KalmanFilter:
    model: LinearModel  # over one step
    sensors: tuple[Sensor, ...]
    interval: int
    initial_state: Array
    initial_covariance: Array

    def start(self) -> Callable[[Data], Array]:
        tracker = Tracker(self)

        def estimate(data: Data) -> Array:
            mean = tracker.update(data.step, data.surveys, data.previous_advice).mean
            return mean + self.model.state

        return estimate

    @cached_property
    def error(self) -> Array:
        """The long-run covariance of the estimate's error, averaged over the cycle of surveys."""
        cycle = lcm(self.interval, *(sensor.every for sensor in self.sensors))
        tracker, no_advice = Tracker(self), np.zeros((0, len(self.model.control)))
        previous = error = self.initial_covariance
        units = np.outer(self.model.scale, self.model.scale)
        for first in range(0, max(300 * self.interval, 2 * cycle), cycle):
            steps = range(first, first + cycle, self.interval)
            beliefs = [tracker.update(step, self._schedule(step), no_advice) for step in steps]
            previous, error = error, np.mean([belief.covariance for belief in beliefs], axis=0)
            if abs((error - previous) / units).max() < 1e-10:
                break
        return error

    def _schedule(self, step: int) -> dict[str, Series]:
        """The surveys expected by `step`, for no replicates."""
        found = {}
        for sensor in self.sensors:
            first = -sensor.lag // sensor.every * sensor.every
            steps = np.arange(first, step - sensor.lag + 1, sensor.every)
            found[sensor.variable] = Series(
                steps - sensor.is_flow, np.zeros((len(steps), 0, sensor.columns[-1] + 1))
            )
        return found

    def spread(self, model: LinearModel, gain: Array) -> Spread:
        """The state is the estimate plus an independent error; only the estimate is fed back."""
        A, B, W = augmented(model)
        error = np.pad(self.error, (0, len(gain)))
        news = A @ error @ A.T + W - error
        return Spread(A + B @ gain, news, news, error, augmented_scale(model))


class Tracker:
    """Filters one batch. A late survey is used at the step when it was made."""

    def __init__(self, design: KalmanFilter) -> None:
        self._design = design
        self._settled: Belief | None = None  # no survey up to its step is still to come
        self._controls: dict[int, Array] = {}
        self._last_decision = 0

    def update(self, step: int, surveys: Mapping[str, Series], previous_advice: Array) -> Belief:
        """The belief about the state at `step`, given all the surveys available then."""
        design = self._design
        for past in range(self._last_decision, step):
            self._controls[past] = previous_advice - design.model.control
        self._last_decision = step
        newest = (surveys[x.variable].steps[-1:] + x.is_flow for x in design.sensors)
        complete = min(int(steps[0]) if len(steps) else 0 for steps in newest)
        if any(sensor.is_flow for sensor in design.sensors):  # a survey may have ended long ago
            complete = max(complete, step - max(x.lag + x.every for x in design.sensors))
        if self._settled is None:
            mean = np.tile(design.initial_state - design.model.state, (len(previous_advice), 1))
            self._settled = Belief(complete, mean, design.initial_covariance)
        belief = self._settled
        while True:
            if not belief.corrected:
                belief = self._corrected(belief, surveys)
            if belief.step <= complete:
                self._settled = belief
                self._controls.pop(belief.step - 1, None)
            if belief.step == step:
                return belief
            belief = self._predicted(belief)

    def _predicted(self, belief: Belief) -> Belief:
        model = self._design.model
        if belief.step < 0:
            # Surveys from before year 0 are taken to describe the starting state.
            return Belief(belief.step + 1, belief.mean, belief.covariance)
        mean = transform(model.A, belief.mean) + transform(model.B, self._controls[belief.step])
        return Belief(belief.step + 1, mean, model.A @ belief.covariance @ model.A.T + model.W)

    def _corrected(self, belief: Belief, surveys: Mapping[str, Series]) -> Belief:
        mean, covariance = belief.mean, belief.covariance
        for sensor in self._design.sensors:
            steps, values = surveys[sensor.variable]
            index = np.searchsorted(steps, made := belief.step - sensor.is_flow)
            if index == len(steps) or steps[index] != made:
                continue
            seen = values[index][:, sensor.columns] / sensor.bias - sensor.level
            present = ~np.isnan(seen).any(axis=0)
            H = sensor.slope[present]
            noise = np.maximum(sensor.variance, _LEAST_VARIANCE * magnitude(sensor.level) ** 2)
            R = np.diag(noise[present])
            gain = np.linalg.solve(H @ covariance @ H.T + R, H @ covariance).T
            mean = mean + transform(gain, seen[:, present] - transform(H, mean))
            # Joseph's form, which rounding cannot make indefinite.
            kept = np.eye(len(covariance)) - gain @ H
            covariance = kept @ covariance @ kept.T + gain @ R @ gain.T
        return Belief(belief.step, mean, covariance, corrected=True)
