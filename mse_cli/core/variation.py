"""A truth's parameters as they differ between replicates (draws) and years (trends)."""

import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import cached_property
from typing import Any

import numpy as np

from mse_cli.config.overrides import Override, changed
from mse_cli.config.spec import Problem, SpecError, as_problems, under
from mse_cli.core.arrays import Array, same_numbers
from mse_cli.core.events import Tally
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import size_of
from mse_cli.core.model import Dynamics, Model, Step, as_drawn, stacked
from mse_cli.core.streams import Streams
from mse_cli.errors import InputWarning

_DRAWS_REHEARSED, _BUILT_TOGETHER = 20_000, 500
_IN_EQUATIONS = ("model.", "uncertainty.process.")

# By path. The first axis is the replicate, or has length 1 if they share the value.
Values = Mapping[str, Array]


class Variation:
    """Year 1 is the first managed, and year 0 stands for all of the history."""

    def __init__(self, truth: Fishery, drawn: Values, replicates: Sequence[int]) -> None:
        self._truth, self._drawn, self._replicates = truth, drawn, replicates
        self._built: dict[bytes, Dynamics] = {}

    def values(self, year: int) -> Values:
        found, truth = dict(self._drawn), self._truth
        for path, trend in truth.uncertainty.trends.items() if year else ():
            level, own = (
                trend.at(year, truth.calendar_start),
                found.get(path, truth.value_at(path)[None]),
            )
            if level.ndim and own.shape[1:] not in ((), level.shape):
                raise self._error(year, f"{path} has {own[0].size} values, not {level.size}")
            own = own[..., None] if level.ndim == own.ndim else own
            found[path] = level * (own if trend.relative else np.ones_like(own))
        return found

    def dynamics(self, year: int) -> Dynamics:
        values = {
            path: x for path, x in self.values(year).items() if path.startswith(_IN_EQUATIONS)
        }
        if not values:
            return self._truth.dynamics
        if (
            key := b"".join(path.encode() + x.tobytes() for path, x in values.items())
        ) not in self._built:
            self._built[key] = self._batched(values, year) or self._one_by_one(values, year)
        return self._built[key]

    def _one_by_one(self, values: Values, year: int) -> Dynamics:
        variants = []
        for row in range(max(map(len, values.values()))):
            try:
                fishery = self._changed(values, row)
                noise = fishery.uncertainty.disturbances(fishery.layout)
                original = self._originals[row % len(self._originals)].model if year else None
                with under("model") if original else nullcontext():
                    variants.append(
                        fishery.model.evolved(original, noise) if original else fishery.dynamics
                    )
            except SpecError as error:
                raise self._error(year, str(error), row) from None
        if year and not self._drawn:
            return variants[0]
        try:
            return stacked(variants[0] if year else self._nominal_like(variants[0]), variants)
        except ValueError as error:
            raise self._error(0, f"a parameter cannot be drawn: {error}") from None

    def _nominal_like(self, variant: Dynamics) -> Dynamics:
        """A parameter with no value of its own may have no place in the nominal equations."""
        unset = any(np.isnan(self._truth.value_at(path)).any() for path in self._drawn)
        return variant if unset else self._truth.dynamics

    @cached_property
    def _originals(self) -> list[Fishery]:
        values = {path: x for path, x in self._drawn.items() if path.startswith(_IN_EQUATIONS)}
        return [self._changed(values, row) for row in range(len(self._replicates) if values else 1)]

    def _changed(self, values: Values, row: int) -> Fishery:
        overrides = [Override(path, x[row % len(x)].tolist()) for path, x in values.items()]
        return changed(self._truth.as_written, overrides) if overrides else self._truth

    def _batched(self, values: Values, year: int) -> Dynamics | None:
        """All replicates in one go, if the model can take these parameters as columns."""
        truth = self._truth
        if not (self._drawn and _are_batched(truth, values)):
            return None
        try:
            self.validate(values, year)
            drawn = {path: x for path, x in self._drawn.items() if path in values}
            model, original = (_with_columns(truth.model, own) for own in (values, drawn))
            noise = truth.uncertainty.disturbances(truth.layout)
            return as_drawn(model.evolved(original, noise) if year else model.dynamics(noise))
        except SpecError:
            return None  # one by one, the replicate can be named

    def validate(self, values: Values, year: int) -> None:
        """The replicates with the lowest and the highest of each."""
        for row in _extreme_rows(values):
            try:
                self._changed(values, row)
            except SpecError as error:
                raise self._error(year, str(error), row) from None

    def error_sizes(self, places: Sequence[str], given: Array, years: int) -> Array:
        """One key of an error as (year, replicate, element), from the first path that has it."""
        varied = [*self._drawn, *self._truth.uncertainty.trends]
        paths = [
            path
            for place in places
            for path in varied
            if re.fullmatch(re.escape(place) + r"(\.\d+)?", path)
        ]
        if not paths:
            return given[None, None]
        changes = any(path in self._truth.uncertainty.trends for path in paths)
        found = np.tile(given, (1 + years * changes, len(self._replicates), 1))
        for year, own in enumerate(found):
            values = self.values(year)
            for path in (path for path in reversed(paths) if path in values):
                columns = slice(None) if path in places else [int(path.rpartition(".")[2])]
                own[:, columns] = values[path].reshape(len(values[path]), -1)
        if drawn := {path: self._drawn[path] for path in paths if path in self._drawn}:
            self.validate(drawn, 0)
        return np.where(np.isnan(given), np.nan, found)

    def _error(self, year: int, cause: str, row: int | None = None) -> SpecError:
        if year:
            return SpecError(Problem(("uncertainty", "trends"), f"in year {year}, {cause}"))
        if row is not None:
            cure = "narrow it, or give `min` and `max`"
            cause = f"replicate {self._replicates[row]} draws an impossible value: {cause}; {cure}"
        key = "parameters" if self._truth.uncertainty.parameters else "samples"
        return SpecError(Problem(("uncertainty", key), cause))


