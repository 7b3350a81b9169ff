"""Ages and years, as they label a table's rows and columns."""

import re

from mse_cli.formats.cells import Cell, as_text
from mse_cli.formats.units import split_units

PLUS_GROUP = re.compile(r"\+ ?gp|\+|plus[ _-]?(group|gp)?|pg", re.I)
_AGE = re.compile(r"(?:age[ _.]?|[ax]|>=|≥)?(\d{1,6})(?:[.,]0*)? ?(?:\+|\+gp|plus)?", re.I | re.A)
_SEASON = re.compile(r"(\d{4}) ?[-/\u2013] ?(\d\d|\d{4})", re.A)


def label_number(cell: Cell) -> int | None:
    """An age such as `10+`, or the first year of a season such as `2019/20`."""
    text = as_text(cell)
    if season := _SEASON.fullmatch(text):
        return int(season[1]) if str(int(season[1]) + 1).endswith(season[2]) else None
    return int(age[1]) if (age := _AGE.fullmatch(text)) else None


def is_year(cell: Cell) -> bool:
    return 1800 <= (label_number(cell) or 0) <= 2200


def label_kind(title: Cell) -> str | None:
    """`age` or `year`, for the title of such a column."""
    stem = split_units(as_text(title))[0].casefold()
    return stem if stem in ("age", "year") else None
