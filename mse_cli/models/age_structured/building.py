"""From schedules to the flat arrays with which a stock is simulated."""

import dataclasses
from typing import Any, Generic, TypeVar

import numpy as np

from mse_cli.config.spec import SpecError
from mse_cli.core.arrays import Array, Indices
from mse_cli.models.age_structured.schedules import Schedules, Values
from mse_cli.models.age_structured.stock import Season, Stock, Survey

_T = TypeVar("_T")
_OWN_AXES = {"landed": 2, "discarded": 2, "counted": 2, "selected": 2, "movement": 3}
_OWN_AXES |= dict.fromkeys(("elapsed", "catchability", "power"), 0)  # these have no year


def build_stock(
    given: Schedules, limit_on_total: bool, years: int | None = None, *, scaled: bool = True
) -> Stock:
    """`years` is an axis in front of every array. Unless `scaled`, an F of 1 is the efforts."""
    front = () if years is None else (years,)
    level = given.f_level()[..., None, None, None, None] if scaled else np.ones(())
    if not level.all():
        raise SpecError.at("mean_f_ages", "no fleet catches fish of these ages")

    def cells(values: Values) -> Array:
        flat = given.cells(values)
        return np.ascontiguousarray(np.broadcast_to(flat, (*front, *flat.shape[-2:])), dtype=float)

    def by_fleet(of: Any) -> Array:
        parts = [
            cells(of(fleet) / (1 if fleet.bycatch else level)) for fleet in given.fleets.values()
        ]
        return np.stack(parts, axis=-2)

    def season(values: Array, index: int, axis: int = -2) -> Array:
        return np.asarray(values.take(index, axis))

    directed = np.array([not fleet.bycatch for fleet in given.fleets.values()], dtype=float)
    dying = by_fleet(lambda x: x.dying)
    landed = by_fleet(lambda x: x.effort * x.selectivity * x.retention * x.catch_weight)
    discarded = by_fleet(
        lambda x: (
            x.effort
            * x.selectivity
            * (1 - x.retention)
            * (1 - x.discard_survival)
            * x.discard_weight
        )
    )
    limited = (landed + discarded if limit_on_total else landed)[..., directed > 0, :].sum(axis=-2)
    if scaled and not limited.any():
        raise SpecError.at("", "no fleet lands any fish")
    M, spawning = cells(given.natural_mortality * given.durations), given.spawning_season
    selectivity, bycatch = (dying[..., directed == x, :].sum(axis=-2) for x in (1, 0))
    seasons = (
        Season(
            natural_mortality=season(M, index),
            selectivity=season(selectivity, index),
            bycatch_mortality=None if directed.all() else season(bycatch, index),
            landed=season(landed, index, -3),
            discarded=season(discarded, index, -3),
            limited=season(limited, index),
            movement=_movement(given, index, front),
            pope=given.pope,
        )
        for index in range(len(given.seasons))
    )
    surveys = []
    for name, own in given.surveys.items():
        at, elapsed = (None, 0.0) if own.timing is None else given.season_at(own.timing)
        counted, selected = cells(own.selectivity * own.weight), cells(own.selectivity)
        surveys.append(Survey(name, counted, selected, at, elapsed, own.catchability, own.power))
    return Stock(
        ages=len(given.ages),
        seasons=tuple(seasons),
        surveys=tuple(surveys),
        directed=np.broadcast_to(directed, (*front, len(directed))),
        recruit_shares=season(cells(given.recruit_shares), 0)[..., :: len(given.ages)].copy(),
        spawning_season=spawning,
        fecundity=season(cells(given.fecundity), spawning),
        weight=season(cells(given.weight), spawning),
        natural_before_spawning=season(cells(given.before_spawning[0]), spawning),
        fishing_before_spawning=season(cells(given.before_spawning[1]), spawning),
        moves_before_ageing=given.moves_before_ageing,
        limit_on_total=limit_on_total,
    )


def _movement(given: Schedules, season: int, front: tuple[int, ...]) -> Array | None:
    if given.movement is None:
        return None
    seasons, areas, morphs, ages = given.shape
    shares = np.broadcast_to(given.movement, (seasons, areas, areas, morphs, ages))[season]
    return np.broadcast_to(shares.reshape(areas, areas, -1), (*front, areas, areas, morphs * ages))


class YearChooser(Generic[_T]):
    """Gives one year of a stock that was built for several, or one year for each replicate."""

    def __init__(self, years: _T, own_axes: int = 1) -> None:
        value: Any = years
        self._value, self._parts = value, {}
        self._varies = self._is_drawn = False
        if dataclasses.is_dataclass(value):
            self._parts = {
                x.name: YearChooser(getattr(value, x.name), _OWN_AXES.get(x.name, 1))
                for x in dataclasses.fields(value)
            }
        elif isinstance(value, tuple):
            self._parts = {str(i): YearChooser(part) for i, part in enumerate(value)}
        elif isinstance(value, np.ndarray) and own_axes:
            self._is_drawn = value.ndim > own_axes + 1
            self._varies = self._is_drawn or not (value == value[:1]).all()
            self._value = value if self._varies else value[0]

    def __call__(self, chosen: Indices | int) -> _T:
        value = self._value
        if self._parts:
            own = {name: part(chosen) for name, part in self._parts.items()}
            return tuple(own.values()) if isinstance(value, tuple) else type(value)(**own)  # type: ignore[return-value]
        if self._is_drawn:
            return value[np.arange(len(value)), chosen]
        return value.take(chosen, axis=0) if self._varies else value
