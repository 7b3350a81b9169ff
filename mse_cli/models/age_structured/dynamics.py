"""One year of an age-structured stock, and the fishing history before management."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse_cli.config.spec import SpecError
from mse_cli.core.arrays import Array, ratio
from mse_cli.core.events import Event
from mse_cli.core.model import Dynamics, Start, State, Step
from mse_cli.core.uncertainty import Disturbance
from mse_cli.models.age_structured.equilibrium import Equilibria, per_recruit
from mse_cli.models.age_structured.recruitment import Curve
from mse_cli.models.age_structured.stock import Stock, survive, total

F_CAPPED = Event("f_capped", "the advice needed more than `max_f`, so less was caught")


@dataclass(frozen=True)
class LengthSampling:
    """By age: the landed selectivity times the share above the length of first capture."""

    first_capture: float
    counted: Array
    counted_length: Array  # the same, times the mean length of those fish


@dataclass(frozen=True)
class AgeDynamics(Dynamics):
    stock: Stock
    curve: Curve
    first_age: int
    max_f: float
    index_of: str
    catchability: float
    lengths: LengthSampling | None
    initial_numbers: Array | None
    history: Array  # by year: F, or its multiples of `history_base`
    history_base: str | None
    history_noise: Disturbance
    noise: Disturbance
    assessed: tuple[tuple[str, tuple[float, ...]], ...]  # an assessment's past, by variable
    asymptotic_length: float
    growth_rate: float

    def start_unfished(self, replicates: int, noise: Mapping[str, Array]) -> Start:
        never = replace(self, history=0 * self.history, history_base=None, initial_numbers=None)
        return never.start(replicates, noise)

    def start(self, replicates: int, noise: Mapping[str, Array]) -> Start:
        ones, history = np.ones((replicates, 1)), self.history_f
        years = history.shape[-1]
        first_f = history[..., :1] if years else np.zeros((1, 1))
        numbers = self.initial_numbers
        if numbers is None:
            each = per_recruit(self.stock, np.atleast_2d(first_f))
            numbers = each.numbers * Equilibria(self.stock, self.curve).recruits(each)
        numbers = ones * numbers
        spawners = np.repeat(self.stock.ssb(numbers, first_f), max(self.first_age - 1, 0), axis=1)
        past = {name: np.array(values)[:, None, None] * ones for name, values in self.assessed}
        if past:
            past["index"] = self.catchability * past[self.index_of]
            if known := min(len(past["ssb"]), spawners.shape[1]):
                spawners[:, -known:] = past["ssb"][-known:, :, 0].T
        state = {"numbers": numbers, "spawners": spawners, "deviation": 0 * ones}
        records = []
        for year in range(years):
            f = ones * history[..., year : year + 1]
            state, flows = self._year(
                state, f, self.history_noise, noise["recruitment"][year], year
            )
            records.append(flows)
        if records:
            past = {name: np.array([flows[name] for flows in records]) for name in records[0]}
        # The deviation carries over, so it must be in units of the projection's sd.
        state["deviation"] = state["deviation"] * ratio(self.noise.sd, self.history_noise.sd, 0)
        return Start(state, past)

    @cached_property
    def history_f(self) -> Array:
        if self.history_base is None or not self.history.size:
            return self.history
        base = self.reference_points()[self.history_base]
        if np.isnan(base).any():
            raise SpecError.at(
                "history.relative_to", f"{self.history_base} does not exist for this stock"
            )
        return self.history * base

    def step(self, state: State, step: Step) -> tuple[State, State]:
        if step.control == "catch":
            f, capped = self.stock.fishing_mortality(state["numbers"], step.action, self.max_f)
        else:
            f, capped = np.minimum(step.action, self.max_f), step.action > self.max_f
        step.tally.add(F_CAPPED, capped)
        noisy_years = self.history.shape[-1] * self.history_noise.sd.any() + step.number
        return self._year(state, f, self.noise, step.noise["recruitment"], noisy_years)

    def _year(
        self, state: State, f: Array, noise: Disturbance, normal: Array, noisy_years: int
    ) -> tuple[State, State]:
        stock, numbers = self.stock, state["numbers"]
        following, mean_numbers = survive(numbers, stock.natural_mortality + f * stock.selectivity)
        spawning = stock.spawning_weights(numbers, f)
        ssb = total(spawning, stock.maturity)
        landings = f * np.vecdot(stock.landed, mean_numbers[:, None])
        flows = {
            "ssb": ssb,
            "biomass": spawning.sum(axis=1, keepdims=True),
            "recruits": numbers[:, :1],
            "expected_recruits": self.curve.recruits(ssb),
            "fishing_mortality": f,
            "catch": landings.sum(axis=1, keepdims=True),
            "fleet_catch": landings,
            "discards": f * np.vecdot(stock.discarded, mean_numbers[:, None]),
        }
        flows["index"] = self.catchability * flows[self.index_of]
        if lengths := self.lengths:
            count = total(mean_numbers, lengths.counted)
            mean = ratio(total(mean_numbers, lengths.counted_length), count)
            flows["mean_length"] = np.where(count > 1e-290, mean, lengths.first_capture)

        spawners = np.hstack([state["spawners"], ssb])
        # Recruits of age 0 come from next year's spawners, before next year's F is known.
        parents = spawners[:, :1] if self.first_age else stock.ssb(following, f)
        deviation = noise.advance(state["deviation"], normal)
        following[:, :1] = self.curve.recruits(parents) * noise.multiplier(
            deviation, noisy_years + 1
        )
        return {"numbers": following, "spawners": spawners[:, 1:], "deviation": deviation}, flows

    def measure(self, state: State) -> State:
        return {"numbers": state["numbers"]}

    def reference_points(self) -> dict[str, Array]:
        return self._reference_points

    @cached_property
    def _reference_points(self) -> dict[str, Array]:
        points = Equilibria(self.stock, self.curve).reference_points()
        first_capture = self.lengths.first_capture if self.lengths else np.nan
        given = {
            "max_effort": self.max_f,
            "reference_length": 0.75 * first_capture + 0.25 * self.asymptotic_length,
            "growth_rate": self.growth_rate,
        }
        return points | {name: np.reshape(value, (-1, 1)) for name, value in given.items()}
