import csv
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import write

from mse_cli.errors import InputError
from mse_cli.formats import cells, workbooks
from mse_cli.formats.sheets import read_sheet
from mse_cli.formats.tables import Table, read_table

CLEAN = "year,mean_weight\n2001,0.25\n2002,1250.5\n"
FORMS = {
    "semicolons": "year;mean_weight\n2001;0,25\n2002;1250,5\n",
    "grouped": "year;mean_weight\n2001;0,25\n2002;1.250,5\n",
    "quoted": '"year","mean_weight"\n"2001","0,25"\n"2002","1250,5"\n',
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "letter case": CLEAN.replace("year,mean_weight", " YEAR ,Mean Weight"),
    "title and gaps": "Survey of côte,\n,\n" + CLEAN.replace("\n2002", "\n,\n\n2002") + ",\n",
    "row names": '"","year","mean_weight"\n"1",2001,0.25\n"2",2002,1250.5\n',
    "declared": "sep=;\nyear;mean_weight\n2001;0.25\n2002;1250.5\n",
    "comment": "# by hand, 2020\n" + CLEAN,
}


def assert_clean(table):
    assert table.numbers("year").tolist() == [2001, 2002]
    assert table.numbers("mean_weight").tolist() == [0.25, 1250.5]


@pytest.mark.filterwarnings("ignore::mse_cli.errors.InputWarning")
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("form", FORMS)
def test_a_table_is_the_same_however_it_is_saved(form, encoding):
    Path("table.csv").write_bytes(FORMS[form].replace("\n", "\r\n").encode(encoding))
    assert_clean(read_table("table.csv"))


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("table.xlsx")
    return "table.xlsx"


def test_a_workbook_may_have_a_title_notes_and_numbers_as_text():
    rows = [["Survey"], [], ["Year", "Mean weight"], [2001, "0,25"], [], [2002, 1250.5]]
    assert_clean(read_table(workbook(notes=[["Read me"]], data=rows)))


def test_a_workbook_with_two_tables_needs_the_sheet():
    rows = [["year", "mean_weight"], [2001, 0.25], [2002, 1250.5]]
    with pytest.raises(InputError, match="several sheets"):
        read_table(workbook(old=[["year"], [1], [2]], new=rows))
    assert_clean(read_table("table.xlsx", "new"))


def test_a_formula_without_a_value_is_not_an_empty_cell():
    with pytest.raises(InputError, match="expected a number, not '=1/4'"):
        read_table(workbook(data=[["year", "x"], [1, 2], [2, "=1/4"]])).numbers("x", gaps=True)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year;x\n2001;1,250\n", "table.csv:2: x: the mark in '1,250' may be decimal"),
        ("year,x\n2001,0,25\n", "table.csv:2: .* decimal commas"),
        ("year,x\n2001,1\n2002,two\n", "table.csv:3: x: expected a number"),
        ("year,x\n2001,1\n2002,\n", "table.csv:3: x: has no value"),
        ("year,x,X\n2001,1,2\n", "table.csv:1: the column 'X' is repeated"),
        ("2001,1\n", "column names"),
    ],
)
def test_a_doubtful_table_is_refused_at_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        read_table(str(write("table.csv", text))).numbers("x")


@pytest.mark.parametrize("limit", ["MAX_CELLS", "MAX_UNPACKED_MEGABYTES"])
def test_an_oversized_workbook_is_refused(limit, monkeypatch):
    monkeypatch.setattr(cells if limit == "MAX_CELLS" else workbooks, limit, 0)
    with pytest.raises(InputError, match="more than the limit of 0"):
        read_table(workbook(data=[[limit], [1]]))


@given(
    st.lists(st.floats(-1e12, 1e12), min_size=1, max_size=6),
    st.sampled_from([(",", "."), (";", ","), ("\t", ","), (";", "."), (",", ",")]),
)
def test_numbers_survive_any_separator_and_decimal_mark(values, marks):
    separator, mark = marks
    text = io.StringIO()
    rows = [[f"0{mark}5", repr(value).replace(".", mark)] for value in values]
    csv.writer(text, delimiter=separator).writerows([["half", "x"], *rows])
    table = Table(read_sheet(text.getvalue().encode(), "table.csv"))
    np.testing.assert_array_equal(table.numbers("x"), values)
