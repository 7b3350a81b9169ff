"""Observations with a row for each year and age, and the biology that comes with them."""

from dataclasses import replace

import numpy as np

from mse_cli.core.ages import AgeIndex, AgeView
from mse_cli.core.arrays import ratio
from mse_cli.errors import warn
from mse_cli.formats.cells import Row, Sheet
from mse_cli.formats.tables import Table
from mse_cli.formats.yearly import SLOT_OF, read_grid
from mse_cli.studies.advice.stand_in import NO_INDEX

_SLOTS = (
    "catch_n",
    "m",
    "mat",
    "stock_wt",
    "catch_wt",
    "landed_share",
    "landings_wt",
    "m_spwn",
    "harvest_spwn",
)
_NAMES = {name: slot for name, slot in SLOT_OF.items() if slot in _SLOTS} | {
    "catch_numbers": "catch_n"
}
_REQUIRED = {
    "catch_n": "catch_numbers",
    "m": "natural_mortality",
    "mat": "maturity",
    "stock_wt": "stock_weight",
}


def by_year(table: Table, known: AgeView | None) -> tuple[Table, AgeView]:
    """A row for each year, with totals by weight. Any column that is not biology is a survey.

    The view's `first_year` is in the calendar. `known` is the model's own, if there is one.
    """
    columns = {slot: name for name, slot in _NAMES.items() if table.has(name)}
    if lacking := [name for slot, name in _REQUIRED.items() if slot not in columns]:
        raise table.error(None, f"a table by age needs the columns {', '.join(lacking)}")
    grids = {slot: read_grid(table, slot, column=name) for slot, name in columns.items()}
    years, ages = grids["m"].years, grids["m"].ages
    if known and known.ages != ages:
        spans = [f"{own[0]} to {own[-1]}" for own in (ages, known.ages)]
        raise table.error(
            None,
            "has the ages {}, and the model {}; leave the model out of the config".format(*spans),
        )
    slots = {slot: grid.values for slot, grid in grids.items()}
    for slot in slots.keys() - {"catch_n"}:
        if len(gaps := np.argwhere(np.isnan(slots[slot]))):
            raise table.error(
                None,
                f"{columns[slot]}: has no value for year {years[gaps[0, 0]]}, age "
                f"{ages[gaps[0, 1]]}",
            )
    weight, nothing = slots["stock_wt"], np.zeros_like(slots["m"])
    catch_weight = slots.get("catch_wt", weight)
    taken = set(map(table.find, ["year", "age", "advice", *columns.values()]))
    if others := [x for x in table.header if x not in taken and NO_INDEX.search(x)]:
        warn(f"{table.sheet.name}: {', '.join(others)} cannot be a survey, and is not used")
        taken.update(others)
    surveys = {
        x: read_grid(table, "index", column=x).values for x in table.header if x not in taken
    }
    wide, indices = {"year": np.array(years, float)}, {}
    for name, numbers in {"catch": slots["catch_n"], **surveys}.items():
        covered = np.asarray((numbers > 0).any(axis=0))
        wide[name] = (numbers * (catch_weight if name == "catch" else weight))[:, covered].sum(
            axis=1
        )
        if (partly := np.isnan(wide[name]) & (numbers > 0).any(axis=1)).any():
            listed = ", ".join(map(str, np.array(years)[partly]))
            warn(f"{table.sheet.name}: {name} lacks some ages in {listed}, and is not used then")
        whole = np.where(np.isnan(wide[name])[:, None], np.nan, np.nan_to_num(numbers))
        wide |= {f"{name}_at_age.{age}": values for age, values in zip(ages, whole.T, strict=True)}
        timing = known.indices[name].timing if known and name in known.indices else (0.5, 0.5)
        indices[name] = AgeIndex(weight, covered.astype(float), timing)
    if known and known.catch_variable != "catch":
        wide[known.catch_variable] = wide.pop("catch")
    if table.has("advice"):
        wide["advice"] = np.fmax.reduce(read_grid(table, "advice", column="advice").values, axis=1)
    caught, landed = (
        np.nan_to_num(slots["catch_n"]),
        slots.get("landed_share", 1) * slots.get("landings_wt", catch_weight),
    )
    view = AgeView(
        ages=ages,
        first_year=years[0],
        mortality=slots["m"],
        weight=weight,
        fecundity=slots["mat"] * weight,
        catch_weight=catch_weight,
        limited_weight=catch_weight
        * (ratio(known.limited_weight, known.catch_weight, 1)[-1] if known else 1),
        landed_weight=landed,
        natural_before_spawning=slots.get(
            "m_spwn", nothing + (known.natural_before_spawning[-1] if known else 0)
        ),
        fishing_before_spawning=slots.get(
            "harvest_spwn", nothing + (known.fishing_before_spawning[-1] if known else 0)
        ),
        numbers=caught,
        caught=caught,
        f_weights=np.full(len(ages), 1 / len(ages)),
        indices={name: indices[name] for name in surveys},
        is_real=True,
    )
    if known:
        kept = ("f_weights", "catch_variable", "steepness", "recruitment_sd", "is_real")
        view = replace(view, **{key: getattr(known, key) for key in kept})
    cells = (
        [x if x == x else "" for x in row] for row in np.transpose(list(wide.values())).tolist()
    )
    rows = [Row(year, own) for year, own in zip(years, cells, strict=True)]
    return Table(Sheet(table.sheet.name, [Row(1, list(wide)), *rows])), view