def _are_batched(truth: Fishery, paths: Iterable[str]) -> bool:
    return all(path.removeprefix("model.") in truth.model.batched for path in paths)


def _extreme_rows(values: Values) -> list[int]:
    columns = [own.reshape(len(own), -1) for own in values.values()]
    extremes = [find(own, axis=0) for own in columns for find in (np.argmin, np.argmax)]
    return sorted({row for found in extremes for row in found.tolist()})


def _with_columns(spec: Any, values: Values) -> Model:
    def put(own: Any, keys: list[str], column: Array) -> Any:
        inner = put(getattr(own, keys[0]), keys[1:], column) if keys[1:] else column
        return own.model_copy(update={keys[0]: inner})

    for path, own in values.items():
        spec = put(spec, path.split(".")[1:], own.reshape(-1, 1))
    return spec


def rehearse(truth: Fishery, seed: int, replicates: int, years: int) -> list[Problem]:
    """Raise what would stop a run, such as an impossible draw. Gives what would have no effect."""
    if (key := (seed, replicates, years)) not in truth.checked:
        truth.dynamics.reference_points()
        _ = truth.quiet_start, truth.dynamics.sampled(Streams(seed, range(1)))
        with under("uncertainty", "past_observations"), as_problems():
            _ = truth.real_past
        drawn = truth.draw_parameters(Streams(seed, range(min(replicates, _DRAWS_REHEARSED))))
        rows = _extreme_rows(drawn) or [0]
        variation = Variation(truth, {path: own[rows] for path, own in drawn.items()}, rows)
        for year in sorted({0, *_turning_years(truth, years)}):
            variation.validate(variation.values(year), year)
            variation.dynamics(year)
        _rehearse_together(truth, drawn)
        with (
            warnings.catch_warnings(action="ignore", category=InputWarning),
            np.errstate(all="ignore"),
        ):
            truth.checked[key] = [*_idle_draws(truth, drawn), *_idle_trends(truth, years)]
    return truth.checked[key]


def _rehearse_together(truth: Fishery, drawn: Values) -> None:
    """Values that are each possible may be impossible together. All are built if that is cheap."""
    own = {path: x for path, x in drawn.items() if path.startswith(_IN_EQUATIONS)}
    if len(own) < 2 or not _are_batched(truth, own):
        return
    replicates = range(len(next(iter(own.values()))))
    for first in replicates[::_BUILT_TOGETHER]:
        part = slice(first, first + _BUILT_TOGETHER)
        Variation(truth, {path: x[part] for path, x in own.items()}, replicates[part]).dynamics(0)


def _turning_years(truth: Fishery, years: int) -> Iterator[int]:
    for trend in truth.uncertainty.trends.values():
        yield from np.clip(trend.knots(truth.calendar_start), 1, years).astype(int).tolist()


def _idle_draws(truth: Fishery, drawn: Values) -> Iterator[Problem]:
    for path, values in drawn.items():
        row = next((row for row in values if (row != truth.value_at(path)).any()), None)
        if row is None or not path.startswith(_IN_EQUATIONS):
            continue
        with suppress(ValueError):
            if same_numbers(
                truth.dynamics, changed(truth.as_written, [Override(path, row.tolist())]).dynamics
            ):
                keys = (
                    ("parameters", path) if path in truth.uncertainty.parameters else ("samples",)
                )
                yield Problem(("uncertainty", *keys), f"drawing {path} has no effect on this model")


def _idle_trends(truth: Fishery, years: int) -> Iterator[Problem]:
    for path, trend in truth.uncertainty.trends.items():
        keys, knots = ("uncertainty", "trends", path), trend.knots(truth.calendar_start)
        if len(knots) > 1 and not (knots[0] < years and knots[-1] > 1):
            yield Problem(
                (*keys, "years"), f"are outside the run's {years}, so it is level throughout"
            )
        elif path.startswith(_IN_EQUATIONS):
            alone = truth.as_written.uncertainty.model_copy(update={"trends": {path: trend}})
            own = Fishery.model_construct(
                model=truth.model, first_year=truth.first_year, uncertainty=alone
            )
            variation = Variation(own, {}, [0])
            later = (variation.dynamics(year) for year in set(_turning_years(truth, years)))
            usual = _first_steps(truth, truth.dynamics)
            if all(np.array_equal(_first_steps(truth, x), usual, equal_nan=True) for x in later):
                yield Problem(
                    keys, "has no effect; it may only set the start, or another key may overrule it"
                )


def _first_steps(truth: Fishery, dynamics: Dynamics) -> Array:
    """Everything that follows from the start, under light fishing and under far too much."""
    layout, found = truth.layout, []
    noise = {name: np.ones((2, size_of(source.elements))) for name, source in layout.noise.items()}
    for control, variable in layout.controls.items():
        state = {name: np.repeat(x, 2, axis=0) for name, x in truth.quiet_start.state.items()}
        for number in range(min(10 * layout.steps_per_year, 24)):
            action = np.array([[0.1], [1e15]]) * np.ones(variable.size)
            state, flows = dynamics.step(state, Step(number, control, action, noise, Tally(2)))
            found += [
                np.ravel(x)
                for x in (*flows.values(), *state.values(), *dynamics.measure(state).values())
            ]
    return np.concatenate(found)
