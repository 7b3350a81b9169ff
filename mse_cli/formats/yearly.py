"""Tables by year and age: FLR's, and TAF's wide ones."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mse_cli.errors import nearest, warn
from mse_cli.formats.names import column_key
from mse_cli.formats.tables import Table
from mse_cli.formats.units import Unit, unit_of

_Numbers = NDArray[np.float64]
# FLR's names for what an assessment holds, with the others in use.
SLOTS = {
    "stock_n": "natage n numbers",
    "f": "fatage harvest",
    "m": "natmort nm natmor natural_mortality",
    "mat": "maturity mo matprop",
    "stock_wt": "wstock sw west weight stock_weight",
    "catch_n": "catage cn canum",
    "catch_wt": "wcatch cw weca catch_weight",
    "landings_n": "latage lanum",
    "landings_wt": "wlandings lw weland landings_weight",
    "discards_n": "datage disnum",
    "discards_wt": "wdiscards dw wedis discard_weight discards_weight",
    "landed_share": "lf",
    "m_spwn": "propm pm mprop",
    "harvest_spwn": "propf pf fprop",
}
SLOT_OF = {name: slot for slot, names in SLOTS.items() for name in (slot, *names.split())}
REQUIRED = ("stock_n", "f", "m", "mat", "stock_wt")
_FLR_COLUMNS = ("unit", "season", "area", "iter")
_SHARES = ("mat", "m_spwn", "harvest_spwn")


@dataclass(frozen=True)
class Grid:
    source: str
    years: range
    ages: range
    values: _Numbers  # (year, age), with NaN for a gap

    def over(self, years: range) -> _Numbers:
        rows = np.array(years) - self.years.start
        inside = (rows >= 0) & (rows < len(self.years))
        return np.where(inside[:, None], self.values[np.where(inside, rows, 0)], np.nan)


def is_valid(slot: str, values: _Numbers) -> NDArray[np.bool_]:
    """Gaps pass."""
    return ~((values <= 0 if slot == "m" else values < 0) | ((values > 1) & (slot in _SHARES)))


def read_slots(table: Table) -> dict[str, Grid]:
    """A column for each slot, or FLR's long form with `slot` and `data`."""
    everywhere, columns = np.ones(len(table.rows), bool), {}
    if table.has("slot"):
        names = np.array([column_key(text).replace(".", "_") for text in table.texts("slot")])
        found = {name: (names == name, "data") for name in dict.fromkeys(names.tolist())}
        table.name_unused(["slot", "year", "age", "data", "units", *_FLR_COLUMNS])
        if others := [name for name in found if name not in SLOT_OF]:
            match = next(
                filter(None, (nearest(x, set(SLOTS) - set(found), 0.9) for x in others)), None
            )
            hint = f"; is one meant to be {match}?" if match else ""
            warn(f"{table.sheet.name}: these slots are not used: {', '.join(others)}{hint}")
        if table.has("units"):
            rates = (names == "harvest") & (np.array(table.texts("units")) == "hr")
            table.require(~rates, "units: the harvest is a rate (hr), but F is needed")
    else:
        found = {name: (everywhere, name) for name in SLOT_OF if table.has(name)}
        table.require_same_units(name for name in found if SLOT_OF[name].endswith("_wt"))
        table.require_same_units(name for name in found if SLOT_OF[name].endswith("_n"))
        for name in found:
            table.accept_units(name, _usual_units(SLOT_OF[name]))
        table.name_unused(["year", "age", *SLOTS, *found])
    for name, own in found.items():
        if name in SLOT_OF:
            if SLOT_OF[name] in columns:
                raise table.error(None, f"gives {SLOT_OF[name]} twice, the second time as {name}")
            columns[SLOT_OF[name]] = own
    grids = {slot: read_grid(table, slot, *own) for slot, own in columns.items()}
    return {slot: grid for slot, grid in grids.items() if not np.isnan(grid.values).all()}


def read_one_slot(table: Table, slot: str) -> Grid:
    grid = read_grid(table, slot)
    table.accept_units("data", _usual_units(slot))
    table.name_unused(["year", "age", "data", *_FLR_COLUMNS])
    return grid


def _usual_units(slot: str) -> Unit | None:
    return unit_of({"wt": "kg", "n": "thousands"}.get(slot.rpartition("_")[2], ""))


def read_grid(
    table: Table, slot: str, rows: NDArray[np.bool_] | None = None, column: str = "data"
) -> Grid:
    rows = np.ones(len(table.rows), bool) if rows is None else rows
    years, ages = (table.whole_numbers(name, rows)[rows].astype(int) for name in ("year", "age"))
    spans = [range(x.min(), x.max() + 1) for x in (years, ages)]
    if len(spans[0]) * len(spans[1]) > 10 * len(years):
        raise table.error(None, "most years or ages between its first and its last are missing")
    numbers = table.numbers(column, gaps=True)
    table.require(is_valid(slot, numbers) | ~rows, f"{column}: is out of range for {slot}")
    cells = (years - spans[0].start) * len(spans[1]) + ages - spans[1].start
    if len(again := np.setdiff1d(np.arange(len(cells)), np.unique(cells, return_index=True)[1])):
        place = f"year {years[again[0]]}, age {ages[again[0]]}"
        row = int(np.flatnonzero(rows)[again[0]])
        raise table.error(row, f"{slot}: {place} is repeated; keep one area, season and iter")
    values = np.full(len(spans[0]) * len(spans[1]), np.nan)
    values[cells] = numbers[rows]
    return Grid(table.sheet.name, spans[0], spans[1], values.reshape(len(spans[0]), -1))
