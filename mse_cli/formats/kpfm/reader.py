"""Read a KPFM2 parameter file into the same parameters that YAML gives."""

from functools import lru_cache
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


def read_kpfm(name: str, schema: type[SpecT]) -> SpecT:
    """`schema` validates the values, and its complaints are given their lines in the file."""
    return _parse(*read_data(name), schema)


@lru_cache(maxsize=8)
def _parse(path: Path, content: bytes, schema: Any) -> Any:
    return _Reader(read_sheet(content, str(path))).parameters(schema)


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
        self._units = block.whole(row, 0, "N.SSMU")
        self._count = self._units + block.whole(row, 1, "N.Bathtub", least=0)
        self._seasons = block.whole(row, 2, "N.season", most=366)
        self._data.update(
            seasons=self._seasons,
            forcing_years=block.whole(row, 3, "Timeseries.Yrs"),
            krill_recruitment_age=block.whole(row, 4, "Krill.Rage"),
            first_season=block.whole(row, 5, "Init.Season"),
        )

    def _numbered(self, block: Block, headers: int, count: int, what: str) -> list[Row]:
        rows = block.body(headers, count, f"one for each {what}")
        for index, row in enumerate(rows):
            if block.number(row, 0, "the row's number") != index + 1:
                raise block.error(row, f"expected the row of {what} {index + 1}")
        return rows

    def _areas(self) -> None:
        block = self._blocks["SSMU.INFO"]
        for index, row in enumerate(self._numbered(block, 1, self._count, "area")):
            if (name := block.text(row, 1)) in ("", *self._names):
                raise block.error(row, f"the name '{name}' is empty or repeated")
            self._names.append(name)
            block.check_width(row, 4)
            self._put(index, block, row, area=block.number(row, 2, "area"))
            if index < self._units:
                self._put(index, block, row, past_catch=block.number(row, 3, "past catch"))

    def _predators(self, block: Block, taxon: str) -> None:
        rows = self._numbered(block, 2, self._units, "unit")
        columns, groups = SeasonalColumns(block), self._data["predators"].setdefault(taxon, {})
        for name, row in zip(self._names, rows, strict=False):
            block.check_width(row, columns.width)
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
        for index, row in enumerate(rows):
            block.check_width(row, columns.width)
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

    def _by_step(self, block: Block, count: int | None, width: int) -> list[list[float]]:
        rows = block.body(1, count, "one for each season of each year")
        first = block.whole(rows[0], 1, "season") - 1
        if first + 1 != (wanted := self._data["first_season"]):
            warn(str(block.error(rows[0], f"this row serves the first step, of season {wanted}")))
        for index, row in enumerate(rows):
            if block.number(row, 1, "season") != (expected := (first + index) % self._seasons + 1):
                raise block.error(row, f"expected a row of season {expected}")
        return [block.numbers(row, 2, width, "value") for row in rows]

    def _fishery(self) -> None:
        block = self._blocks["CATCH.SETUP"]
        for index, shares in enumerate(zip(*self._by_step(block, None, self._units), strict=True)):
            self._put(index, block, block.rows[1], catch_by_season=list(shares))
        for title, field, count in (
            ("THRESHOLD.DENSITY", "threshold_density", self._units),
            ("AVAILABLE.FRACTION", "available_fraction", self._count),
        ):
            block = self._blocks[title]
            (row,) = block.body(1, 1, "of numbers")
            for index, value in enumerate(block.numbers(row, 0, count, "area")):
                self._put(index, block, row, **{field: value})

    def _movement(self) -> None:
        block, count = self._blocks["VMATRIX"], self._count
        for index, row in enumerate(block.body(2, count, "one for each area")):
            rates = block.numbers(row, 1, count * self._seasons, "rate")
            by_season = [
                zip(self._names, rates[s * count :], strict=False) for s in range(self._seasons)
            ]
            self._put(
                index, block, row, movement=[{to: v for to, v in own if v} for own in by_season]
            )
        seasons = block.numbers(block.rows[1], 1, count * self._seasons, "season")
        if seasons != [column // count + 1 for column in range(len(seasons))]:
            raise block.error(block.rows[1], f"needs {count} columns for each season, in order")

    def _competition(self) -> None:
        block = self._blocks["COMPETITION.MATRIX"]
        rows, takers = block.body(1, self._count, "one for each area"), [*_TAXA.values(), FISHERY]
        named = {key(title): taxon for title, taxon in _TAXA.items()} | {
            name: name for name in takers
        }
        written = [named.get(key(cell), "") for cell in block.rows[0].cells[1:6]]
        order = written if set(written) == set(takers) else takers
        for index, row in enumerate(rows):
            access = dict(zip(order, block.numbers(row, 1, len(order), "column"), strict=True))
            self._put(index, block, row, competition=access)

    def _timeseries(self) -> None:
        block, steps = self._blocks["TIMESERIES"], self._data["forcing_years"] * self._seasons
        # Rows may be filled down beyond the forcing years, but none may be missing.
        rows = self._by_step(block, max(steps, len(block.rows) - 1), self._count - self._units + 1)
        *krill, self._data["anomaly"] = map(list, zip(*rows[:steps], strict=True))
        if any(row != rows[steps - 1] for row in rows[steps:]):
            raise block.error(
                block.rows[steps + 1], "goes on changing beyond SETUP's Timeseries.Yrs"
            )
        for index, numbers in enumerate(krill, self._units):
            self._put(index, block, block.rows[1], krill=numbers)
