"""Find a table's header and rows among titles, comments and units, whichever way it lies."""

import re
from dataclasses import dataclass
from itertools import pairwise

from mse_cli.errors import InputError, warn
from mse_cli.formats.cells import (
    Cell,
    Row,
    Sheet,
    as_text,
    is_comment,
    is_error,
    is_missing,
    looks_numeric,
)
from mse_cli.formats.units import unit_of

PLUS_GROUP = re.compile(r"\+ ?gp|\+|plus[ _-]?(group|gp)?|pg", re.I)
_AGE = re.compile(r"(?:age[ _.]?|[ax]|>=|≥)?(\d{1,6})(?:[.,]0*)? ?(?:\+|\+gp|plus)?", re.I | re.A)
_SEASON = re.compile(r"(\d{4}) ?[-/\u2013] ?(\d\d|\d{4})", re.A)


@dataclass(frozen=True)
class Arranged:
    header: Row
    units: Row | None
    rows: list[Row]


def label_number(cell: Cell) -> int | None:
    """An age such as `10+`, or the first year of a season such as `2019/20`."""
    text = as_text(cell)
    if season := _SEASON.fullmatch(text):
        return int(season[1]) if str(int(season[1]) + 1).endswith(season[2]) else None
    return int(age[1]) if (age := _AGE.fullmatch(text)) else None


def arrange(sheet: Sheet) -> Arranged:
    plain = [row for row in sheet.rows if not is_comment(row.cells[0])]
    first = _first_numbers(plain)
    if first is None:
        raise InputError(f"{sheet.name}: has no rows of numbers")
    above = plain[:first]
    if (
        above
        and max(row.filled for row in above) >= plain[first].filled - 1
        and not _across(above[-1])
    ):
        header, units = _header(above)
    elif above and _across(above[-1]) and above[-1].filled >= plain[first].filled - 1:
        header, units = above[-1], None
    elif _across(plain[first]):
        header, units = plain[first], None
    elif commented := _commented_header(sheet, plain[first]):
        header, units = commented, None
    elif above:
        header, units = _header(above)
    else:
        raise sheet.error(plain[0], "expected a row of column names above the numbers")

    below = [row for row in sheet.rows if row.line > header.line and row is not units]
    rows = _without_footnotes(sheet, _without_comments(sheet, header, below))
    if not rows:
        raise sheet.error(header, "expected a row of column names above the numbers")
    if _has_row_names(header, rows):
        header = header._replace(cells=["", *header.cells])
    _check_widths(sheet, header, rows)
    labels = _across(header)
    return _turned(header, rows, labels) if labels else Arranged(header, units, rows)


def _first_numbers(rows: list[Row]) -> int | None:
    """A title such as `Assessment year, 2025` may hold a number, if a wider header follows."""
    widest, first = 0, None
    for index, row in enumerate(rows):
        numbers = sum(map(looks_numeric, row.cells))
        if not numbers:
            if row.filled > max(widest, 1):
                first, widest = None, row.filled
            continue
        if (
            numbers > 2
            or _across(row)
            or label_number(row.cells[0]) is not None
            or looks_numeric(row.cells[0])
        ):
            is_header = _across(row) and row.filled > widest
            return index if first is None or is_header else first
        first = index if first is None else first
    return first


def _header(above: list[Row]) -> tuple[Row, Row | None]:
    texts = [row for row in above if not row.has_numbers] or above
    if len(texts) > 1 and texts[-2].filled >= max(texts[-1].filled, 2) and _gives_units(texts[-1]):
        return texts[-2], texts[-1]
    widest = max(row.filled for row in texts)
    return [row for row in texts if row.filled == widest][-1], None


def _gives_units(row: Row) -> bool:
    texts = [as_text(cell) for cell in row.cells]
    marked = (re.fullmatch(r"[(\[].*|[\w ]*/\w*|-|per \w+|units?", x) for x in texts)
    return (
        texts[0] == ""
        or any(map(unit_of, (x for x in texts if x.lower() != "m" and x != "numbers")))
        or any(marked)
    )


def _commented_header(sheet: Sheet, first: Row) -> Row | None:
    """NumPy's `savetxt` writes the header as a comment."""
    for row in [row for row in sheet.rows if row.line < first.line][-1:]:
        text = (sheet.separator or ",").join(map(as_text, row.cells)).lstrip("# ")
        for pattern in (r"\s*[,;\t]\s*", r"\s+(?![(\[])"):
            names: list[Cell] = list(re.split(pattern, text))
            if is_comment(row.cells[0]) and len(names) == (first.width or len(first.cells)):
                return Row(row.line, names, len(names))
    return None


def _without_comments(sheet: Sheet, header: Row, rows: list[Row]) -> list[Row]:
    plain = [row for row in rows if not is_comment(row.cells[0])]
    has_labels = not any(
        looks_numeric(x := row.cells[0]) or label_number(x) is not None for row in plain
    )
    kept = []
    for row in rows:
        first, numbers = as_text(row.cells[0]), sum(map(looks_numeric, row.cells[1:]))
        if not is_comment(first) or (set(first) == {"#"} and len(first) > 3 and numbers):
            end = next(
                (i for i, x in enumerate(row.cells) if i >= len(header.cells) and is_comment(x)),
                None,
            )
            kept.append(row if end is None else row._replace(cells=row.cells[:end], width=end))
        elif (
            numbers
            and 2 * (numbers + 1) > len(header.cells)
            and len(row.cells) <= len(header.cells) + 1
        ):
            if has_labels and re.match(r"#\w", first):
                kept.append(row)
                warn(
                    f"{sheet.place(row)}: '{first}' is read as a label; a comment starts with '# '"
                )
            else:
                warn(f"{sheet.place(row)}: starts with #, so this row of numbers is left out")
    return kept


