"""The Grym from one year to the next. Year 0 is not fished, and gives the survey."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse_cli.config.spec import SpecError
from mse_cli.core.arrays import Array
from mse_cli.core.events import Event
from mse_cli.core.model import Dynamics, Start, State, Step, as_drawn
from mse_cli.core.streams import Streams
from mse_cli.models.grym.recruits import MOST_TRIES, Proportions, basis, log_series, shapes
from mse_cli.models.grym.year import Calendar, Year

CAPPED = Event("f_capped", "the advice needed more than `max_f`, so less was caught")
CUT = Event("recruitment_cut", "the SSB was low enough to lower recruitment")


@dataclass(frozen=True)
class Ramp:
    """Each replicate draws its midpoint once."""

    lowest: Any
    highest: Any
    width: Any

    def drawn(self, streams: Streams | None, source: str) -> tuple[Any, Any]:
        share = streams.uniform(source, 1, 1)[0] if streams else 0.5
        return self.lowest + share * (self.highest - self.lowest), self.width


@dataclass(frozen=True)
class GrymDynamics(Dynamics):
    calendar: Calendar
    maturity: Ramp
    selectivity: Ramp
    # (M, CV) is fitted for each replicate, or else is a random row of these.
    proportions: Proportions | None
    mortality: Any
    cv: Any
    table: tuple[tuple[float, float], ...]
    past_recruits: Array  # given in place of draws, if any are
    future_recruits: Array
    cut_below: Any
    max_f: Any
    structures: int
    streams: Streams | None = None

    def sampled(self, streams: Streams) -> "GrymDynamics":
        fixed = all(np.all(x.lowest == x.highest) for x in (self.maturity, self.selectivity))
        if fixed and not (self.proportions or self.table or np.any(self.cv)):
            return self
        mortality, cv = self.mortality, self.cv
        if self.proportions:
            mortality, cv = self.proportions.pairs(streams).T[..., None]
            if np.isnan(mortality).any():
                raise SpecError.at(
                    "model.recruitment",
                    f"no M and CV give these proportions in {MOST_TRIES:,} tries",
                )
        elif self.table:
            rows = (streams.uniform("pair", 1, 1)[0, :, 0] * len(self.table)).astype(int)
            mortality, cv = np.array([self.table[row] for row in rows]).T[..., None]
        own = replace(self, mortality=mortality, cv=cv, streams=streams)
        as_drawn(own)
        return own

    def start(self, replicates: int, noise: Mapping[str, Array]) -> Start:
        recruits = self.past_recruits
        if not recruits.size:
            recruits = np.hstack([self._recruits(z) for z in noise["recruitment"]])
        numbers = np.ones((replicates, 1)) * recruits * self._year.unfished_decay
        none = np.zeros((replicates, 1))
        return Start(self._after(numbers, none) | {"unfished_ssb": self._unfished[0] + none})

    def step(self, state: State, step: Step) -> tuple[State, State]:
        year, given = self._year, self.future_recruits
        recruits = (
            given[..., step.number, None]
            if given.size
            else self._recruits(step.noise["recruitment"])
        )
        share = np.minimum(
            state["ssb"] / np.maximum(self.cut_below * state["unfished_ssb"], 1e-300), 1
        )
        numbers = np.hstack([recruits * share, state["survivors"][:, :-1]])
        if step.control == "catch":
            f, capped = year.f_for(numbers, step.action)
        else:
            f, capped = np.minimum(step.action, self.max_f), step.action > self.max_f
        step.tally.add(CUT, share < 1)
        step.tally.add(CAPPED, capped)
        flows = {
            "catch": year.catch(numbers, f),
            "fishing_mortality": f,
            "recruits": numbers[:, :1],
        }
        return state | self._after(numbers, f), flows

    def _after(self, numbers: Array, f: Array) -> State:
        year = self._year
        return {
            "ssb": year.value(year.spawners, numbers, f),
            "biomass": year.value(year.surveyed, numbers, f),
            "survivors": year.survivors(numbers, f),
        }

    def measure(self, state: State) -> State:
        return {name: state[name] for name in ("ssb", "biomass")}

    def reference_points(self) -> Mapping[str, Array]:
        found = {
            "unfished_ssb": self._unfished[0],
            "unfished_biomass": self._unfished[1],
            "natural_mortality": self.mortality,
            "recruitment_cv": self.cv,
        }
        return {k: np.reshape(x, (-1, 1)) if self.drawn else np.ravel(x) for k, x in found.items()}

    def _recruits(self, z: Array) -> Array:
        if self._log_recruits is None:
            return np.ones_like(z)
        return np.exp((basis(z[:, 0]) * self._log_recruits).sum(axis=1, keepdims=True))

    @cached_property
    def _log_recruits(self) -> Array | None:
        if not np.any(self.cv):
            return None
        return log_series(
            np.reshape(self.mortality, (-1, 1)), np.reshape(self.cv, (-1, 1)), self._ages
        )

    @cached_property
    def _year(self) -> Year:
        maturity = self.maturity.drawn(self.streams, "maturity")
        selectivity = self.selectivity.drawn(self.streams, "selectivity")
        return Year(self.calendar, self.mortality, maturity, selectivity, self.max_f)

    @cached_property
    def _unfished(self) -> Array:
        """SSB and biomass, as (2, replicate, 1): the medians of many random age structures."""
        year = self._year
        each = [x[..., 0] * year.unfished_decay for x in (year.spawners, year.surveyed)]
        per_recruit = np.stack(np.broadcast_arrays(*each), axis=1)
        if self.streams is None or not np.any(self.cv):
            return per_recruit.sum(axis=-1).T[..., None]
        generators, size = self.streams.generators("unfished"), (self._ages, self.structures)
        per_recruit = np.broadcast_to(per_recruit, (len(generators), 2, self._ages))
        cv = np.maximum(self.cv, 1e-9) + np.zeros((len(generators), 1))
        drawn = zip(
            generators,
            per_recruit,
            *np.broadcast_arrays(*shapes(self.mortality, cv, self._ages)),
            strict=True,
        )
        totals = [
            s * own @ (x.standard_gamma(alpha[0], size) / x.standard_gamma(beta[0], size))
            for x, own, s, alpha, beta in drawn
        ]
        return np.median(totals, axis=-1).T[..., None]

    @property
    def _ages(self) -> int:
        return self.calendar.length.shape[-2]
