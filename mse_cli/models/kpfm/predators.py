"""The predators from one season to the next, with the young that wait to recruit."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse_cli.core.arrays import Array, ratio
from mse_cli.core.model import State
from mse_cli.models.kpfm.ecosystem import Ecosystem
from mse_cli.models.kpfm.season import SeasonRules


class Past(NamedTuple):
    """One step, by group."""

    season: int
    adults: Array
    fed: Array  # u


class Predators:
    """The state holds the adults as `predators`, and the young of N steps ago as `young_N`."""

    def __init__(self, system: Ecosystem, seasons: list[SeasonRules]) -> None:
        self._system, self._seasons = system, seasons
        # By age in steps, 1 for the groups that recruit then.
        self._recruiting = {lag: np.equal(system.lags, lag) * 1.0 for lag in set(system.lags)}
        self._oldest = max(system.lags, default=0)

    def before_the_start(self, rows: int) -> list[Past]:
        """As if the numbers had always been the initial ones."""
        system, ones = self._system, np.ones((rows, 1))
        N, seasons = ones * system.initial_predators(), len(system.seasons)
        u = [ones * system.initial_saturation(season) for season in system.seasons]
        return [
            Past(step % seasons, N, u[step % seasons]) for step in range(-max(self._oldest, 1), 0)
        ]

    def after(self, past: list[Past]) -> State:
        """The adults and the young that these steps leave."""
        state, J = {"predators": past[-1].adults}, self._system.juvenile_exponent
        for age in range(self._oldest):
            season, N, u = past[-1 - age]
            if (rules := self._seasons[season]).breeds:
                state[f"young_{age}"] = rules.young(N, u) * (past[-age].fed ** J if age else 1)
        return state

    def judged_anew(self, past: list[Past], earlier: Ecosystem) -> list[Past]:
        """The R model sets what was eaten in the past against the present QQmax."""
        pairs = zip(earlier.seasons, self._system.seasons, strict=True)
        factors = [ratio(old.max_consumption, new.max_consumption, 1) for old, new in pairs]
        return [own._replace(fed=own.fed * factors[own.season]) for own in past]

    def next(self, state: State, rules: SeasonRules, u: Array) -> State:
        """(9), with the recruits of (8)."""
        N, following = rules.survivors(state["predators"], u), {}
        for age in range(1, self._oldest + 1):
            if (young := state.get(f"young_{age - 1}")) is not None:
                young = self._after_first_season(young, u) if age == 1 else young
                if age in self._recruiting:
                    N += young * self._recruiting[age]
                if age < self._oldest:
                    following[f"young_{age}"] = young
        if rules.breeds:
            following["young_0"] = rules.young(N, u)
        return following | {"predators": N, "fed": u}

    def _after_first_season(self, young: Array, u: Array) -> Array:
        young, own = young.copy(), self._affected
        young[:, own] *= u[:, own] ** self._system.juvenile_exponent[..., own]
        return young

    @cached_property
    def _affected(self) -> slice:
        """Powers are slow, so the groups whose exponent is 0 are left out where they can be."""
        found = np.flatnonzero(np.atleast_2d(self._system.juvenile_exponent).any(axis=0))
        return slice(found[0], found[-1] + 1) if len(found) else slice(0)
