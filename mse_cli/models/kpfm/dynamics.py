"""KPFM2 from one season to the next, and its history. Equations are numbered as in the manual."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse_cli.core.arrays import Array, Indices, ratio
from mse_cli.core.events import Event, Tally
from mse_cli.core.layout import Elements
from mse_cli.core.model import Dynamics, Start, State, Step, as_drawn
from mse_cli.core.uncertainty import Disturbance
from mse_cli.models._krill_units import assessed, assessed_variables
from mse_cli.models.kpfm.ecosystem import Ecosystem, side_by_side
from mse_cli.models.kpfm.predators import Past, Predators
from mse_cli.models.kpfm.season import SeasonRules

SCARCE = Event("krill_scarce", "an area had less krill available than predators and fishery wanted")
CLOSED = Event("below_threshold", "a unit was not fished, being under its threshold density")
BOUNDED = Event("mortality_bounded", "a unit's krill mortality reached the model's bound of 100")
_GRAMS_IN_A_TONNE = 1e6
_DERIVED = ("krill_weight", "krill_biomass", *assessed_variables(Elements("unit", ())))


@dataclass(frozen=True)
class KpfmDynamics(Dynamics):
    """The state holds all areas' `krill`, and the units' of N steps ago as `krill_N`.

    With growth potential it also holds each area's `weight`, and the `allocated_weight` at which
    the standing advice was turned into numbers.
    """

    system: Ecosystem
    past_system: Ecosystem | None  # that of the history, if it differs
    growth: Array | None  # (step, area)
    taxa: tuple[tuple[str, int], ...]  # each one's name and number of groups
    history_steps: int
    recruitment_noise: Disturbance
    boundary_noise: Disturbance

    def step(self, state: State, step: Step) -> tuple[State, State]:
        advice = step.action if step.advice is None else step.advice
        carried = {
            "fished": np.maximum(state["fished"], advice.any(axis=1, keepdims=True)),
            "krill_before": state["krill_0"],
        }
        luck = []
        for source, noise in (
            ("recruitment", self.recruitment_noise),
            ("boundary_krill", self.boundary_noise),
        ):
            key = f"{source}_noise"
            carried[key] = noise.advance(state[key], step.noise[source])
            luck.append(noise.multiplier(carried[key], step.number + 1))
        allocated_weight = self._weight(state)[..., : self._units]
        if self.growth is not None:
            if not step.is_renewed:
                allocated_weight = state["allocated_weight"]
            carried["allocated_weight"] = allocated_weight
            carried["weight"] = self._weight(state) * _row(self.growth, step.number)  # (10)
        wanted = step.action / (allocated_weight / _GRAMS_IN_A_TONNE)
        following, share = self.season(
            state | carried, self.history_steps + step.number, wanted, step.tally, *luck
        )
        if self.growth is not None:
            share = share * carried["weight"][..., : self._units] / allocated_weight
        return carried | following, {"catch": step.action * share}

    def season(
        self,
        state: State,
        step: int,
        catch: Array,
        tally: Tally,
        recruitment: Array | float = 1.0,
        boundary: Array | float = 1.0,
    ) -> tuple[State, Array | float]:
        """The next state, and the share of the numbers in `catch` that is taken.

        `step` counts from the start of the history.
        """
        system, units, rules = self.system, self._units, self._rules[step % len(self._rules)]
        K, w = state["krill"], self._weight(state)
        is_open: Any = 1.0
        if system.threshold_density.any():
            is_open = (K * w / system.area)[:, :units] >= system.threshold_density
            tally.add(CLOSED, (catch > 0) > is_open)
            catch = catch * is_open
        feeding = rules.feed(K, w, state["predators"], catch, state["fished"])
        moved = rules.move(K, feeding.removed)
        tally.add(SCARCE, feeding.scarce)
        tally.add(BOUNDED, moved.bounded)

        inside = moved.krill
        if rules.recruits_krill:
            parents = state[f"krill_{system.krill_lag - 1}"]
            inside += rules.krill_recruits(parents, _row(system.anomaly, step)) * recruitment
        outside = np.atleast_2d(_row(system.boundary_krill, step) * boundary)

        following = {"krill": side_by_side(inside, outside), "krill_0": inside}
        following |= {
            f"krill_{age}": state[f"krill_{age - 1}"] for age in range(1, system.krill_lag)
        }
        following |= self._predators.next(state, rules, feeding.ratio)
        following |= {name: state[name] for name in ("demand", "fished")}
        if step % len(self._rules) == 0:
            following["demand"] = rules.demand(following["predators"] * feeding.wanted)[:, :units]
        if "weight" in state:  # (11)
            w = np.atleast_2d(w)
            brought = rules.arrivals(moved.mean * w) - rules.arrivals(moved.mean) * w[:, :units]
            following["weight"] = side_by_side(
                w[:, :units] + ratio(brought, inside, 0), w[:, units:]
            )
        return following, feeding.catch_share * is_open

    def planned(self, advice: Array, step_number: int) -> Array:
        shares = self.system.catch_by_season
        return advice * shares[..., step_number % shares.shape[-2], :]

    def measure(self, state: State) -> State:
        """The first assessment is of the oldest state held. Later ones take their total from the
        present state, and their shares from the one before."""
        weight = self._weight(state)[..., : self._units]
        tonnes, oldest = weight / _GRAMS_IN_A_TONNE, state[f"krill_{self.system.krill_lag - 1}"]
        biomass, stock = state["krill_0"] * tonnes, state.get("krill_before", oldest) * tonnes
        total = biomass if "krill_before" in state else stock
        past_catch = self.system.past_catch / _GRAMS_IN_A_TONNE
        found = assessed(stock, state["demand"] * tonnes, past_catch, total)
        found |= {"krill_weight": np.broadcast_to(weight, biomass.shape), "krill_biomass": biomass}
        return found | self._animals(state)

    def measure_sparing(self, state: State, spared: Collection[str]) -> State:
        return self._animals(state) if all(x in spared for x in _DERIVED) else self.measure(state)

    def unforced(self) -> "KpfmDynamics":
        return self._with(growth=None)

    def start(self, replicates: int, noise: Mapping[str, Array]) -> Start:
        """The history has no noise, so it is run once unless the replicates' parameters differ."""
        start = self._history(replicates) if self.drawn else self._shared_history
        state = {
            name: np.repeat(x, replicates // len(x), axis=0) for name, x in start.state.items()
        }
        state |= dict.fromkeys(
            ("recruitment_noise", "boundary_krill_noise"), np.zeros((replicates, 1))
        )
        past = {
            k: np.broadcast_to(x, (len(x), replicates, x.shape[2])) for k, x in start.past.items()
        }
        return Start(state, past)

    @cached_property
    def _shared_history(self) -> Start:
        return self._history(1)

    def _history(self, rows: int) -> Start:
        earlier, no_catch = self.in_history(), np.zeros((rows, self._units))
        state, tally, records = earlier.initial_state(rows), Tally(rows), []
        fed = earlier._predators.before_the_start(rows)
        for step in range(self.history_steps):
            records.append(self._animals(state))
            state = earlier.season(state, step, no_catch, tally)[0]
            fed = [*fed[1:], Past(step % len(self._rules), state["predators"], state["fed"])]
        if self.past_system:  # the young that are still waiting recruit by the new values
            state = {name: x for name, x in state.items() if not name.startswith("young_")}
            state |= self._predators.after(self._predators.judged_anew(fed, self.past_system))
        past = {name: np.array([x[name] for x in records]) for name in (records or [{}])[0]}
        if past:
            weight = self.system.krill_weight[..., : self._units] + 0 * past["krill"]
            past |= {
                "krill_weight": weight,
                "krill_biomass": past["krill"] * weight / _GRAMS_IN_A_TONNE,
            }
        return Start(state, past)

    def in_history(self) -> "KpfmDynamics":
        return self._with(system=self.past_system) if self.past_system else self

    def initial_state(self, rows: int) -> State:
        system, ones = self.system, np.ones((rows, 1))
        krill = ones * system.initial_krill()
        return self._predators.after(self._predators.before_the_start(rows)) | {
            "krill": krill,
            "demand": ones * system.initial_demand(system.seasons[0])[:, : self._units],
            "fished": 0 * ones,
            **{f"krill_{age}": krill[:, : self._units] for age in range(system.krill_lag)},
        }

    def _with(self, **changes: Any) -> "KpfmDynamics":
        other = replace(self, **changes)
        if self.drawn:
            as_drawn(other)
        return other

    def _weight(self, state: State) -> Array:
        return state.get("weight", self.system.krill_weight)

    def _animals(self, state: State) -> State:
        found = {"krill": state["krill_0"]}
        by_unit = np.zeros((len(self.taxa), *found["krill"].shape))
        by_unit[self._places[0], :, self._places[1]] = state["predators"].T
        return found | {name: own for (name, _), own in zip(self.taxa, by_unit, strict=True)}

    @cached_property
    def _places(self) -> tuple[Indices, Indices]:
        """Each group's taxon and unit."""
        counts = np.array([count for _, count in self.taxa], np.intp)
        return np.repeat(np.arange(len(counts)), counts), np.array(self.system.homes, np.intp)

    @cached_property
    def _rules(self) -> list[SeasonRules]:
        return [SeasonRules(self.system, season) for season in self.system.seasons]

    @cached_property
    def _predators(self) -> Predators:
        return Predators(self.system, self._rules)

    @property
    def _units(self) -> int:
        return self.system.krill.shape[-1]


def _row(series: Array, step: int) -> Array:
    return series[..., min(step, series.shape[-2] - 1), :]
