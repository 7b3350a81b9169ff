"""Read a KPFM2 parameter file into the same parameters that YAML gives."""

import math
import re
import warnings
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mse_cli.config.document import Keys, dotted
from mse_cli.config.files import read_data
from mse_cli.config.messages import problems_in
from mse_cli.config.overrides import SpecT
from mse_cli.errors import InputError, warn
from mse_cli.formats.cells import Row, Sheet
from mse_cli.formats.kpfm.blocks import Block, SeasonalColumns, key, split_blocks
from mse_cli.formats.sheets import read_sheet

FISHERY = "fishery"

# In the order of the competition matrix.
_TAXA = {"SEALS": "seals", "PENGS": "penguins", "WHALES": "whales", "FISH": "fish"}
_ALWAYS = {
    "M": "mortality",
    "Qq": "response_shape",
    "QQmax": "max_consumption",
    "Qk5": "half_saturation",
}
_OR_ZERO = {
    "Mswitch": "mortality_switch",
    "Mprop": "mortality_share",
    "Ralpha": "recruits_per_adult",
}
_IF_BREEDING = {"RSpeak": "peak_adults", "RRpeak": "peak_recruits", "Rphi": "breeding_exponent"}
_SETUP = ["nssmus?", "nbathtubs?", "nseasons?", "timeseriesyrs", "krillrage", "initseason"]


def read_kpfm(name: str, schema: type[SpecT]) -> SpecT:
    """`schema` validates the values, and its complaints are given their lines in the file."""
    parameters, caught = _parse(*read_data(name), schema)
    for message in caught:
        warn(message)
    return parameters


@lru_cache(maxsize=8)
def _parse(path: Path, content: bytes, schema: Any) -> tuple[Any, list[str]]:
    with warnings.catch_warnings(record=True, action="always") as caught:
        parameters = _Reader(read_sheet(content, str(path))).parameters(schema)
    return parameters, [str(warning.message) for warning in caught]


