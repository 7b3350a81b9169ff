"""Tables with ages or years across, and their long form."""

import re
from itertools import pairwise

from mse_cli.errors import warn
from mse_cli.formats.cells import Cell, Row, Sheet, as_text, is_error, is_missing, looks_numeric
from mse_cli.formats.labels import PLUS_GROUP, is_year, label_kind, label_number
from mse_cli.formats.units import split_units

_UNITS = re.compile(r"units?", re.I)
_ASIDE = re.compile(r"(unit|note|comment|remark|source|description)s?", re.I)
_MOST_TITLES = 4  # on either side of the labels


def labels_across(row: Row) -> dict[int, int]:
    """By column, the ages or years of a row, if they run on between a few titles."""
    labels: dict[int, int] = {}
    for column, cell in enumerate(row.cells):
        number = label_number(cell)
        if column - 1 in labels and PLUS_GROUP.fullmatch(as_text(cell)):
            number = labels[column - 1] + 1
        if number is not None:
            labels[column] = number
    if len(labels) < 2 or max(labels) - min(labels) >= len(labels):
        return {}
    first, after = min(labels), row.cells[max(labels) + 1 :]
    if max(first, len(after)) > _MOST_TITLES or any(map(looks_numeric, after)):
        return {}
    # Names such as age1 and age2 may be ordinary columns among others.
    if not looks_numeric(row.cells[first]) and not all(_ASIDE.fullmatch(str(x)) for x in after):
        return {}
    steps = {b - a for a, b in pairwise(labels.values())}
    if first and all(is_year(float(label)) for label in labels.values()):
        return labels if min(steps) > 0 or max(steps) < 0 else {}
    if as_text(row.cells[0]).casefold().startswith(("age", "year")):
        return labels if min(steps) > 0 else {}
    return labels if steps == {1} and len(labels) > 2 else {}


def long_form(
    sheet: Sheet, header: Row, rows: list[Row], labels: dict[int, int]
) -> tuple[Row, Row | None, list[Row]]:
    """The header, the units and the rows.

    With one named row for each quantity, rows become columns. Otherwise, a row for each cell.
    """
    across = "year" if min(labels.values()) > 1000 else "age"
    others = {i: as_text(title) for i, title in enumerate(header.cells) if i not in labels}
    for column, title in others.items():
        # A damaged label would pass for a title, and its age or year would be lost.
        odd = is_missing(title) or is_error(title) or re.search(r"\d|^inf", title, re.I)
        if column and odd and any(looks_numeric(row.at(column)) for row in rows):
            raise sheet.error(
                header, f"expected the {across} of column {column + 1}, not '{title}'"
            )
    keys = [i for i, title in others.items() if i < min(labels) and not _ASIDE.fullmatch(title)]
    if len(keys) == 1 and all(label_number(row.at(keys[0])) is None for row in rows):
        units = next((i for i, title in others.items() if _UNITS.fullmatch(title)), None)
        for column in sorted(others.keys() - {*keys, units}):
            warn(f"{sheet.name}: the column '{others[column]}' is not used")
        return (
            Row(header.line, [across, *(row.at(keys[0]) for row in rows)]),
            None if units is None else Row(header.line, ["", *(row.at(units) for row in rows)]),
            _turned(sheet, header, rows, labels),
        )
    written = ""
    if len(keys) == 1 and not label_kind(corner := others[keys[0]]):
        others[keys[0]], written = "age" if across == "year" else "year", split_units(corner)[1]
    melted = [
        Row(
            row.line,
            [*map(row.at, others), float(label), row.at(i), *row.cells[len(header.cells) :]],
        )
        for row in rows
        for i, label in labels.items()
    ]
    titles: list[Cell] = [*others.values(), across, f"data ({written})" if written else "data"]
    return Row(header.line, titles), None, melted


def _turned(sheet: Sheet, header: Row, rows: list[Row], labels: dict[int, int]) -> list[Row]:
    for row in rows:
        if len(row.cells) > len(header.cells):
            raise sheet.error(row, f"'{as_text(row.cells[-1])}' is in a column with no name")
    lines = [header.line, *(row.line for row in rows)]
    return [
        Row(header.line, [float(label), *(row.at(i) for row in rows)], lines=lines)
        for i, label in labels.items()
    ]
