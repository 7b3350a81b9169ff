"""Sexes, seasons and areas for a stock that is given by a life history or a table by age."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field

from mse_cli.config.spec import (
    Count,
    Each,
    Name,
    NonNegative,
    Positive,
    Problem,
    Share,
    Spec,
    SpecError,
    check_length,
    refuse,
)
from mse_cli.core.arrays import Array, each, ratio
from mse_cli.errors import counted, unknown
from mse_cli.models.age_structured.schedules import Schedules, Values


class Morph(Spec):
    """A sex, or another group with its own biology. What is left out is the stock's."""

    share: Positive = Field(1.0, description="Of the recruits, relative to the other morphs'.")
    natural_mortality: Each[Positive] | None = Field(None, description="One value, or by age.")
    weight: list[NonNegative] | None = Field(None, description="By age. Catch weights follow it.")
    maturity: Each[Share] | None = Field(None, description="By age; 0 leaves males out of the SSB.")
    fecundity: Each[NonNegative] | None = Field(None, description="In place of maturity x weight.")
    vulnerability: Each[NonNegative] = Field(1.0, description="Multiplies every selectivity.")


class Area(Spec):
    share: NonNegative = Field(1.0, description="Of the recruits, relative to the other areas'.")
    movement: dict[Name, Each[Share]] = Field(
        {}, description="By the area that they go to: the share, or the shares by age, that leave."
    )
    moves_in: list[Count] | None = Field(
        None,
        min_length=1,
        description="They leave at the end of these seasons. By default, the last.",
    )


def with_morphs(stock: Schedules, morphs: Mapping[str, Morph]) -> Schedules:
    size = len(stock.ages)
    for name, morph in morphs.items():
        refuse(p for key, x in morph for p in check_length((name, key), x, size, "age"))
        if morph.fecundity is not None and morph.maturity is not None:
            raise SpecError(Problem((name, "fecundity"), "cannot be given with `maturity`"))
        if morph.maturity is not None and stock.maturity is None and np.any(morph.maturity):
            raise SpecError(
                Problem((name, "maturity"), "needs to be `fecundity`, as the stock's is")
            )

    def by_morph(key: str, default: Values) -> Array:
        own = (getattr(morph, key) for morph in morphs.values())
        return np.array([each(default if x is None else x, size) for x in own])

    weight, vulnerability = by_morph("weight", stock.weight), by_morph("vulnerability", 1)
    growth = ratio(weight, stock.weight, 1)
    fecundity = [
        each(own.fecundity, size)
        if own.fecundity is not None
        else each(own.maturity, size) * weights
        if own.maturity is not None
        else stock.fecundity * grown
        for own, weights, grown in zip(morphs.values(), weight, growth, strict=True)
    ]
    shares = np.array([[morph.share] for morph in morphs.values()])
    fleets = {
        name: replace(
            x, catch_weight=x.catch_weight * growth, discard_weight=x.discard_weight * growth
        )
        for name, x in stock.fleets.items()
    }
    return replace(
        stock,
        morphs=tuple(morphs),
        natural_mortality=by_morph("natural_mortality", stock.natural_mortality),
        weight=weight,
        fecundity=np.array(fecundity) * (np.array(stock.ages) > 0),
        fleets=fleets,
        vulnerability=vulnerability,
        **_shared_out(stock, shares / shares.sum()),
    )


def with_seasons(stock: Schedules, lengths: Sequence[float]) -> Schedules:
    seasons = tuple((np.array(lengths) / sum(lengths)).tolist())
    effort = np.reshape(seasons, (-1, 1, 1, 1))
    fleets = {name: replace(fleet, effort=effort) for name, fleet in stock.fleets.items()}
    return replace(stock, seasons=seasons, fleets=fleets)


def with_areas(stock: Schedules, areas: Mapping[str, Area]) -> Schedules:
    names, (seasons, _, _, ages) = list(areas), stock.shape
    moving = np.zeros((seasons, len(names), len(names), 1, ages))
    for source, (name, area) in enumerate(areas.items()):
        if max(area.moves_in or [1]) > seasons:
            raise SpecError(
                Problem((name, "moves_in"), f"the model has {counted(seasons, 'season')}")
            )
        for other, leavers in area.movement.items():
            keys = (name, "movement", other)
            if other not in names or other == name:
                raise SpecError(
                    Problem(keys, unknown("other area", other, [x for x in names if x != name]))
                )
            refuse(check_length(keys, leavers, ages, "age"))
            moving[np.array(area.moves_in or [seasons]) - 1, names.index(other), source] = leavers
        leaving = moving[:, :, source].sum(axis=1)
        if (leaving > 1 + 1e-9).any():
            raise SpecError(Problem((name, "movement"), "adds up to more than 1"))
        moving[:, source, source] = np.maximum(1 - leaving, 0)
    shares = np.reshape([area.share for area in areas.values()], (-1, 1, 1))
    if not shares.any():
        raise SpecError.at("", "needs a `share` above zero")
    moves = any(area.movement for area in areas.values())
    return replace(
        stock,
        areas=tuple(names),
        movement=moving if moves else None,
        **_shared_out(stock, shares / shares.sum()),
    )


def _shared_out(stock: Schedules, shares: Array) -> dict[str, Any]:
    numbers = None if stock.numbers is None else stock.numbers * shares
    return {"recruit_shares": stock.recruit_shares * shares, "numbers": numbers}
