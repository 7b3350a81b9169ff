"""Workbooks: xlsx, xls and ods.

A reader that serves all three, such as calamine, gives an empty cell for an error or a formula
without a value. Those must not pass for missing data, so each kind is read where they show.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple, cast

from mse_cli.errors import InputError, unknown
from mse_cli.formats.cells import Share, Sheet, filled_rows, is_error

MAX_UNPACKED_MEGABYTES = 500

_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MAX_COLUMNS = 16_384

_Lines = Iterable[tuple[int, Iterable[object]]]


class _Worksheet(NamedTuple):
    title: str
    visible: bool
    lines: Callable[[], _Lines]


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _COMPOUND))


def read_workbook(content: bytes, name: str, wanted: str | None) -> Sheet:
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            sheets = list(_worksheets(content, name))
            if wanted is not None and wanted not in (titles := [own.title for own in sheets]):
                raise InputError(f"{name}: {unknown('sheet', wanted, titles)}")
            found = {
                own.title: filled_rows(name, own.lines())
                for own in sheets
                if own.title == wanted or (wanted is None and own.visible)
            }
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in many libraries, in many ways
        raise InputError(f"{name}: is not a readable workbook, or is locked ({error})") from None
    tables = {
        title: [row._replace(width=None) for row in rows]
        for title, rows in found.items()
        if sum(row.has_numbers for row in rows) > (len(found) > 1)
    }
    if len(tables) > 1:
        listed = ", ".join(tables)
        raise InputError(f"{name}: several sheets hold numbers ({listed}); name one as `sheet`")
    return Sheet(name, next(iter(tables.values()), []))


def _worksheets(content: bytes, name: str) -> Iterator[_Worksheet]:
    if content.startswith(_COMPOUND):
        return _xls(content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_MEGABYTES * 1_000_000:
        raise InputError(f"{name}: unpacks to more than the limit of {MAX_UNPACKED_MEGABYTES} MB")
    if "content.xml" in archive.namelist():
        return _ods(archive)
    if "xl/workbook.xml" not in archive.namelist():
        raise InputError(f"{name}: is a zip file, but not a workbook; save it as xlsx, ods or CSV")
    return _xlsx(content, archive.read("xl/workbook.xml"))


def _as_shown(value: object, number_format: str | None) -> object:
    """A quoted or escaped % in a format is only a label, and does not scale the number."""
    if type(value) in (int, float) and "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format or ""):
        return Share(cast(float, value))
    return value


def _xlsx(content: bytes, settings: bytes) -> Iterator[_Worksheet]:
    import openpyxl

    # Programs that cannot calculate store 0 for each formula, and ask Excel to do it on opening.
    unknown_values = (None, 0) if re.search(rb'fullCalcOnLoad="(1|true)"', settings) else (None,)

    def value(cell: Any, written: Any) -> object:
        is_formula = written.data_type == "f"
        if is_formula and cell.value in unknown_values and cell.data_type != "str":
            return written.value if isinstance(written.value, str) else "={...}"
        return _as_shown(cell.value, cell.number_format)

    def lines(*pair: Any) -> _Lines:
        for sheet in pair:
            sheet.reset_dimensions()  # a wrong stored size would cut the sheet short
        rows = zip(*(sheet.iter_rows() for sheet in pair), strict=True)
        return enumerate((map(value, *both) for both in rows), 1)

    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
        for computed in (True, False)
    )
    for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
        yield _Worksheet(
            sheet.title, sheet.sheet_state == "visible", partial(lines, sheet, written)
        )


def _xls(content: bytes) -> Iterator[_Worksheet]:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:
            return "=... (an empty result)"  # what programs that cannot calculate store
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _as_shown(cell.value, shown and shown.format_str)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def lines(sheet: Any) -> _Lines:
        return enumerate((map(value, row) for row in sheet.get_rows()), 1)

    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )
    for sheet in book.sheets():
        yield _Worksheet(sheet.name, not sheet.visibility, partial(lines, sheet))


def _ods(archive: zipfile.ZipFile) -> Iterator[_Worksheet]:
    from xml.etree import ElementTree

    def attributes(element: Any) -> dict[str, str]:
        return {key.rpartition("}")[2]: text for key, text in element.items()}

    def value(cell: Any, given: dict[str, str]) -> object:
        text = "\n".join("".join(part.itertext()) for part in cell.findall("{*}p"))
        kind = given.get("value-type")
        # An error is stored with the value 0. A row of # is only a column too narrow.
        if is_error(text) and text.strip("#"):
            return text
        if kind in ("float", "percentage", "currency") and "value" in given:
            return (Share if kind == "percentage" else float)(given["value"])
        uncalculated = "formula" in given and "value-type" not in given and not text
        return "=" + given["formula"].partition("=")[2] if uncalculated else text

    def lines(table: Any) -> _Lines:
        line = 1
        for row in table.iterfind(".//{*}table-row"):
            cells: list[object] = []
            for cell in row:
                given = attributes(cell)
                count = min(int(given.get("number-columns-repeated", 1)), _MAX_COLUMNS - len(cells))
                cells += [value(cell, given)] * count
            while cells and cells[-1] == "":
                cells.pop()
            repeats = int(attributes(row).get("number-rows-repeated", 1))
            yield from ((line + offset, cells) for offset in range(repeats if cells else 0))
            line += repeats

    root = ElementTree.fromstring(archive.read("content.xml"))
    hidden = {
        attributes(style).get("name")
        for style in root.iterfind(".//{*}style")
        if any(attributes(part).get("display") == "false" for part in style)
    }
    for table in root.iterfind(".//{*}spreadsheet/{*}table"):
        given = attributes(table)
        visible = given.get("style-name", "") not in hidden
        yield _Worksheet(given.get("name", ""), visible, partial(lines, table))
