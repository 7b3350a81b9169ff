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
    named = re.compile(rf'("[^"]*"{re.escape(separator)})+[^"]')
    rows = [row._replace(named=bool(named.match(lines[row.line - 1]))) for row in rows]
    return Sheet(name, rows, separator)


def _records(name: str, lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    # A quote in a comment opens nothing.
    lines = [line.replace('"', "") if line.startswith("# ") else line for line in lines]
    text = io.StringIO("\n".join([*lines, _END]))
    reader, line = csv.reader(text, delimiter=separator, skipinitialspace=True), 1
    width = 2
    for cells in reader:
        # A note may have several lines, but only one of them looks like a row of the table.
        own = lines[line - 1 : reader.line_num]
        if reader.line_num > line and (
            reader.line_num > len(lines) or sum(_is_row(x, separator, width) for x in own) > 1
        ):
            raise InputError(f'{name}:{line}: a quote (") is not closed on this line')
        if cells != [_END]:
            yield line, cells
        line, width = reader.line_num + 1, max(width, len(cells))


def _is_row(line: str, separator: str, width: int) -> bool:
    is_full = separator != " " and line.count(separator) + 1 >= width
    return _numbers_in(line.replace('"', ""), separator) > (0 if is_full else 1)


def _numbers_in(line: str, separator: str) -> int:
    return sum(looks_numeric(part.strip()) for part in line.split(separator))


def _separator(text: str) -> str:
    """Commas come late, since they may be decimal marks."""
    unquoted = re.sub(r'"[^"\n]*"|(?<=[,;\t])"[^"]{1,300}"(?=[,;\t\n])', "x", text[:200_000])
    lines = [line.strip(" ") for line in unquoted.split("\n")]
    lines = [line for line in lines if line and not re.match(r"#(?!\d)", line)]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, line)) for line in lines) > len(lines)

    def numbers(separator: str) -> int:
        return sum(_numbers_in(line, separator) for line in lines[:200])

    for separator in "\t;|":
        # It may be only the punctuation of the notes in a comma-separated file.
        if mostly(re.escape(separator)) and numbers(separator) >= numbers(","):
            return separator
    spaced = mostly(r"(\d|\bx) +[-\d.N]")
    # Commas that stand only between digits, and never between the names, are decimal.
    if mostly(",") and not (
        spaced and not any(re.search(r"\D,|,\D", x) for x in lines[-1:] + _heads(lines))
    ):
        return ","
    if spaced or mostly(r"^[^,;\t]+ [-\d.]+$"):
        return " "
    return max(",;\t", key=lambda separator: sum(separator in line for line in lines))


def _heads(lines: list[str]) -> list[str]:
    """The line above the first numbers."""
    first = next((i for i, line in enumerate(lines) if re.match(r"(x )?[-\d]", line)), 0)
    return lines[max(first - 1, 0) : first]
