"""One year of an age-structured stock, and the fishing history before management."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from mse_cli.config.spec import SpecError
from mse_cli.core.arrays import Array, Mask, ratio
from mse_cli.core.events import Event
from mse_cli.core.model import Dynamics, Start, State, Step, as_drawn
from mse_cli.core.solving import largest
from mse_cli.core.streams import Streams
from mse_cli.models.age_structured.assessed import Past, Recorded
from mse_cli.models.age_structured.building import YearChooser
from mse_cli.models.age_structured.curves import Curve
from mse_cli.models.age_structured.deviations import Deviations, one_of
from mse_cli.models.age_structured.equilibrium import Equilibria, per_recruit
from mse_cli.models.age_structured.lengths import LengthSampling
from mse_cli.models.age_structured.renewal import Renewal
from mse_cli.models.age_structured.stock import Stock, Year, total
from mse_cli.models.age_structured.views import requested

F_CAPPED = Event("f_capped", "the advice needed more than `max_f`, so less was caught")
HISTORY_CAPPED = Event("history_capped", "the stock could not give the catches of its history")
# The elements of the noise source `resampling`.
RESAMPLED = ("biology", "selectivity", "residual")


@dataclass(frozen=True)
class Resampled:
    """The stock under each pair of a year of biology and a year of selectivity."""

    stocks: Stock
    biologies: int
    selectivities: int
    mortality_multiplier: Any

    @cached_property
    def _chooser(self) -> YearChooser[Stock]:
        return YearChooser(self.stocks)

    def drawn(self, normal: Array) -> Stock:
        biology, selectivity = (
            one_of(self.biologies, normal[:, 0]),
            one_of(self.selectivities, normal[:, 1]),
        )
        stock = self._chooser(biology * self.selectivities + selectivity)
        return (
            stock
            if np.all(self.mortality_multiplier == 1)
            else stock.with_mortality(self.mortality_multiplier)
        )


@dataclass(frozen=True)
class Fished:
    """A history of F, of multiples of a reference point, or of catches."""

    values: Array
    base: str | None
    control: str
    deviations: Deviations


def flows_of(stock: Stock, numbers: Array, year: Year, f: Array) -> State:
    """The surveys are before their catchability and power."""
    landings = total(year.landings, stock.directed)
    return {
        "ssb": year.ssb,
        "biomass": year.biomass,
        "recruits": stock.by_age(numbers)[:, :1],
        "fishing_mortality": f,
        "catch": stock.catch(year) if stock.limit_on_total else landings,
        "landings": landings,
        "fleet_catch": year.landings + year.discards if stock.limit_on_total else year.landings,
        "discards": year.discards,
        **{survey.name: survey.vulnerable(year) for survey in stock.surveys},
    }


@dataclass(frozen=True)
class AgeDynamics(Dynamics):
    stock: Stock
    resampled: Resampled | None
    renewal: Renewal
    max_f: float
    index_of: str
    catchability: float
    lengths: LengthSampling | None
    areas: int
    initial_numbers: Array | None
    history: Fished | None
    assessed: tuple[Recorded, ...]
    past: Past | None
    asymptotic_length: float
    growth_rate: float
    ever_fished: bool = True

    @property
    def curve(self) -> Curve:
        return self.renewal.curve

    def sampled(self, streams: Streams) -> Dynamics:
        if (renewal := self.renewal.sampled(streams)) is self.renewal:
            return self
        return as_drawn(replace(self, renewal=renewal))

    def never_fished(self) -> Dynamics:
        history = self.history and replace(self.history, values=0 * self.history.values, base=None)
        resampled = self.resampled and replace(
            self.resampled, stocks=self.resampled.stocks.without_bycatch
        )
        numbers = self.initial_numbers if self.past else None
        unfished = replace(self, stock=self.stock.without_bycatch, resampled=resampled)
        return replace(unfished, history=history, initial_numbers=numbers, ever_fished=False)

    def start(self, replicates: int, noise: Mapping[str, Array]) -> Start:
        ones = np.ones((replicates, 1))
        if self.past:
            return self._after_assessment(self.past, ones, noise)
        history = self.history
        driven_by_f = history is not None and history.control == "effort"
        first_f = np.atleast_2d(self._history_values[..., :1]) if driven_by_f else np.zeros((1, 1))
        numbers = self.initial_numbers
        if numbers is None:
            each = per_recruit(self.stock, np.minimum(first_f, self.stock.highest_f(np.inf)))
            numbers = each.numbers * Equilibria(self.stock, self.curve).recruits(each)
        numbers = ones * numbers
        spawners = np.repeat(self.stock.ssb(numbers, first_f), max(self.renewal.lag - 1, 0), axis=1)
        state = {"numbers": numbers, "spawners": spawners, "deviation": 0 * ones}
        return (
            self._after_history(history, state, noise["recruitment"]) if history else Start(state)
        )

    def _after_history(self, history: Fished, state: State, normals: Array) -> Start:
        fished = []
        records, short = [], np.zeros(len(normals[0]), dtype=bool)
        # A history of F is taken as it is given.
        cap = self.max_f if history.control == "catch" else np.inf
        for year, normal in enumerate(normals):
            action = self._history_values[..., year : year + 1] + 0 * state["deviation"]
            f, capped = self._effort(self.stock, state, history.control, action, cap)
            fished.append((state["numbers"], f))
            state, flows = self._year(self.stock, state, f)
            self._recruit(
                self.stock,
                state,
                f,
                history.deviations.next(state["deviation"], normal, None, year),
            )
            records.append(flows)
            short |= capped[:, 0]
        # The deviation carries over, so it must be in units of the projection's sd.
        state["deviation"] = state["deviation"] * ratio(
            self.renewal.deviations.noise.sd, history.deviations.noise.sd, 0
        )
        past = {name: np.array([flows[name] for flows in records]) for name in records[0]}

        @cache
        def on_request(name: str) -> Array:
            return np.array(
                [requested(name, self.stock, self.stock.year(x, f), f) for x, f in fished]
            )

        return Start(state, past, {HISTORY_CAPPED: short} if short.any() else {}, on_request)

    def _after_assessment(self, assessment: Past, ones: Array, noise: Mapping[str, Array]) -> Start:
        past = {}
        for own in self.assessed:
            values = own.values[:, None] if own.values.ndim == 2 else own.values.swapaxes(0, 1)
            past[own.name] = values * ones
        past = self._observed(self.stock, past)
        numbers, lag, ssb = np.asarray(self.initial_numbers), self.renewal.lag, list(past["ssb"])
        if not self.ever_fished:
            numbers, ssb = assessment.never_fished(numbers, self.curve, lag)
        unknown, numbers = np.isnan(numbers).any(), ones * np.nan_to_num(numbers)
        now = self.stock.ssb(numbers, np.zeros((1, 1)))
        earlier = [now] * lag + [np.where(np.isnan(x), now, x) for x in ssb]
        spawners = np.hstack([now[:, :0], *earlier[len(earlier) - lag :]])
        state = {"numbers": numbers, "spawners": spawners, "deviation": 0 * ones}
        if unknown:
            f = past["fishing_mortality"][-1] * self.ever_fished
            self._recruit(
                self.stock, state, f, self._deviation(state, {k: x[0] for k, x in noise.items()}, 0)
            )
        else:
            state["spawners"] = spawners[:, 1:]

        def on_request(name: str) -> Array:
            own = requested(name, assessment.stock, assessment.year, np.ones((1, 1)))
            return np.broadcast_to(own[:, None], (len(own), len(ones), own.shape[1]))

        return Start(state, past, {}, on_request)

    @cached_property
    def _history_values(self) -> Array:
        assert self.history
        if self.history.base is None:
            return self.history.values
        base = self.reference_points()[self.history.base]
        if np.isnan(base).any():
            raise SpecError.at(
                "history.relative_to", f"{self.history.base} does not exist for this stock"
            )
        return self.history.values * base

    @cached_property
    def _noisy_years(self) -> Any:
        """Before year 0."""
        if self.history:
            return self.history.values.shape[-1] * (self.history.deviations.noise.sd > 0)
        return int(self.past is not None and np.isnan(np.asarray(self.initial_numbers)).any())

    def step(self, state: State, step: Step) -> tuple[State, State]:
        stock = self._stock_in(step)
        f, capped = self._effort(stock, state, step.control, step.action, self.max_f)
        step.tally.add(F_CAPPED, capped)
        state, flows = self._year(stock, state, f, step.wanted)
        # The recruits belong to the year in which they arrive.
        later = step.following if isinstance(step.following, AgeDynamics) else self
        deviation = later._deviation(state, step.noise, self._noisy_years + step.number)
        later._recruit(stock, state, f, deviation)
        return state, flows

    def _stock_in(self, step: Step) -> Stock:
        return self.resampled.drawn(step.noise["resampling"]) if self.resampled else self.stock

    def preview(self, state: State, step: Step) -> State:
        found = {"cohorts": state["numbers"]}
        if "ssb_ahead" in step.wanted:
            stock = self._stock_in(step)
            f = self._effort(stock, state, step.control, step.action, self.max_f)[0]
            found["ssb_ahead"] = stock.ssb(state["numbers"], f)
        return found

    def _effort(
        self, stock: Stock, state: State, control: str, action: Array, cap: float
    ) -> tuple[Array, Mask]:
        most = stock.highest_f(cap)
        if control == "catch":
            return stock.fishing_mortality(state["numbers"], action, most)
        return np.minimum(action, most), action > most

    def _year(
        self, stock: Stock, state: State, f: Array, wanted: Collection[str] = ()
    ) -> tuple[State, State]:
        """The next state still lacks its recruits."""
        year = stock.year(state["numbers"], f)
        flows = self._observed(stock, flows_of(stock, state["numbers"], year, f))
        flows["expected_recruits"] = self.curve.recruits(year.ssb)
        flows |= {
            x: requested(x, stock, year, f) for x in wanted if x not in ("cohorts", "ssb_ahead")
        }
        if self.lengths:
            flows["mean_length"] = self.lengths.mean(year)
        spawners = np.hstack([state["spawners"], year.ssb])
        return {
            "numbers": year.survivors,
            "spawners": spawners,
            "deviation": state["deviation"],
        }, flows

    def _observed(self, stock: Stock, flows: State) -> State:
        flows |= {survey.name: survey.index(flows[survey.name]) for survey in stock.surveys}
        flows["index"] = self.catchability * flows[self.index_of]
        return flows

    def _deviation(
        self, state: State, noise: Mapping[str, Array], year: Any
    ) -> tuple[Array, Array]:
        choice = noise["resampling"][:, 2:] if "resampling" in noise else None
        return self.renewal.deviations.next(state["deviation"], noise["recruitment"], choice, year)

    def _recruit(
        self, stock: Stock, state: State, f: Array, deviation: tuple[Array, Array]
    ) -> None:
        """Complete a new state (equations 5 and 6)."""
        # With no lag the parents are next year's spawners, before next year's F is known.
        parents = state["spawners"][:, :1] if self.renewal.lag else stock.ssb(state["numbers"], f)
        state["deviation"], factor = deviation
        state["numbers"][:, :: stock.ages] = (
            self.curve.recruits(parents) * factor * stock.recruit_shares
        )
        state["spawners"] = state["spawners"][:, 1:]

    def measure(self, state: State) -> State:
        numbers = state["numbers"]
        found = {"numbers": self.stock.by_age(numbers)}
        if self.areas > 1:
            spawning = (numbers * self.stock.fecundity).reshape(len(numbers), self.areas, -1)
            found["area_ssb"] = spawning.sum(axis=2)
        return found

    def expected(self) -> Dynamics:
        normal = Deviations(replace(self.renewal.deviations.noise, mean_one=False))
        return replace(self, resampled=None, renewal=replace(self.renewal, deviations=normal))

    def steady_state(self, stock: Array, control: str) -> tuple[State, Array]:
        """The control is negative above the unfished SSB, and NaN where no F holds this one."""
        equilibria = Equilibria(self.stock, self.curve)

        def ssb(f: Array) -> Array:
            each = per_recruit(self.stock, f)
            return each.ssb * equilibria.recruits(each)

        f = largest(lambda f: ssb(f) >= stock, self.stock.highest_f(self.max_f) + 0 * stock, 50)
        each = per_recruit(self.stock, f)
        recruits, spawners = (
            stock / each.ssb,
            np.repeat(stock, max(self.renewal.lag - 1, 0), axis=1),
        )
        action = recruits * each.catch if control == "catch" else f
        action = np.where(
            np.isclose(ssb(f), stock, 1e-6, 0), action, np.where(f > 0, np.nan, -stock)
        )
        return {
            "numbers": recruits * each.numbers,
            "spawners": spawners,
            "deviation": 0 * f,
        }, action

    def reference_points(self) -> dict[str, Array]:
        return self._reference_points

    @cached_property
    def _reference_points(self) -> dict[str, Array]:
        points = Equilibria(self.stock, self.curve).reference_points()
        first_capture = self.lengths.first_capture if self.lengths else np.nan
        given = {
            "max_effort": self.stock.highest_f(self.max_f),
            "reference_length": 0.75 * first_capture + 0.25 * self.asymptotic_length,
            "growth_rate": self.growth_rate,
        }
        return points | {name: np.reshape(value, (-1, 1)) for name, value in given.items()}
