"""How far one parameter can rise before each constraint fails, as in CCAMLR's decision rule."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mse_cli.config.spec import Range
from mse_cli.core.arrays import Array
from mse_cli.storage.tidy import Tidy


class Crossing(NamedTuple):
    value: float  # interpolated; infinite if it never fails, and NaN if it always does
    std_error: float
    last_passing: float


def crossing(x: Array, results: Sequence[tuple[float, float]], limits: Range) -> Crossing:
    """The first failure counts. The error is the statistic's over the curve's local slope."""
    (low, high), (values, errors) = limits.limits, np.transpose(results)
    passes = (low <= values) & (values <= high)
    if passes.all():
        return Crossing(np.inf, np.nan, x[-1])
    if not (first := int(passes.argmin())):
        return Crossing(np.nan, np.nan, np.nan)
    limit, last = high if values[first] > high else low, first - 1
    value = x[last] + (x[first] - x[last]) * (limit - values[last]) / (values[first] - values[last])
    error, ends = np.interp(value, x, errors), [last, first]
    # On a fine grid, the slope between neighbours is mostly noise.
    while abs(np.diff(values[ends])[0]) < 4 * error and ends != [0, len(x) - 1]:
        ends = [max(ends[0] - 1, 0), min(ends[1] + 1, len(x) - 1)]
    return Crossing(value, error * abs(np.diff(x[ends]) / np.diff(values[ends]))[0], x[last])


class Crossings:
    def __init__(
        self,
        parameter: str,
        x: Sequence[float],
        results: Sequence[Mapping[str, tuple[float, float]]],
        constraints: Mapping[str, Range],
    ) -> None:
        self._parameter, self._start, self._first = parameter.rpartition(".")[2], x[0], results[0]
        self._each = {
            name: crossing(np.array(x), [own[name] for own in results], limits)
            for name, limits in constraints.items()
        }
        self._binding = min(
            self._each, key=lambda name: np.nan_to_num(self._each[name].value, nan=-np.inf)
        )
        self._least = self._each[self._binding]
        # Nothing may be taken: that is an answer, not a failure of the search.
        self.is_zero = (
            self._start == 0
            and bool(np.isnan(self._least.value))
            and np.isfinite(results[0][self._binding][0])
        )

    def table(self) -> Tidy:
        rows = [
            (
                f"{self._parameter}{number}",
                name,
                *_shown(own),
                name == self._binding and not np.isinf(own.value),
            )
            for number, (name, own) in enumerate(self._each.items(), 1)
        ]
        least = Crossing(0.0, np.nan, np.nan) if self.is_zero else self._least
        rows.append((self._parameter, "all", *_shown(least), not np.isinf(least.value)))
        columns = ["quantity", "constraint", "value", "std_error", "last_passing", "binds"]
        return Tidy(columns, rows, f"The largest {self._parameter} under each constraint")

    def notes(self) -> Iterator[str]:
        parameter, least = self._parameter, self._least
        for name, own in self._each.items():
            if np.isinf(own.value):
                yield f"{name} holds over the whole range; widen it to find its limit."
            elif np.isnan(own.value):
                yield (
                    f"{name} fails even at {parameter} = {self._start:g}, where it is "
                    f"{self._first[name][0]:.3g}."
                )
        if self.is_zero:
            yield f"{parameter} = 0: {self._binding} binds."
        elif np.isfinite(least.value):
            yield f"{parameter} = {least.value:.4g} ± {least.std_error:.2g}: {self._binding} binds."
            for name, own in self._each.items():
                if name != self._binding and own.value - least.value < 2 * np.hypot(
                    own.std_error, least.std_error
                ):
                    yield f"The limit under {name} is within Monte Carlo error of that."
            if least.last_passing == self._start:
                yield "That is within the grid's first step; narrow the range to be sure of it."


def _shown(own: Crossing) -> list[float]:
    return [float(x) if np.isfinite(x) else np.nan for x in own]
