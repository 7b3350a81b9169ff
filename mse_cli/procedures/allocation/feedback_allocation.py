"""Move catch away from units where krill or predators decline (Plaganyi & Butterworth 2006)."""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Count, Name, Positive, Problem, Share, Whole
from mse_cli.core.arrays import Array, Indices, Mask, known_mean, ratio
from mse_cli.core.data import Data
from mse_cli.core.events import Event
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Layout
from mse_cli.errors import unknown
from mse_cli.procedures.allocation.allocation import Allocation

SCALED_DOWN = Event("increases_scaled_down", "the pelagic units had less to give than was asked")


class FeedbackAllocation(Allocation):
    """An allocation whose shares follow the monitoring of each unit (equations 1 to 4)."""

    keeps_shares = True

    krill_index: Name | None = Field(None, description="By default, the model's stock.")
    predator_indices: list[Name] | None = Field(
        None, description="The lowest ratio in a unit counts. By default, all predators' numbers."
    )
    ignore: list[Name] = Field([], description="Units whose data the rule does without.")
    pelagic: list[Name] = Field(
        ["APPA", "SOPA", "SGPA"], description="The units that take up what the others give."
    )
    balance: Literal["pelagic", "all"] = Field(
        "pelagic", description="With `all`, every unit follows its data, and all are rescaled."
    )
    smoothing: Share = Field(0.5, description="Weight of the previous share (Delta).")
    lowest_ratio: Positive = Field(0.7, le=1, description="A lower ratio counts as this (r1).")
    highest_ratio: Positive = Field(1.1, ge=1, description="A higher ratio counts as this (r2).")
    max_change: Share = Field(0.1, description="Of a share, from one decision to the next.")
    surveys: Count = Field(3, description="The latest so many are set against the starting one.")
    waiting_years: Whole = Field(3, description="At the start, with no change.")

    def unused(self) -> Iterator[Problem]:
        yield from super().unused()
        yield from self.idle("pelagic", self.balance == "all", "with `balance: all`")

    def _indices(self, layout: Layout) -> tuple[str, list[str]]:
        predators = (
            list(layout.predators) if self.predator_indices is None else self.predator_indices
        )
        return self.krill_index or layout.stock, predators

    def observes(self, nominal: Fishery) -> list[str]:
        krill, predators = self._indices(nominal.layout)
        return list(dict.fromkeys([*super().observes(nominal), krill, *predators]))

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        yield from super().check(nominal)
        layout = nominal.layout
        control, (krill, predators) = layout.controls["catch"], self._indices(layout)
        for key, name in [("krill_index", krill), *(("predator_indices", x) for x in predators)]:
            if problems := list(layout.check_observable((key,), name)):
                yield from problems
            elif layout.variables[name].elements != control.elements:
                yield Problem((key,), f"{name} is not given for each unit")
        for key in ("ignore", "pelagic") if self.balance == "pelagic" else ("ignore",):
            for name in (x for x in getattr(self, key) if x not in control.element_names):
                yield Problem((key,), unknown("unit", name, control.element_names))

    def adjustment(self) -> Callable[[Data, Array], Array]:
        return self._adjusted

    def _adjusted(self, data: Data, shares: Array) -> Array:
        if data.year < self.waiting_years:
            return shares
        layout = data.nominal.layout
        units, (krill, predators) = layout.controls["catch"].element_names, self._indices(layout)
        lowest = np.full(shares.shape, np.nan)
        for name in predators:
            lowest = np.fmin(lowest, self.predator_ratio(data, name))
        ratios = np.array([self.recent_ratio(data, krill), lowest])
        ratios[..., np.isin(units, self.ignore)] = np.nan
        data.workings["krill_ratio"], data.workings["predator_ratio"] = ratios
        # The geometric mean of the kinds of index that a unit has.
        signal = np.exp(known_mean(np.log(np.clip(ratios, self.lowest_ratio, self.highest_ratio))))
        informed = ~np.isnan(signal)
        wanted = np.where(informed, self.smoothing + (1 - self.smoothing) * signal, 1)
        if self.balance == "all":
            return rescaled(shares, wanted, informed, self.max_change)
        given = self.given_shares(layout)
        pelagic = np.isin(units, self.pelagic) & (True if given is None else given > 0)
        pelagic &= (self.displaced == "none") | ~np.isin(units, layout.closed)
        change = np.clip(wanted - 1, -self.max_change, self.max_change) * shares
        shares, scaled_down = balanced_by(shares, change, pelagic)
        data.tally.add(SCALED_DOWN, scaled_down)
        return shares

    def predator_ratio(self, data: Data, name: str) -> Array:
        return self.recent_ratio(data, name)

    def recent_ratio(self, data: Data, name: str) -> Array:
        """Equations 2 and 3. NaN for a unit with no survey, or without the animal."""
        _, values = since_start(data, name)
        if len(values) <= self.surveys:
            data.require(name, self.surveys + 1)
        if len(values) < 2:
            return np.full(values.shape[1:], np.nan)
        return ratio(known_mean(values[1:][-self.surveys :]), values[0])


def since_start(data: Data, name: str) -> tuple[Indices, Array]:
    """The years and values of the last survey before management and of those since.

    Numbers swing with the seasons, so only surveys of one season are compared.
    """
    (steps, values), layout = data.series(name), data.nominal.layout
    alike = (steps - steps[-1:]) % layout.steps_per_year == 0
    before = np.searchsorted(steps[alike], int(layout.variables[name].is_state))
    chosen = np.flatnonzero(alike)[max(before - 1, 0) :]
    return (steps[chosen] - steps[chosen[:1]]) // layout.steps_per_year, values[chosen]


def balanced_by(shares: Array, change: Array, pelagic: Mask) -> tuple[Array, Mask]:
    """Apply the coastal changes; the pelagic units meet their sum equally, as far as each can."""
    if not pelagic.any():
        return shares, np.ones(len(shares), dtype=bool)
    change, pool = np.where(pelagic, 0, change), shares[:, pelagic]
    rises = np.maximum(change, 0).sum(axis=1, keepdims=True)
    room = np.where(pelagic, shares, np.maximum(-change, 0)).sum(axis=1, keepdims=True)
    change = np.where(change > 0, change * np.minimum(ratio(room, rises, 1), 1), change)
    owed, ordered = change.sum(axis=1, keepdims=True), np.sort(pool, axis=1)
    # The equal part that is left for the others once the k smallest have given all they have.
    parts = (owed - ordered.cumsum(axis=1) + ordered) / np.arange(pool.shape[1], 0, -1)
    adjusted = shares + change
    adjusted[:, pelagic] = np.maximum(pool - parts.max(axis=1, keepdims=True), 0)
    return adjusted, rises > room


def rescaled(shares: Array, wanted: Array, informed: Mask, max_change: float) -> Array:
    """Scale the wanted multipliers so that the total holds, with every one within its limit."""

    def scaled(factor: Array) -> Array:
        return shares * np.where(
            informed, np.clip(factor * wanted, 1 - max_change, 1 + max_change), 1
        )

    total = shares.sum(axis=1, keepdims=True)
    low, high = np.zeros_like(total), 2 / wanted.min(axis=1, keepdims=True)
    for _ in range(60):
        middle = (low + high) / 2
        short = scaled(middle).sum(axis=1, keepdims=True) < total
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return scaled(high)
