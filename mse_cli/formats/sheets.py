"""The rows of a file of any kind that holds a table."""

import csv
import io
import re
from collections.abc import Iterator

from mse_cli.config.files import decode
from mse_cli.errors import InputError
from mse_cli.formats.cells import Sheet, filled_rows, looks_numeric
from mse_cli.formats.workbooks import is_workbook, read_workbook

_END = "\0"  # no text holds it, so it shows a quote that runs to the end of the file


def read_sheet(content: bytes, name: str, sheet: str | None = None) -> Sheet:
    if is_workbook(content):
        return read_workbook(content, name, sheet)
    if sheet is not None:
        raise InputError(f"{name}: is not a workbook, so it has no sheet '{sheet}'")
    text = re.sub(r"(?m)^```\w*[ \t]*$", "", decode(content, name))
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    lines = text.split("\n")
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    try:
        rows = filled_rows(name, _records(name, lines, separator))
    except (csv.Error, ValueError) as error:
        raise InputError(f"{name}: is not a readable table: {error}") from None
    named = re.compile(rf'"[^"]*"{re.escape(separator)}[^"]')
    rows = [row._replace(named=bool(named.match(lines[row.line - 1]))) for row in rows]
    return Sheet(name, rows, separator)


def _records(name: str, lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    # A quote in a comment opens nothing.
    lines = [line.replace('"', "") if line.startswith("# ") else line for line in lines]
    text = io.StringIO("\n".join([*lines, _END]))
    reader, line = csv.reader(text, delimiter=separator, skipinitialspace=True), 1
    for cells in reader:
        if reader.line_num > line and any(_holds_rows(cell, separator) for cell in cells):
            raise InputError(f'{name}:{line}: a quote (") is not closed on this line')
        if cells != [_END]:
            yield line, cells
        line = reader.line_num + 1


def _holds_rows(cell: str, separator: str) -> bool:
    """A note may have several lines, but they do not look like the table's."""
    later = (line.split(separator) for line in cell.split("\n")[1:])
    least = 2 if separator == " " else 1
    return _END in cell or any(
        sum(looks_numeric(part.strip()) for part in parts) >= least for parts in later
    )


def _separator(text: str) -> str:
    """Commas come late, since they may be decimal marks."""
    lines = [line.strip(" ") for line in re.sub(r'"[^"\n]*"', "x", text[:200_000]).split("\n")]
    lines = [line for line in lines if line and not re.match(r"#(?!\d)", line)]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in lines) > len(lines)

    for separator in "\t;|":
        if mostly(re.escape(separator)):
            return separator
    spaced = mostly(r"\d +[-\d.N]")
    # Commas that stand only between digits, and never between the names, are decimal.
    if mostly(",") and not (
        spaced and not any(re.search(r"\D,|,\D", x) for x in lines[-1:] + _heads(lines))
    ):
        return ","
    if spaced:
        return " "
    return max(",;\t", key=lambda separator: sum(separator in line for line in lines))


def _heads(lines: list[str]) -> list[str]:
    """The line above the first numbers."""
    first = next((i for i, line in enumerate(lines) if re.match(r"(x )?[-\d]", line)), 0)
    return lines[max(first - 1, 0) : first]
