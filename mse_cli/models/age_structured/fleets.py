"""Fleets: what each selects, keeps and throws back."""

from collections.abc import Mapping
from dataclasses import replace
from math import erfc
from typing import Annotated

import numpy as np
from pydantic import Discriminator, Field, Tag

from mse_cli.config.spec import (
    Each,
    NonNegative,
    Problem,
    Share,
    Spec,
    SpecError,
    check_length,
    refuse,
)
from mse_cli.core.arrays import each
from mse_cli.errors import unknown
from mse_cli.models.age_structured.dynamics import LengthSampling
from mse_cli.models.age_structured.life_history import DoubleNormal
from mse_cli.models.age_structured.stock import AtAge, FleetAtAge, Stock

_Selectivity = Annotated[
    Annotated[list[NonNegative], Tag("<list>")] | Annotated[DoubleNormal, Tag("<table>")],
    Discriminator(lambda value: "<list>" if isinstance(value, list) else "<table>"),
]


class Fleet(Spec):
    """All fleets change their effort in the same proportion to meet the catch limit."""

    effort: NonNegative = Field(1.0, description="Relative to the other fleets'.")
    selectivity: _Selectivity | None = Field(
        None, description="A list by age, or a double normal. By default, the stock's."
    )
    retention: Each[Share] | None = Field(
        None, description="The share kept, or a list by age. The rest is discarded and dies."
    )


def with_fleets(stock: AtAge, fleets: Mapping[str, Fleet], default_peak: float | None) -> AtAge:
    """`fleets` change a table's named fleets, or divide its only one."""
    named, size = list(stock.fleets) != ["fleet"], len(stock.ages)
    found = dict(stock.fleets) if named or not fleets else {}
    # Only the ratios of the efforts count: they share out one fleet's F, or average 1.
    efforts = [fleets[name].effort if name in fleets else 1.0 for name in {**found, **fleets}]
    if not (unit := sum(efforts) / (len(efforts) if named else 1)):
        raise SpecError.at("", "needs an `effort` above zero")
    for name, fleet in fleets.items():
        refuse(p for key, values in fleet for p in check_length((name, key), values, size, "age"))
        base = stock.fleets.get(name if named else "fleet")
        if isinstance(fleet.selectivity, DoubleNormal):
            if fleet.selectivity.peak_age is None and default_peak is None:
                raise SpecError(Problem((name, "selectivity"), "needs `peak_age`"))
            selectivity = fleet.selectivity.at(np.array(stock.ages, float), default_peak or 0)
        elif fleet.selectivity is not None:
            selectivity = np.array(fleet.selectivity)
        elif base:
            selectivity = base.selectivity
        else:
            raise SpecError(Problem((name,), unknown("fleet", name, stock.fleets)))
        inherited = base.retention if base else 1
        retention = each(inherited if fleet.retention is None else fleet.retention, size)
        found[name] = FleetAtAge(fleet.effort * selectivity, retention)
    found = {name: replace(own, selectivity=own.selectivity / unit) for name, own in found.items()}
    return replace(stock, fleets=found)


def fished_stock(stock: AtAge) -> Stock:
    partial = np.array([fleet.selectivity for fleet in stock.fleets.values()])
    retention = np.array([fleet.retention for fleet in stock.fleets.values()])
    if stock.mean_f_ages:
        first, last = (stock.ages.index(age) for age in stock.mean_f_ages)
        if not (scale := partial.sum(axis=0)[first : last + 1].mean()):
            raise SpecError.at("mean_f_ages", "no fleet catches fish of these ages")
        partial = partial / scale
    if not (partial * retention * stock.catch_weight).any():
        raise SpecError.at("", "no fleet lands any fish")
    return Stock(
        natural_mortality=stock.natural_mortality,
        maturity=stock.maturity,
        weight=stock.weight,
        selectivity=partial.sum(axis=0),
        landed=partial * retention * stock.catch_weight,
        discarded=partial * (1 - retention) * stock.discard_weight,
        natural_before_spawning=each(stock.before_spawning[0], len(stock.ages)),
        fishing_before_spawning=each(stock.before_spawning[1], len(stock.ages)),
    )


def length_sampling(stock: AtAge, first_capture: float | None, cv: float) -> LengthSampling | None:
    """Lengths at one age are normal, so that the mean changes smoothly with the threshold."""
    if stock.length is None:
        return None
    landed = np.sum(
        [fleet.selectivity * fleet.retention for fleet in stock.fleets.values()], axis=0
    )
    if first_capture is None:
        rising = slice(0, int(np.argmax(landed >= landed.max() / 2)) + 1)
        first_capture = float(
            np.interp(landed.max() / 2, landed[rising][-2:], stock.length[rising][-2:])
        )
    sd = np.maximum(cv * stock.length, 1e-9)
    z = (first_capture - stock.length) / sd
    above = np.array([erfc(score / np.sqrt(2)) / 2 for score in z])
    lengths = stock.length * above + sd * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return LengthSampling(first_capture, landed * above, landed * lengths)
