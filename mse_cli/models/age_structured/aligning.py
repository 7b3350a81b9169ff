"""Bring an assessment's tables to the years and ages of its numbers."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mse_cli.config.spec import SpecError, check_length, refuse
from mse_cli.core.arrays import Array, ratio
from mse_cli.formats.ices import AssessmentFiles
from mse_cli.formats.lowestoft import TuningSeries
from mse_cli.formats.tables import Table
from mse_cli.formats.yearly import REQUIRED, SLOTS, Grid


@dataclass(frozen=True)
class Aligned:
    """The years run to the one after the last with F, whose values may be NaN."""

    years: range
    ages: range
    slots: dict[str, Array]
    surveys: list[TuningSeries]
    summary: Table | None
    remarks: list[str]


def align(
    files: AssessmentFiles, given: Mapping[str, Any], last_year: int | None, weight_unit: float
) -> Aligned:
    grids, surveys, summary, remarks = dict(files.slots), files.surveys, files.summary, []
    for slot, own in given.items():
        if isinstance(own, AssessmentFiles):
            grids |= own.slots
            surveys, summary = own.surveys if slot == "surveys" else surveys, own.summary or summary
    _require(files, given, grids)
    if files.unused:
        remarks.append(f"these files are not used: {', '.join(files.unused)}")

    ages, last = grids["stock_n"].ages, _last_year(grids, last_year, remarks)
    years = range(grids["stock_n"].years.start, last + 2)
    if len(ages) < 2:
        raise SpecError.at("", "needs at least two ages")
    if (share := grids.get("landed_share")) and np.nanmax(share.values) > 1 + 1e-6:
        grids.setdefault("landings_n", grids.pop("landed_share"))  # some files hold the numbers
    elif share and (caught := grids.get("catch_n")) and share.ages == caught.ages:
        landed = caught.values * share.over(caught.years)
        grids.setdefault("landings_n", replace(caught, values=landed))

    slots = {slot: _on(slot, grids, years, ages) for slot in grids}
    for slot, own in given.items():
        if not isinstance(own, AssessmentFiles):
            refuse(check_length(("tables", slot), own, len(ages), "age"))
            slots[slot] = np.ones((len(years), len(ages))) * own
    slots |= {slot: values * weight_unit for slot, values in slots.items() if slot.endswith("_wt")}
    # Ages too young for a table are not caught, and do not spawn.
    for slot in ("f", "mat", "catch_n", "landings_n", "discards_n", "m_spwn", "harvest_spwn"):
        if slot in slots:
            young = np.isnan(slots[slot]).all(axis=0).cumprod() > 0
            slots[slot] = np.where(young & ~np.isnan(slots[slot][:, -1:]), 0, slots[slot])
            if young.any() and slot in REQUIRED:
                remarks.append(
                    f"{slot} is taken as 0 up to age {ages[young.sum() - 1]}, where it "
                    "has no values"
                )
    if ages[0] == 0 and (slots["mat"][:, 0] > 0).any():
        raise SpecError.at("", "mat: must be 0 at age 0")
    return Aligned(years, ages, slots, surveys, summary, remarks)


def _require(files: AssessmentFiles, given: Mapping[str, Any], grids: Mapping[str, Grid]) -> None:
    for slot, names in files.rivals.items():
        if slot not in given:
            raise SpecError.at(
                "tables", f"{' and '.join(names)} could each be {slot}; {_how(slot)}"
            )
    for slot in ("stock_n", "f"):
        if slot in given and slot not in grids:
            raise SpecError.at(f"tables.{slot}", "must be a file")
    if lacking := [slot for slot in REQUIRED if slot not in grids and slot not in given]:
        listed = ", ".join(f"{slot} ({SLOTS[slot].split()[0]})" for slot in lacking)
        raise SpecError.at("", f"{files.path}: lacks {listed}; {_how(lacking[0])}")


def _how(slot: str) -> str:
    value = "0.2" if slot == "m" else "FILE"
    return f"give it as `tables: {{{slot}: {value}}}`, or to `mse import` as --table {slot}={value}"


def _last_year(grids: Mapping[str, Grid], given: int | None, remarks: list[str]) -> int:
    def end(slot: str) -> int:
        grid = grids[slot]
        return grid.years[np.flatnonzero(~np.isnan(grid.values).all(axis=1))[-1]]

    last = min(end("f"), end("stock_n"))
    if given is not None:
        if not grids["stock_n"].years.start < given <= last:
            raise SpecError.at(
                "last_year", f"must be from {grids['stock_n'].years.start + 1} to {last}"
            )
        return given
    caught = max((end(slot) for slot in ("catch_n", "landings_n") if slot in grids), default=last)
    # One year without a catch is a gap. More than that is a forecast.
    if caught < last - 1:
        remarks.append(
            f"the catch ends in {caught}, so later years are taken as a forecast; see `last_year`"
        )
        return caught
    return last


def _on(slot: str, grids: Mapping[str, Grid], years: range, ages: range) -> Array:
    """Older ages join the plus group: numbers add up, and the rest are weighted by them."""
    grid = grids[slot]
    values, plus = grid.over(years), ages[-1] - grid.ages.start
    if 0 <= plus < len(grid.ages) - 1:
        older = values[:, plus:]
        if slot.endswith("_n"):
            folded = np.where(np.isnan(older[:, 0]), np.nan, np.nansum(older, axis=1))
        else:
            weights = _older_numbers(slot, grids, years, grid.ages[plus:]) * ~np.isnan(older)
            mean = ratio(np.nansum(older * weights, axis=1), weights.sum(axis=1))
            folded = np.where(np.isnan(mean), older[:, 0], mean)
        values = np.column_stack([values[:, :plus], folded])
    columns = np.array(ages) - grid.ages.start
    absent = (columns < 0) | ((columns >= values.shape[1]) & slot.endswith("_n"))
    return np.where(absent, np.nan, values[:, columns.clip(0, values.shape[1] - 1)])


def _older_numbers(slot: str, grids: Mapping[str, Grid], years: range, ages: range) -> Array:
    def numbers(name: str) -> Array | None:
        if name not in grids or not set(ages) <= set(grids[name].ages):
            return None
        own = grids[name]
        rows = np.clip(np.array(years) - own.years.start, 0, len(own.years) - 1)
        return np.nan_to_num(own.values[rows][:, np.array(ages) - own.ages.start])

    caught, landed = numbers("catch_n"), numbers("landings_n")
    found = [
        numbers(slot.replace("_wt", "_n")) if slot != "stock_wt" and slot.endswith("_wt") else None
    ]
    if slot == "discards_wt" and caught is not None and landed is not None:
        found.append(np.maximum(caught - landed, 0))
    return next(
        (x for x in (*found, caught, landed) if x is not None), np.zeros((len(years), len(ages)))
    )