class _Reader:
    def __init__(self, sheet: Sheet) -> None:
        self._blocks = split_blocks(sheet)
        self._data: dict[str, Any] = {"units": {}, "boundary_areas": {}, "predators": {}}
        self._places: dict[Keys, tuple[Block, Row]] = {}  # where each value came from
        self._names: list[str] = []

    def parameters(self, schema: type[SpecT]) -> SpecT:
        self._setup()
        self._areas()
        for title, taxon in _TAXA.items():
            self._predators(self._blocks[title], taxon)
        self._krill()
        self._fishery()
        self._movement()
        self._competition()
        self._timeseries()
        try:
            return schema.model_validate(self._data)
        except ValidationError as error:
            raise InputError(
                *(self._located(p.keys, p.message) for p in problems_in(error))
            ) from None

    def _located(self, keys: Keys, message: str) -> str:
        known = (keys[:length] for length in range(len(keys), -1, -1))
        block, row = next(self._places[place] for place in known if place in self._places)
        return str(block.error(row, f"{dotted(keys)}: {message}"))

    def _put(self, index: int, block: Block, row: Row, **values: Any) -> None:
        """Give values to an area."""
        kind, name = "units" if index < self._units else "boundary_areas", self._names[index]
        self._data[kind].setdefault(name, {}).update(values)
        self._places.update({(kind, name, field): (block, row) for field in values})

    def _setup(self) -> None:
        block = self._blocks["SETUP"]
        (row,) = block.body(1, 1, "of numbers")
        self._places[()] = block, row
        units, tubs, seasons, years, age, first = block.columns(0, _SETUP, "basefishingoption")
        self._units = block.whole(row, units, "N.SSMU")
        self._count = self._units + block.whole(row, tubs, "N.Bathtub", least=0)
        self._seasons = block.whole(row, seasons, "N.season", most=366)
        self._data.update(
            seasons=self._seasons,
            forcing_years=block.whole(row, years, "Timeseries.Yrs"),
            krill_recruitment_age=block.whole(row, age, "Krill.Rage"),
            first_season=block.whole(row, first, "Init.Season"),
        )

    @property
    def _labels(self) -> list[str]:
        """For each area, a pattern of the labels that stand for it."""
        usual = [f"ssmu0*{i + 1}" for i in range(self._units)]
        usual += [f"(bt|tub|bathtub)0*{i + 1}" for i in range(self._count - self._units)]
        names = [key(name) for name in self._names]
        # A name serves too, unless it could be taken for another area's label.
        return [
            f"{label}|{name}"
            if name and names.count(name) == 1 and not re.fullmatch("|".join(usual), name)
            else label
            for label, name in zip(usual, names, strict=True)
        ]

    def _labelled(self, block: Block, headers: int) -> list[Row]:
        rows = block.body(headers, self._count, "one for each area")
        return [rows[index] for index in block.order([(row, 0) for row in rows], self._labels)]

    def _numbered(self, block: Block, headers: int, count: int, what: str) -> list[Row]:
        rows = block.body(headers, count, f"one for each {what}")
        for index, row in enumerate(rows):
            if block.number(row, 0, "the row's number") != index + 1:
                raise block.error(row, f"expected the row of {what} {index + 1}")
            name = block.text(row, 1)
            if name in self._names[: self._units] and name != self._names[index]:
                raise block.error(row, f"{what} {index + 1} is {self._names[index]}, not {name}")
        return rows

    def _areas(self) -> None:
        block = self._blocks["SSMU.INFO"]
        rows = self._numbered(block, 1, self._count, "area")
        area, catch = block.columns(2, ["area.*", ".*catch.*"])
        for index, row in enumerate(rows):
            if (name := block.text(row, 1)) in ("", *self._names):
                raise block.error(row, f"the name '{name}' is empty or repeated")
            self._names.append(name)
            self._put(index, block, row, area=block.number(row, area, "area"))
            if index < self._units:
                self._put(index, block, row, past_catch=block.number(row, catch, "past catch"))

    def _predators(self, block: Block, taxon: str) -> None:
        rows = self._numbered(block, 2, self._units, "unit")
        columns, groups = SeasonalColumns(block), self._data["predators"].setdefault(taxon, {})
        seasonal = [*_ALWAYS, *_OR_ZERO, *_IF_BREEDING, *(f"p{i + 1}" for i in range(self._count))]
        columns.name_unused(["Rage", "init.type", "init.value", "Jphi"], seasonal, self._seasons)
        for name, row in zip(self._names, rows, strict=False):
            if block.number(row, columns.column("init.value"), "init.value"):
                groups[name] = self._group(block, columns, row)
                self._places["predators", taxon, name] = block, row

    def _group(self, block: Block, columns: SeasonalColumns, row: Row) -> dict[str, Any]:
        def number(name: str, season: int | None = None) -> float:
            label = name if season is None else f"{name} in season {season + 1}"
            return block.number(row, columns.column(name, season), label)

        def maybe(name: str, season: int | None = None) -> float:
            return block.maybe(row, columns.column(name, season), name) or 0.0

        kind, seasons = block.text(row, columns.column("init.type")).upper(), range(self._seasons)
        if kind not in ("N", "Q"):
            raise block.error(row, f"init.type: expected N or Q, not '{kind}'")
        group: dict[str, Any] = {
            "recruitment_age": block.whole(row, columns.column("Rage"), "Rage"),
            "numbers" if kind == "N" else "demand": number("init.value"),
            "juvenile_exponent": maybe("Jphi"),
            **{field: [number(name, s) for s in seasons] for name, field in _ALWAYS.items()},
            **{field: [maybe(name, s) for s in seasons] for name, field in _OR_ZERO.items()},
            "feeding": [
                {area: p for i, area in enumerate(self._names) if (p := number(f"p{i + 1}", s))}
                for s in seasons
            ],
        }
        breeding = [s for s in seasons if group["recruits_per_adult"][s]]
        for name, field in _IF_BREEDING.items():
            # The other seasons' values have no effect, and are NA in the files.
            idle = number(name, breeding[0]) if breeding else 10.0
            group[field] = [number(name, s) if s in breeding else idle for s in seasons]
        return group

    def _krill(self) -> None:
        block = self._blocks["KRILL"]
        rows, seasons = self._numbered(block, 2, self._count, "area"), range(self._seasons)
        columns = SeasonalColumns(block)
        seasonal = ["M0", "Ralpha", "Rbeta", "Rphi"]
        columns.name_unused(["wbar", "init.density"], seasonal, self._seasons)
        for index, row in enumerate(rows):
            self._put(
                index, block, row, krill_weight=block.number(row, columns.column("wbar"), "wbar")
            )
            if index >= self._units:
                continue
            values: dict[str, Any] = {
                field: [block.number(row, columns.column(name, s), name) for s in seasons]
                for name, field in (("M0", "krill_mortality"), ("Ralpha", "max_recruits"))
            }
            for name, field in (("Rbeta", "half_recruits_at"), ("Rphi", "anomaly_effect")):
                read = [block.number if alpha else block.maybe for alpha in values["max_recruits"]]
                values[field] = [
                    read[s](row, columns.column(name, s), name) or 0.0 for s in seasons
                ]
            density = block.number(row, columns.column("init.density"), "init.density")
            self._put(index, block, row, krill_density=density, **values)

    def _by_step(self, block: Block, count: int | None, labels: list[str]) -> list[list[float]]:
        rows = block.body(1, count, "one for each season of each year")
        first = block.whole(rows[0], 1, "season") - 1
        if first + 1 != (wanted := self._data["first_season"]):
            warn(str(block.error(rows[0], f"this row serves the first step, of season {wanted}")))
        for index, row in enumerate(rows):
            if block.number(row, 1, "season") != (expected := (first + index) % self._seasons + 1):
                raise block.error(row, f"expected a row of season {expected}")
        for before, row in pairwise(rows):
            if (block.maybe(row, 0, "year") or math.inf) < (block.maybe(before, 0, "year") or 0):
                raise block.error(row, "its year is before that of the row above")
        columns = block.columns(2, labels)
        return [block.numbers(row, columns, "value") for row in rows]

    def _fishery(self) -> None:
        block = self._blocks["CATCH.SETUP"]
        steps = self._by_step(block, None, self._labels[: self._units])
        for index, shares in enumerate(zip(*steps, strict=True)):
            self._put(index, block, block.rows[1], catch_by_season=list(shares))
        for title, field, count in (
            ("THRESHOLD.DENSITY", "threshold_density", self._units),
            ("AVAILABLE.FRACTION", "available_fraction", self._count),
        ):
            block = self._blocks[title]
            (row,) = block.body(1, 1, "of numbers")
            columns = block.columns(0, self._labels[:count])
            for index, value in enumerate(block.numbers(row, columns, "area")):
                self._put(index, block, row, **{field: value})

    def _movement(self) -> None:
        block, count = self._blocks["VMATRIX"], self._count
        rows, columns = self._labelled(block, 2), range(1, 1 + count * self._seasons)
        block.name_unused([0, *columns], rows)
        if block.numbers(block.rows[1], columns, "season") != [
            (i - 1) // count + 1 for i in columns
        ]:
            raise block.error(block.rows[1], f"needs {count} columns for each season, in order")
        seasons = [
            [
                first + i
                for i in block.order(
                    [(block.rows[0], first + i) for i in range(count)], self._labels
                )
            ]
            for first in columns[::count]
        ]
        for index, row in enumerate(rows):
            rates = [zip(self._names, block.numbers(row, x, "rate"), strict=True) for x in seasons]
            self._put(index, block, row, movement=[{to: v for to, v in own if v} for own in rates])

    def _competition(self) -> None:
        block = self._blocks["COMPETITION.MATRIX"]
        rows, takers = self._labelled(block, 1), [*_TAXA.values(), FISHERY]
        columns = block.columns(1, [*(f"{key(x)}|{taxon}" for x, taxon in _TAXA.items()), FISHERY])
        for index, row in enumerate(rows):
            access = dict(zip(takers, block.numbers(row, columns, "column"), strict=True))
            self._put(index, block, row, competition=access)

    def _timeseries(self) -> None:
        block, steps = self._blocks["TIMESERIES"], self._data["forcing_years"] * self._seasons
        # Rows may be filled down beyond the forcing years, but none may be missing.
        labels = [*self._labels[self._units :], ".*anom.*"]
        rows = self._by_step(block, max(steps, len(block.rows) - 1), labels)
        *krill, self._data["anomaly"] = map(list, zip(*rows[:steps], strict=True))
        if any(row != rows[steps - 1] for row in rows[steps:]):
            raise block.error(
                block.rows[steps + 1], "goes on changing beyond SETUP's Timeseries.Yrs"
            )
        for index, numbers in enumerate(krill, self._units):
            self._put(index, block, block.rows[1], krill=numbers)