def _without_footnotes(sheet: Sheet, rows: list[Row]) -> list[Row]:
    end = len(rows)
    while end and _is_footnote(rows[end - 1]) and rows[0].filled > 1:
        end -= 1
    for row in rows[end:]:
        warn(f"{sheet.place(row)}: is taken as a note: '{as_text(row.cells[0])[:60]}'")
    return rows[:end]


def _is_footnote(row: Row) -> bool:
    first = as_text(row.cells[0])
    labelled = label_number(first) is not None or PLUS_GROUP.fullmatch(first)
    if row.filled > 1 and all(map(is_missing, row.cells[1:])):
        return False
    return not (
        row.has_numbers or labelled or first.startswith("=") or any(map(is_error, row.cells))
    )


def _has_row_names(header: Row, rows: list[Row]) -> bool:
    """R's `write.table` gives the column of row names no title, not even an empty one."""
    if header.width is None or any(row.width != header.width + 1 for row in rows):
        return False
    if all(row.named for row in rows):
        return True
    names = [as_text(row.cells[0]) for row in rows]
    if not any(len(row.cells) > header.width for row in rows):
        # The lines may only end in a separator. Years in the second column say otherwise.
        years = (
            as_text(header.cells[0]).casefold() == "year"
            and (label_number(rows[0].at(1)) or 0) > 1000
        )
        return years and names[0] == "1"
    if all(name.isdecimal() for name in names):
        return int(names[0]) < 1000 and all(int(a) < int(b) for a, b in pairwise(names))
    return len(set(names)) == len(names) and not any(map(looks_numeric, names))


def _check_widths(sheet: Sheet, header: Row, rows: list[Row]) -> None:
    """A line with a value too few shows no gap, so its later values may have moved left."""
    holds_numbers = (
        any(looks_numeric(row.at(i)) for row in rows) for i in range(len(header.cells))
    )
    needed = max((i + 1 for i, holds in enumerate(holds_numbers) if holds), default=0)
    short = [i for i, row in enumerate(rows) if row.width is not None and row.width < needed]
    if not short:
        return
    amid = [i for i in short if 0 < i < len(rows) - 1 and {i - 1, i + 1}.isdisjoint(short)]
    row = rows[(amid or short)[0]]
    cause = f"has {row.width} values for {needed} columns"
    if sheet.separator == " " or (amid and 2 * len(short) < len(rows)):
        raise sheet.error(row, f"{cause}, so it is not clear which is missing; write NA for it")
    lacking = ", ".join(map(as_text, header.cells[row.width : needed]))
    more = f", as do {len(short) - 1} more lines" * (len(short) > 1)
    warn(f"{sheet.place(row)}: {cause}{more}; {lacking} is taken as missing")


def _across(row: Row) -> list[int]:
    """The ages or years that end a row, if they run on one by one after some titles."""
    numbers = [label_number(cell) for cell in row.cells]
    if (
        len(numbers) > 2
        and numbers[-2] is not None
        and PLUS_GROUP.fullmatch(as_text(row.cells[-1]))
    ):
        numbers[-1] = numbers[-2] + 1
    titles = next((i for i, number in enumerate(numbers) if number is not None), len(numbers))
    labels = [number for number in numbers[titles:] if number is not None]
    keyed = as_text(row.cells[0]).casefold().startswith(("age", "year"))
    if len(labels) < len(numbers) - titles or len(labels) < 3 - keyed or titles > 3:
        return []
    steps = {b - a for a, b in pairwise(labels)}
    return labels if steps == {1} or (keyed and min(steps) > 0) else []


def _turned(header: Row, rows: list[Row], labels: list[int]) -> Arranged:
    """With one named row for each quantity, rows become columns. Otherwise, a row for each cell."""
    start = len(header.cells) - len(labels)
    across = "year" if labels[0] > 1000 else "age"
    if start == 1 and not any(label_number(row.cells[0]) is not None for row in rows):
        lines = [header.line, *(row.line for row in rows)]
        beyond = [None] * (max(len(row.cells) for row in rows) - len(header.cells))
        turned = [
            Row(
                header.line,
                ["" if label is None else float(label), *(row.at(i) for row in rows)],
                lines=lines,
            )
            for i, label in enumerate([*labels, *beyond], start)
        ]
        return Arranged(Row(header.line, [across, *(row.cells[0] for row in rows)]), None, turned)
    titles = header.cells[:start]
    if start == 1 and as_text(titles[0]).casefold() not in ("age", "year"):
        titles = ["age" if across == "year" else "year"]
    melted = [
        Row(
            row.line,
            [*map(row.at, range(start)), float(label), row.at(i), *row.cells[len(header.cells) :]],
        )
        for row in rows
        for i, label in enumerate(labels, start)
    ]
    return Arranged(Row(header.line, [*titles, across, "data"]), None, melted)
