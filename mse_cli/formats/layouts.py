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
from mse_cli.formats.labels import PLUS_GROUP, is_year, label_kind, label_number
from mse_cli.formats.row_names import has_row_names
from mse_cli.formats.units import unit_of
from mse_cli.formats.wide import labels_across, long_form

_SUMMARY = re.compile(
    r"mean|median|average|sd|se|cv|std|st\.? ?dev\.?|min|max|minimum|maximum|sum|total|count", re.I
)
_TITLE_LINES = 10


@dataclass(frozen=True)
class Arranged:
    header: Row
    units: Row | None
    rows: list[Row]


def arrange(sheet: Sheet) -> Arranged:
    plain = [row for row in sheet.rows if not is_comment(row.cells[0])]
    first = _first_numbers(plain)
    if first is None:
        raise InputError(f"{sheet.name}: has no rows of numbers")
    above = plain[:first]
    if (
        above
        and max(row.filled for row in above) >= plain[first].filled - 1
        and not labels_across(above[-1])
    ):
        header, units = _header(above, plain[first])
    elif above and labels_across(above[-1]) and above[-1].filled >= plain[first].filled - 1:
        header, units = above[-1], None
    elif labels_across(plain[first]):
        header, units = plain[first], None
    elif commented := _commented_header(sheet, plain[first]):
        header, units = commented, None
    elif above:
        header, units = _header(above, plain[first])
    else:
        raise sheet.error(plain[0], "expected a row of column names above the numbers")

    below = [row for row in sheet.rows if row.line > header.line and row is not units]
    rows = _without_footnotes(sheet, _without_comments(sheet, header, below))
    if not rows:
        raise sheet.error(header, "expected a row of column names above the numbers")
    if has_row_names(sheet, header, rows):
        header = header._replace(cells=["", *header.cells])
        units = units and units._replace(cells=["", *units.cells])
    labels = labels_across(header)
    _check_widths(sheet, header, rows, is_wide=bool(labels))
    if labels:
        return Arranged(*long_form(sheet, header, rows, labels))
    if not _has_key(header):
        rows = _without_summaries(sheet, rows)
    years = header.cells[0] == "" and all(is_year(row.cells[0]) for row in rows)
    if years and "year" not in map(label_kind, header.cells):
        header = header._replace(cells=["year", *header.cells[1:]])
    return Arranged(header, units, rows)


def _has_key(row: Row) -> bool:
    return any(map(label_kind, row.cells))


def _first_numbers(rows: list[Row]) -> int | None:
    """A title such as `Assessment year, 2025` may hold a number, if a wider header follows."""
    # Whatever numbers the titles hold, a row that names the years or ages is the header.
    for index, (row, below) in enumerate(pairwise(rows[:_TITLE_LINES])):
        if (
            _has_key(row)
            and not row.has_numbers
            and _is_numbers(below)
            and not labels_across(below)
        ):
            return index + 1
        if _is_numbers(row) and _is_numbers(below):
            break
    widest, first = 0, None
    for index, row in enumerate(rows):
        numbers = sum(map(looks_numeric, row.cells))
        if not numbers:
            if row.filled > max(widest, 1):
                first, widest = None, row.filled
            continue
        if (
            numbers > 2
            or labels_across(row)
            or label_number(row.cells[0]) is not None
            or looks_numeric(row.cells[0])
        ):
            is_header = labels_across(row) and row.filled > widest
            return index if first is None or is_header else first
        first = index if first is None else first
    return first


def _is_numbers(row: Row) -> bool:
    return 2 * sum(map(looks_numeric, row.cells)) > row.filled


def _header(above: list[Row], first: Row) -> tuple[Row, Row | None]:
    """The last row that is wide enough, since a title may split into more cells than it."""
    texts = [row for row in above if not row.has_numbers] or above
    if (
        len(texts) > 1
        and texts[-2].filled >= max(texts[-1].filled, 2)
        and _gives_units(texts[-1])
        and (_has_key(texts[-2]) or not _has_key(texts[-1]))
        and (_has_key(texts[-2]) or len(texts[-2].cells) <= (first.width or len(first.cells)))
    ):
        return texts[-2], texts[-1]
    enough = min(first.filled - (first.filled > 2), max(row.filled for row in texts))
    return [row for row in texts if row.filled >= enough][-1], None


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


def _without_summaries(sheet: Sheet, rows: list[Row]) -> list[Row]:
    """Rows such as `mean` among samples. In a table by year or age, their label is refused."""
    marks = {
        row.line: (column, cell)
        for row in rows
        for column, cell in enumerate(row.cells)
        if isinstance(cell, str) and _SUMMARY.fullmatch(cell)
    }
    for column in {column for column, _ in marks.values()}:
        quantiles = (row for row in rows if as_text(row.at(column)).endswith("%"))
        marks |= {row.line: (column, as_text(row.at(column))) for row in quantiles}
    kept = [row for row in rows if row.line not in marks]
    for line, (_, label) in sorted(marks.items()) if kept else ():
        warn(f"{sheet.name}:{line}: '{label}' is a summary of other rows, so it is left out")
    return kept or rows


def _check_widths(sheet: Sheet, header: Row, rows: list[Row], *, is_wide: bool) -> None:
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
    if is_wide or sheet.separator == " " or (amid and 2 * len(short) < len(rows)):
        raise sheet.error(row, f"{cause}, so it is not clear which is missing; write NA for it")
    lacking = ", ".join(map(as_text, header.cells[row.width : needed]))
    more = f", as do {len(short) - 1} more lines" * (len(short) > 1)
    warn(f"{sheet.place(row)}: {cause}{more}; {lacking} is taken as missing")
