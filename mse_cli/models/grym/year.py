"""Growth, maturity and fishing within a year, reduced to power series in F.

Numbers at the point t are N exp(-M t - F Phi), and

    exp(-F Phi) = exp(-F/2) sum_j F^j (1/2 - Phi)^j / j!

So the sums over the year's points are made once, and serve every year and every catch.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import count
from math import factorial
from typing import Any

import numpy as np

from mse_cli.core.arrays import Array, Mask


@dataclass(frozen=True)
class Calendar:
    """By age and point of the year. Each window has the weights of its mean, or of its integral."""

    length: Array
    weight: Array
    spawning: tuple[int, int]
    survey: tuple[int, int]
    fishing: tuple[int, int]

    @property
    def steps(self) -> int:
        return self.length.shape[-1] - 1


def _trapezoid(points: int) -> Array:
    """Weights that add up to 1."""
    weights = np.r_[0.5, np.ones(points - 2), 0.5] if points > 1 else np.ones(1)
    return weights / weights.sum()


def _ramp(length: Array, midpoint: Any, width: Any) -> Array:
    return np.clip(0.5 + (length - _column(midpoint)) / _column(width), 0, 1)


def _column(value: Any) -> Array:
    return np.reshape(value, (-1, 1, 1))


class Year:
    """Tables are (replicate, age, power of F)."""

    def __init__(
        self,
        calendar: Calendar,
        mortality: Any,
        maturity: tuple[Any, Any],
        selectivity: tuple[Any, Any],
        max_f: Any,
    ) -> None:
        steps, (first, last) = calendar.steps, calendar.fishing
        points, self.max_f = np.arange(steps + 1), max_f
        effort = (first <= points) & (points <= last)
        exposure = effort / effort.mean() * _ramp(calendar.length, *selectivity)
        phi = (exposure.cumsum(axis=-1) - (exposure + exposure[..., :1]) / 2) / steps
        weight = calendar.weight * np.exp(-_column(mortality) * points / steps)
        self._mortality, self._phi = np.reshape(mortality, (-1, 1)), phi[..., -1].copy()
        # The number of terms must not depend on the batch, so it is that for the highest cap.
        reach = (0.5 + 1 / steps) * (1.5 if np.all(max_f <= 1.5) and not np.ndim(max_f) else 5)
        self._powers = np.arange(next(j for j in count(1) if reach**j / factorial(j) < 1e-12))

        def series(values: Array, window: tuple[int, int]) -> Array:
            own = slice(window[0], window[1] + 1)
            base = 0.5 - phi[..., own]
            term = values[..., own] * _trapezoid(base.shape[-1]) * np.ones_like(base)
            found = []
            for j in self._powers:
                found.append(term.sum(axis=-1) / factorial(j))
                term *= base
            return np.stack(found, axis=-1)

        self.yields = series(exposure * weight, (0, steps))
        self.spawners = series(_ramp(calendar.length, *maturity) * weight, calendar.spawning)
        self.surveyed = series(weight, calendar.survey)

    def value(self, table: Array, numbers: Array, f: Array) -> Array:
        return self._at(_summed(table, numbers), f)

    def _at(self, coefficients: Array, f: Array) -> Array:
        return np.exp(-f / 2) * (coefficients * f**self._powers).sum(axis=1, keepdims=True)

    def catch(self, numbers: Array, f: Array) -> Array:
        return f * self.value(self.yields, numbers, f)

    def f_for(self, numbers: Array, catch: Array) -> tuple[Array, Mask]:
        """And where it is capped. The yield is concave, so Newton's method rises to the root."""
        yields, most = _summed(self.yields, numbers), self.max_f + np.zeros_like(catch)
        raised = yields * (self._powers + 1)
        capped = most * self._at(yields, most) < catch
        f, active = np.where(capped, most, 0), ~capped & (catch > 0)
        for _ in range(60):
            if not active.any():
                break
            powers, damping = f**self._powers, np.exp(-f / 2)
            value = f * damping * (yields * powers).sum(axis=1, keepdims=True)
            slope = damping * (raised * powers).sum(axis=1, keepdims=True) - value / 2
            step = np.divide(catch - value, slope, out=np.zeros_like(f), where=active)
            f, active = np.minimum(f + step, most), abs(step) > 1e-7
        return f, capped

    def survivors(self, numbers: Array, f: Array) -> Array:
        return numbers * np.exp(-self._mortality - f * self._phi)

    @cached_property
    def unfished_decay(self) -> Array:
        """What is left of each class's recruits at the start of a year."""
        return np.exp(-self._mortality * np.arange(self._phi.shape[-1]))


def _summed(table: Array, numbers: Array) -> Array:
    return (numbers[:, None, :] @ table)[:, 0]
