"""KPFM2 from one season to the next, and its history before management."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse_cli.core.arrays import Array, Indices, transform
from mse_cli.core.events import Event, Tally
from mse_cli.core.model import Dynamics, Start, State, Step
from mse_cli.core.uncertainty import Disturbance
from mse_cli.models._krill_units import assessed
from mse_cli.models.kpfm.ecosystem import Ecosystem, side_by_side
from mse_cli.models.kpfm.season import SeasonRules

SCARCE = Event("krill_scarce", "an area had less krill available than predators and fishery wanted")
CLOSED = Event("below_threshold", "a unit was not fished, being under its threshold density")
BOUNDED = Event("mortality_bounded", "a unit's krill mortality reached the model's bound of 100")
_GRAMS_IN_A_TONNE = 1e6


@dataclass(frozen=True)
class KpfmDynamics(Dynamics):
    """The state holds the units' krill of N steps ago as `krill_N`, and the young likewise."""

    system: Ecosystem
    taxa: tuple[tuple[str, int], ...]  # each one's name and number of groups
    history_steps: int
    recruitment_noise: Disturbance
    boundary_noise: Disturbance

    def start(self, replicates: int, noise: Mapping[str, Array]) -> Start:
        """The history has no noise, so it is run once unless the replicates' parameters differ."""
        start = self._history(replicates) if self.drawn else self._shared_history
        return Start(
            {name: np.repeat(x, replicates // len(x), axis=0) for name, x in start.state.items()},
            {
                name: np.broadcast_to(x, (len(x), replicates, x.shape[2]))
                for name, x in start.past.items()
            },
        )

    @cached_property
    def _shared_history(self) -> Start:
        return self._history(1)

    def _history(self, rows: int) -> Start:
        state, tally, records = self.initial_state(rows), Tally(rows), []
        no_catch = np.zeros((rows, self._units))
        for step in range(self.history_steps):
            records.append(self._animals(state))
            state = self.season(state, step, no_catch, tally)[0]
        past = (
            {name: np.array([r[name] for r in records]) for name in records[0]} if records else {}
        )
        return Start(state, past)

    def initial_state(self, rows: int) -> State:
        system, ones = self.system, np.ones((rows, 1))
        krill, predators = ones * system.initial_krill(), ones * system.initial_predators()
        fed = [ones * system.initial_saturation(season) for season in system.seasons]
        state = {
            "krill": krill,
            "predators": predators,
            "demand": ones * system.initial_demand(system.seasons[0])[:, : self._units],
            **dict.fromkeys(("fished", "recruitment_noise", "boundary_noise"), 0 * ones),
            **{f"krill_{age}": krill[:, : self._units] for age in range(system.krill_lag)},
        }
        for age in range(max(system.lags, default=0)):
            if (rules := self._rules[(-1 - age) % len(fed)]).breeds:
                young = rules.young(predators, fed[(-1 - age) % len(fed)])
                state[f"young_{age}"] = (
                    young * fed[-age % len(fed)] ** system.juvenile_exponent if age else young
                )
        return state

    def step(self, state: State, step: Step) -> tuple[State, State]:
        advised = step.action if step.advice is None else step.advice
        state = state | {"fished": np.maximum(state["fished"], advised.any(axis=1, keepdims=True))}
        factors = []
        for name, noise, source in (
            ("recruitment_noise", self.recruitment_noise, "recruitment"),
            ("boundary_noise", self.boundary_noise, "boundary_krill"),
        ):
            state[name] = noise.advance(state[name], step.noise[source])
            factors.append(noise.multiplier(state[name], step.number + 1))
        state, catch = self.season(
            state, self.history_steps + step.number, step.action, step.tally, *factors
        )
        return state, {"catch": catch}

    def season(
        self,
        state: State,
        step: int,
        tonnes: Array,
        tally: Tally,
        recruitment: Array | float = 1.0,
        boundary: Array | float = 1.0,
    ) -> tuple[State, Array]:
        """The next state and the catch. `step` counts from the start of the history."""
        system, units, rules = self.system, self._units, self._rules[step % len(self._rules)]
        krill, predators = state["krill"], state["predators"]
        if system.threshold_density.any():
            density = (krill * system.krill_weight / system.area)[:, :units]
            tally.add(CLOSED, closed := (density < system.threshold_density) & (tonnes > 0))
            tonnes = np.where(closed, 0, tonnes)
        feeding = rules.feed(krill, predators, tonnes / self._tonnes_each, state["fished"])
        tally.add(SCARCE, feeding.scarce)

        inside, bounded = rules.move(krill, feeding.removed)
        tally.add(BOUNDED, bounded)
        if rules.recruits_krill:
            parents = state[f"krill_{system.krill_lag - 1}"]
            inside += rules.krill_recruits(parents, _row(system.anomaly, step)) * recruitment
        outside = np.atleast_2d(_row(system.boundary_krill, step) * boundary)

        following = {
            name: state[name]
            for name in ("demand", "fished", "recruitment_noise", "boundary_noise")
        }
        following |= {
            f"krill_{age}": state[f"krill_{age - 1}"] for age in range(1, system.krill_lag)
        }
        following |= {"krill": side_by_side(inside, outside), "krill_0": inside}
        following |= self._next_predators(state, rules, feeding.ratio)
        if step % len(self._rules) == 0:
            following["demand"] = transform(rules.spread, following["predators"] * feeding.wanted)[
                :, :units
            ]
        return following, tonnes * feeding.fishery_share[:, :units]

    def _next_predators(self, state: State, rules: SeasonRules, fed: Array) -> State:
        predators, following = rules.survivors(state["predators"], fed), {}
        longest = max(self._recruiting, default=0)
        for age in range(1, longest + 1):
            if (young := state.get(f"young_{age - 1}")) is not None:
                young = self._after_first_season(young, fed) if age == 1 else young
                if age in self._recruiting:
                    predators += young * self._recruiting[age]
                if age < longest:
                    following[f"young_{age}"] = young
        if rules.breeds:
            following["young_0"] = rules.young(predators, fed)
        return following | {"predators": predators}

    def _after_first_season(self, young: Array, fed: Array) -> Array:
        """Powers are slow, so the groups to which feeding makes no difference are left out."""
        exponent, young = self.system.juvenile_exponent, young.copy()
        if len(affected := np.flatnonzero(np.atleast_2d(exponent).any(axis=0))):
            own = slice(affected[0], affected[-1] + 1)
            young[:, own] *= fed[:, own] ** exponent[..., own]
        return young

    def planned(self, advice: Array, step_number: int) -> Array:
        shares = self.system.catch_by_season
        return advice * shares[..., step_number % shares.shape[-2], :]

    def measure(self, state: State) -> State:
        system = self.system
        stock = state[f"krill_{system.krill_lag - 1}"] * self._tonnes_each
        past_catch = system.past_catch / _GRAMS_IN_A_TONNE
        return self._animals(state) | assessed(
            stock, state["demand"] * self._tonnes_each, past_catch
        )

    def _animals(self, state: State) -> State:
        found = {"krill": state["krill_0"]}
        by_unit = np.zeros((len(self.taxa), *found["krill"].shape))
        by_unit[self._taxon_of, :, self._homes] = state["predators"].T
        return found | {name: own for (name, _), own in zip(self.taxa, by_unit, strict=True)}

    @cached_property
    def _taxon_of(self) -> Indices:
        return np.repeat(np.arange(len(self.taxa)), np.array([n for _, n in self.taxa], np.intp))

    @cached_property
    def _rules(self) -> list[SeasonRules]:
        return [SeasonRules(self.system, season) for season in self.system.seasons]

    @cached_property
    def _recruiting(self) -> dict[int, Array]:
        """By age in steps, 1 for the groups that recruit then."""
        return {lag: np.equal(self.system.lags, lag) * 1.0 for lag in set(self.system.lags)}

    @cached_property
    def _homes(self) -> Indices:
        return np.array(self.system.homes, dtype=np.intp)

    @cached_property
    def _tonnes_each(self) -> Array:
        return self.system.krill_weight[..., : self._units] / _GRAMS_IN_A_TONNE

    @property
    def _units(self) -> int:
        return self.system.krill.shape[-1]


def _row(series: Array, step: int) -> Array:
    return series[..., min(step, series.shape[-2] - 1), :]
