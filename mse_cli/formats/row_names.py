"""R's `write.table` gives the column of row names no title, not even an empty one.

Its rows are so a cell longer than its header. But so are rows that end in a separator, or have a
decimal comma, or lack their last title, and a wrong guess would shift every column.
"""

import re

from mse_cli.formats.cells import Cell, Row, Sheet, as_text, looks_numeric
from mse_cli.formats.labels import PLUS_GROUP, is_year, label_kind, label_number

_COUNTER = re.compile(r"\W*(draw|iter|sample|rep|sim|run|row|id$|n$|no$|i$|year|age)", re.I)


def has_row_names(sheet: Sheet, header: Row, rows: list[Row]) -> bool:
    if header.width is None or any(row.width != header.width + 1 for row in rows):
        return False
    names = [as_text(row.cells[0]) for row in rows]
    if len(set(names)) < len(names):
        return False
    if all(row.named for row in rows):
        return True
    # The ages or years show which column is under their title.
    keys = [(i, kind) for i, title in enumerate(header.cells) if (kind := label_kind(title))]
    plain, shifted = (
        bool(keys) and all(_are(kind, [row.at(i + shift) for row in rows]) for i, kind in keys)
        for shift in (0, 1)
    )
    if keys == [(0, "age")]:  # without years, no age is repeated
        shifted &= len({row.at(1) for row in rows}) == len(rows)
    if plain != shifted:
        return shifted
    if plain and names == [as_text(row.at(1)) for row in rows]:
        return True
    if plain:  # few quantities count up as ages do, but many are of the size of a year
        return len(rows) > 2 and all(kind == "age" for _, kind in keys)
    counted = names == [str(number + 1) for number in range(len(rows))]
    if any(len(row.cells) > header.width for row in rows):
        return all(map(str.isdecimal, names)) or not any(map(looks_numeric, names))
    if counted and not _COUNTER.match(first := as_text(header.cells[0])):
        raise sheet.error(
            rows[0],
            f"has a cell more than the header, so 1, 2, ... may be row names or '{first}'; "
            "save it without row names, or without the separator that ends each line",
        )
    return False


def _are(kind: str, cells: list[Cell]) -> bool:
    if kind == "year":
        return all(map(is_year, cells))
    found = [label_number(cell) for cell in cells if not PLUS_GROUP.fullmatch(as_text(cell))]
    ages = {age for age in found if age is not None}
    if None in found or len(ages) < 2:
        return False
    return max(ages) < 1000 and max(ages) - min(ages) == len(ages) - 1
