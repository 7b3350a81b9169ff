"""Split units into open and closed parts (Klein & Watters 2020)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Each, Name, Problem, Share, Spec, as_problems, check_length
from mse_cli.errors import unknown
from mse_cli.formats.tables import read_table
from mse_cli.models.kpfm.parameters import Area, Group, Parameters, Unit

_SHARES = ("closed_area", "closed_feeding")


class Closure(Spec):
    """One unit. If only some of it is closed, it becomes `NAME_open` and `NAME_closed`."""

    closed_area: Share = Field(0.0, description="The share of its area.")
    closed_feeding: Each[Share] | None = Field(
        None, description="Of the feeding that is done in it, by season. By default `closed_area`."
    )
    closed_feeding_of: dict[Name, Each[Share]] = Field(
        {}, description="In place of that, for a taxon, or for one group as `TAXON.UNIT`."
    )
    colonies_in_open: list[Name] = Field(
        [], description="The taxa that breed in its open part. The others breed in the closed one."
    )
    subarea: Name | None = Field(
        None,
        description="For displaced catch. Names that begin AP, SO and SG are in 48.1, 48.2 and "
        "48.3.",
    )

    @property
    def splits(self) -> bool:
        return 0 < self.closed_area < 1

    def unused(self) -> Iterator[Problem]:
        keys = "closed_feeding_of colonies_in_open"
        keys += " closed_feeding" * (self.closed_feeding != self.closed_area)
        return self.idle(keys, not self.splits, "unless `closed_area` is between 0 and 1")

    def feeding_share(self, taxon: str, home: str, season: int) -> float:
        own = self.closed_feeding_of
        choices = own.get(f"{taxon}.{home}"), own.get(taxon), self.closed_feeding, self.closed_area
        found = next(x for x in choices if x is not None)
        return found[season] if isinstance(found, list) else found


def from_table(value: Any) -> Any:
    """Columns: unit, closed_area, and optionally closed_feeding and subarea."""
    if not isinstance(value, str):
        return value
    with as_problems():
        table = read_table(value)
        table.name_unused(["unit", "subarea", *_SHARES])
        units, columns = table.texts("unit"), dict[str, list[Any]]()
        table.require(np.array(units) != "", "unit: has no value")
        table.require(
            np.array([x not in units[:i] for i, x in enumerate(units)]), "unit: is repeated"
        )
        for name in _SHARES[: 1 + table.has(_SHARES[1])]:
            values = table.numbers(name, gaps=name != _SHARES[0])
            table.require(~((values < 0) | (values > 1)), f"{name}: must be a share from 0 to 1")
            columns[name] = [x if x == x else None for x in values.tolist()]
        if table.has("subarea"):
            columns["subarea"] = [x or None for x in table.texts("subarea")]
    return {unit: {key: own[row] for key, own in columns.items()} for row, unit in enumerate(units)}


def check_closures(closures: Mapping[str, Closure], given: Parameters) -> Iterator[Problem]:
    feeders = [*given.predators, *(f"{taxon}.{unit}" for taxon, unit, _ in given.groups)]
    for unit, own in closures.items():
        if unit not in given.units:
            yield Problem((unit,), unknown("unit", unit, given.units))
        elif own.splits and {f"{unit}_open", f"{unit}_closed"} & given.areas.keys():
            yield Problem((unit,), "another area has the name of one of its parts")
        yield from check_length(
            (unit, "closed_feeding"), own.closed_feeding, given.seasons, "season"
        )
        for name, shares in own.closed_feeding_of.items():
            keys = (unit, "closed_feeding_of", name)
            yield from check_length(keys, shares, given.seasons, "season")
            if name not in feeders:
                yield Problem(keys, unknown("taxon or group", name, feeders))
        for taxon in (x for x in own.colonies_in_open if x not in given.predators):
            yield Problem((unit, "colonies_in_open"), unknown("taxon", taxon, given.predators))


@dataclass(frozen=True)
class Parts:
    closures: Mapping[str, Closure]

    def of(self, area: str, closed: float | None = None) -> dict[str, float]:
        """Their shares of its area, or of something else of which so much is `closed`."""
        own = self.closures.get(area)
        if not (own and own.splits):
            return {area: 1.0}
        closed = own.closed_area if closed is None else closed
        return {f"{area}_open": 1 - closed, f"{area}_closed": closed}

    @property
    def closed(self) -> tuple[str, ...]:
        return tuple(list(self.of(x))[-1] for x, own in self.closures.items() if own.closed_area)

    def split(self, given: Parameters) -> Parameters:
        if not any(own.splits for own in self.closures.values()):
            return given
        units = {
            part: self._unit(name, unit, share)
            for name, unit in given.units.items()
            for part, share in self.of(name).items()
        }
        outside = {
            name: own.model_copy(update={"movement": self._movement(name, own)})
            for name, own in given.boundary_areas.items()
        }
        predators = {
            taxon: {
                self._home(taxon, home): self._group(taxon, home, x) for home, x in groups.items()
            }
            for taxon, groups in given.predators.items()
        }
        return given.model_copy(
            update={"units": units, "boundary_areas": outside, "predators": predators}
        )

    def _unit(self, name: str, unit: Unit, share: float) -> Unit:
        scaled = {
            key: (np.array(getattr(unit, key)) * share).tolist()
            for key in ("area", "past_catch", "max_recruits")
        }
        return unit.model_copy(update=scaled | {"movement": self._movement(name, unit)})

    def _movement(self, name: str, area: Area) -> list[dict[str, float]]:
        """No krill move between a unit's own parts."""
        by_season: Any = area.movement
        return [
            {
                part: rate * share
                for to, rate in rates.items()
                if to != name or len(self.of(name)) == 1
                for part, share in self.of(to).items()
            }
            for rates in by_season
        ]

    def _home(self, taxon: str, unit: str) -> str:
        in_open = unit in self.closures and taxon in self.closures[unit].colonies_in_open
        return list(self.of(unit))[0 if in_open else -1]

    def _group(self, taxon: str, home: str, group: Group) -> Group:
        by_season: Any = group.feeding
        feeding = [dict[str, float]() for _ in by_season]
        for season, shares in enumerate(by_season):
            for area, whole in shares.items():
                closed = (
                    self.closures[area].feeding_share(taxon, home, season)
                    if area in self.closures
                    else 0
                )
                feeding[season] |= {
                    part: whole * share for part, share in self.of(area, closed).items()
                }
        return group.model_copy(update={"feeding": feeding})
