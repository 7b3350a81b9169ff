"""The equilibria and the economic optimum of the stock. Equation numbers are Cifdaloz's."""

from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from mse_cli.core.arrays import Array
from mse_cli.core.layout import Quantity


@dataclass(frozen=True)
class Bioeconomics:
    """The stock grows at F(x) = x (c0 + c1 x + c2 x^2)."""

    c0: float
    c1: float
    c2: float
    carrying_capacity: float
    initial_biomass: float
    catchability: float
    max_effort: float
    price: float
    cost: float
    discount_rate: float

    def per_capita(self, x: Any) -> Any:
        return self.c0 + x * (self.c1 + self.c2 * x)

    def revenue(self, catch: Any, effort: Any) -> Any:
        return self.price * catch - self.cost * effort  # equation 6

    @cached_property
    def reference_points(self) -> dict[str, Array]:
        """With a row for each replicate, if any parameter is drawn."""
        columns = np.broadcast_arrays(*map(np.ravel, astuple(self)))
        points = [Bioeconomics(*row)._own_points() for row in zip(*columns, strict=True)]
        return {name: np.array([[own[name]] for own in points]) for name in points[0]}

    def _own_points(self) -> dict[str, float]:
        values = self._candidate_values()
        best = max(values, key=lambda x: values[x], default=np.nan)
        peak = -self.c1 / (2 * self.c2) if self.c2 else 0
        return {
            "unfished_biomass": self.carrying_capacity,
            "optimal_biomass": best,
            "optimal_effort": self.per_capita(best) / self.catchability,  # equation 16
            "optimal_catch": self.per_capita(best) * best,
            "critical_effort": self.per_capita(peak) / self.catchability,  # equation 5
            "max_effort": self.max_effort,
        }

    @property
    def _per_capita(self) -> Polynomial:
        return Polynomial([self.c0, self.c1, self.c2]).trim()

    @property
    def _growth_slope(self) -> Polynomial:
        return (self._per_capita * Polynomial([0, 1])).deriv()

    def _candidate_values(self) -> dict[float, float]:
        """The roots of equation 15 that the fleet can hold at a profit, with their values."""
        margin = Polynomial([-self.cost, self.price * self.catchability])
        condition = (
            self._growth_slope - self.discount_rate
        ) * margin + self.cost * self._per_capita
        return {
            x: self._value_of_holding(x)
            for x in _positive_roots(condition)
            if margin(x) > 0 and 0 < self.per_capita(x) <= self.catchability * self.max_effort
        }

    def _value_of_holding(self, level: float) -> float:
        """The discounted revenue of going to `level` as fast as possible, and staying for ever.

        Without discounting it is the yearly revenue there.
        """
        q, rate = self.catchability, self.discount_rate
        steady = (self.price * q * level - self.cost) * self.per_capita(level) / q
        if rate == 0:
            return steady
        effort = self.max_effort if self.initial_biomass > level else 0
        edges = np.linspace(self.initial_biomass, level, 4001)
        x = (edges[1:] + edges[:-1]) / 2
        with np.errstate(divide="ignore", invalid="ignore"):
            waits = np.diff(edges) / (x * (self.per_capita(x) - q * effort))
        if (waits < 0).any():  # the stock cannot get there
            return -np.inf
        discount = np.exp(-rate * np.concatenate([[0], np.nancumsum(waits)]))
        on_the_way = (self.price * q * x - self.cost) * effort * -np.diff(discount)
        return float((on_the_way.sum() + discount[-1] * steady) / rate)

    def analysis(self, effort: float | None, units: str, currency: str) -> list[Quantity]:
        points, q = self._own_points(), self.catchability
        x, u = points["optimal_biomass"], points["optimal_effort"]
        slopes = np.array([self._growth_slope(x) - q * u, -q * x])  # equation 19
        meaning = "dx/dt = a x + b u near the optimum"
        found = [Quantity("linearisation", slopes, meaning, "", ("a", "b"))]
        if len(values := self._candidate_values()) > 1:
            meaning = (
                "the optimality condition has several roots; the revenue of holding each, from "
                "the initial biomass, decides which is optimal"
            )
            roots = tuple(f"biomass {root:.6g}" for root in values)
            revenues = np.array([value if value > -np.inf else np.nan for value in values.values()])
            found.append(Quantity("revenue_by_root", revenues, meaning, currency, roots))
        effort = u if effort is None else effort
        return found + ([self._equilibria(effort, units)] if np.isfinite(effort) else [])

    def _equilibria(self, effort: float, units: str) -> Quantity:
        """Equation 4. Stability follows from the direction of change on either side."""
        net = self._per_capita - self.catchability * effort
        levels = np.array([0, *_positive_roots(net)])
        rising = net((levels + np.append(levels[1:], 2 * levels[-1] + 1)) / 2) > 0
        names = [f"extinct ({'unstable' if rising[0] else 'stable'})"]
        for index in range(1, len(levels)):
            place = "lower" if index < len(levels) - 1 else "upper"
            stable = rising[index - 1] and not rising[index]
            names.append(f"{place} ({'stable' if stable else 'unstable'})")
        meaning = f"biomass that stays constant at an effort of {effort:.6g}"
        return Quantity("equilibria", levels, meaning, units, tuple(names))


def _positive_roots(polynomial: Polynomial) -> list[float]:
    """In rising order. Rounding splits a double root, which counts once."""
    real = sorted(
        x.real for x in polynomial.roots().astype(complex).tolist() if abs(x.imag) <= 1e-7 * abs(x)
    )
    return [
        x for x, before in zip(real, [0.0, *real], strict=False) if x > max(before, 0) * 1.000001
    ]
