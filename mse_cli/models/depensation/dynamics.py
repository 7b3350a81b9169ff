"""Equations 3, 6 and 7 of Cifdaloz 2022, integrated over one step by the Runge-Kutta method."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.events import Event
from mse_cli.core.model import Dynamics, Start, State, Step
from mse_cli.core.uncertainty import Disturbance
from mse_cli.models.depensation.economics import Bioeconomics

EFFORT_CAPPED = Event("effort_capped", "the fleet could not exert more than its greatest effort")

# Effort and catch over one substep: their means, and their means discounted to its start.
_Flows = tuple[Array, Array, Array, Array]


class _Integrator:
    """One substep. A run has thousands, so everything constant is worked out once."""

    def __init__(self, stock: Bioeconomics, duration: float) -> None:
        # NumPy multiplies by an array with no axes faster than by a float.
        self.stock = Bioeconomics(*map(np.asarray, astuple(stock)))  # type: ignore[arg-type]
        self._whole, self._half, self._sixth = (np.asarray(duration / n) for n in (1, 2, 6))
        decay = np.exp(-stock.discount_rate * duration / 2)
        self._weights = [np.asarray(weight) for weight in (1 / 6, 1 / 3, decay / 3, decay**2 / 6)]
        self._mean_discount = np.asarray((1 + 4 * decay + decay**2) / 6)

    def hold_effort(self, x: Array, effort: Array) -> tuple[Array, _Flows]:
        stock = self.stock
        mortality = stock.catchability * effort
        c0, c1, c2 = stock.c0 - mortality, stock.c1, stock.c2
        x, stages = self._advance(x, lambda x: x * (c0 + x * (c1 + c2 * x)))
        mean, discounted = self._means(stages)
        return x, (effort, effort * self._mean_discount, mortality * mean, mortality * discounted)

    def hold_catch(self, x: Array, wanted: Array) -> tuple[Array, _Flows]:
        stock = self.stock

        def catch(x: Array) -> Array:
            return np.minimum(wanted, stock.catchability * stock.max_effort * x)

        x, stages = self._advance(x, lambda x: x * stock.per_capita(x) - catch(x))
        efforts = [catch(at) / (stock.catchability * np.maximum(at, 1e-300)) for at in stages]
        return x, (*self._means(efforts), *self._means(list(map(catch, stages))))

    def _advance(self, x: Array, slope: Callable[[Array], Array]) -> tuple[Array, list[Array]]:
        k1 = slope(x)
        k2 = slope(x2 := x + self._half * k1)
        k3 = slope(x3 := x + self._half * k2)
        k4 = slope(x4 := x + self._whole * k3)
        middle = k2 + k3
        return x + self._sixth * (k1 + middle + middle + k4), [x, x2, x3, x4]

    def _means(self, stages: Sequence[Array]) -> tuple[Array, Array]:
        sixth, third, discounted_third, discounted_sixth = self._weights
        first, middle, last = sixth * stages[0], stages[1] + stages[2], stages[3]
        mean = first + third * middle + sixth * last
        return mean, first + discounted_third * middle + discounted_sixth * last


@dataclass(frozen=True)
class DepensationDynamics(Dynamics):
    stock: Bioeconomics
    steps_per_year: int
    substeps: int
    noise: Disturbance

    def start(self, replicates: int, noise: Mapping[str, Array]) -> Start:
        return Start({"biomass": np.ones((replicates, 1)) * self.stock.initial_biomass})

    def step(self, state: State, step: Step) -> tuple[State, State]:
        integrator, x, h = (
            self._integrator,
            state["biomass"],
            1 / self.steps_per_year / self.substeps,
        )
        stock = integrator.stock
        if step.control == "effort":
            step.tally.add(EFFORT_CAPPED, step.action > stock.max_effort)
            action = np.minimum(step.action, stock.max_effort)
        else:
            step.tally.add(EFFORT_CAPPED, step.action > stock.catchability * stock.max_effort * x)
            action = step.action
        advance = integrator.hold_effort if step.control == "effort" else integrator.hold_catch
        parts = []
        for number in range(step.number * self.substeps, (step.number + 1) * self.substeps):
            x, (effort, early_effort, catch, early_catch) = advance(x, action)
            discount = h * np.exp(-self.stock.discount_rate * number * h)
            parts.append((effort, catch, discount * stock.revenue(early_catch, early_effort)))
        effort, catch, discounted = parts[0]
        if self.substeps > 1:
            effort, catch, discounted = np.sum(parts, axis=0)
            effort, catch = effort / self.substeps, catch / self.substeps
        if self._spread is not None:
            shift = self._spread**2 / 2 if self.noise.mean_one else 0
            x = x * np.exp(self._spread * step.noise["biomass"] - shift)
        return {"biomass": x}, {
            "effort": effort,
            "catch": catch,
            "revenue": stock.revenue(catch, effort),
            "discounted_revenue": discounted,
        }

    @cached_property
    def _integrator(self) -> _Integrator:
        return _Integrator(self.stock, 1 / self.steps_per_year / self.substeps)

    @cached_property
    def _spread(self) -> Array | None:
        return self.noise.sd / np.sqrt(self.steps_per_year) if self.noise.sd.any() else None

    def steady_state(self, stock: Array, control: str) -> tuple[State, Array]:
        mortality = self.stock.per_capita(stock)
        held = mortality / self.stock.catchability if control == "effort" else mortality * stock
        return {"biomass": stock}, held

    def reference_points(self) -> dict[str, Array]:
        return self.stock.reference_points
