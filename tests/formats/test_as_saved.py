"""Tables as R, spreadsheets and people really write them."""

import warnings

import openpyxl
import pytest
import xlwt
from odf import opendocument, table, text
from support import write

from mse_cli.errors import InputError, InputWarning
from mse_cli.formats.tables import read_table

pytestmark = pytest.mark.filterwarnings("error::mse_cli.errors.InputWarning")


def read(content):
    return read_table(str(write("table.txt", content)))


def ods_cell(shown, **stored):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="data")
    for row in ([("age", {}), ("x (%)", {})], [("1", {}), (shown, stored)]):
        sheet.addElement(line := table.TableRow())
        for words, given in row:
            line.addElement(cell := table.TableCell(**given))
            cell.addElement(text.P(text=words))
    book.spreadsheet.addElement(sheet)
    book.save("book.ods")
    return read_table("book.ods")


@pytest.mark.parametrize(("stored", "shown"), [(0.4, "0%"), (40, "0"), (40, '0"%"'), (40, r"0\%")])
def test_per_cent_is_divided_once(stored, shown):
    new, old = openpyxl.Workbook(), xlwt.Workbook()
    new.active.append(["x (%)"])
    new.active.cell(2, 1, stored).number_format = shown
    new.save("book.xlsx")
    sheet = old.add_sheet("data")
    sheet.write(0, 0, "x (%)")
    sheet.write(1, 0, stored, xlwt.easyxf(num_format_str=shown))
    old.save("book.xls")
    ods = ods_cell("40%", valuetype="percentage" if shown == "0%" else "float", value=stored)
    for found in (read_table("book.xlsx"), read_table("book.xls"), ods):
        assert found.numbers("x") == 0.4


def test_an_ods_error_is_not_its_stored_zero():
    with pytest.raises(InputError, match="ods:2: x: expected a number, not '#DIV/0!'"):
        ods_cell("#DIV/0!", valuetype="float", value=0).numbers("x")


FORMS = {
    "an empty last column": "age\tx\tnote\n1\t1\t0.5\t\n2\t2\t1.5\t\n3\t3\t7\t\n",
    "the same with ages second": "x\tage\tnote\n1\t0.5\t0\t\n2\t1.5\t1\t\n3\t7\t2\t\n",
    "the same from age 0": "age\tx\tnote\n1\t0\t0.5\t\n2\t1\t1.5\t\n3\t2\t7\t\n",
    "the same reordered": "age\tx\tnote\n3\t0\t0.5\t\n1\t1\t1.5\t\n2\t2\t7\t\n",
    "a last separator, and 0 or 1 second": "age,mat,x\n1,0,0.5,\n2,1,1.5,\n3,1,7,\n",
    "only a last separator": "age\tx\n1\t0.5\t\n2\t1.5\t\n3\t7\t\n",
    "reordered row names": "x y\n3 0.5 1\n1 1.5 1\n2 7 1\n",
    "large row names": "x y\n1001 0.5 1\n1011 1.5 1\n1021 7 1\n",
    "years as row names": "year x\n2001 2001 0.5\n2002 2002 1.5\n2003 2003 7\n",
    "text first": '"area" "x"\n"3" "N" 0.5\n"1" "S" 1.5\n"2" "far E" 7\n',
    "unquoted text first": "area x\n1 north 0.5\n2 south 1.5\n3 east 7\n",
    "one column": '"x"\n"1" 0.5\n"2" 1.5\n"3" 7\n',
    "a note of two lines": 'year,x,note\n2001,0.5,"revised in\n2024"\n2002,1.5,\n2003,7,\n',
    "such a note first": 'note,year,x\n"revised in\n2024",2001,0.5\n,2002,1.5\n,2003,7\n',
    "notes with semicolons": "year,x,note\n2001,0.5,a; b\n2002,1.5,c; 2024\n2003,7,e; f\n",
    "a long title": "Survey of cod in the North Sea by year\nyear x\n2001 0.5\n2002 1.5\n2003 7\n",
    "a title with commas": "Cod, North Sea, spring, final\nx,y\n0.5,1\n1.5,1\n7,1\n",
    "a title with numbers": "2024 survey of ages 1 to 6\nyear x\n2001 0.5\n2002 1.5\n2003 7\n",
    "a title over row names": "Cod, North Sea, final\n,year,x\n0,2001,0.5\n1,2002,1.5\n2,2003,7\n",
    "a rate": "age,x [1/year]\n1,0.5\n2,1.5\n3,7\n",
    "a multiple": "age,x [1000 t]\n1,0.5\n2,1.5\n3,7\n",
    "uneven years": "series,1990,1995,2010\nx,0.5,1.5,7\n",
    "a column of units": "series,units,2001,2002,2003\nx,kt,0.5,1.5,7\n",
    "names that differ in case": "x,r,R\n0.5,1,2\n1.5,1,2\n7,1,2\n",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_column_keeps_its_numbers(form):
    assert read(FORMS[form]).numbers("x").tolist() == [0.5, 1.5, 7]


def test_row_names_may_be_the_years():
    assert read('"x"\n"2001" 0.5\n"2002" 1.5\n').labels("year").tolist() == [2001, 2002]
    wide = read("1 2 3\n2001 0.5 1.5 7\n2002 0.5 1.5 7\n")
    assert wide.labels("year").tolist() == [2001] * 3 + [2002] * 3


def test_a_wide_table_gives_its_units_and_its_values_by_either_name():
    assert read(FORMS["a column of units"]).units("x") == "kt"
    found = read("variable,element,1990,2010,note\nssb,north,1,2,new\n")
    assert found.numbers("value").tolist() == found.numbers("data").tolist() == [1, 2]
    assert found.texts("note") == ["new", "new"]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("year,1,2,3\n2001,1,2,3\n2002,2,3\n", ":3: has 3 values for 4 columns"),
        ("year,#REF!,2,3\n2001,1,2,3\n", ":1: expected the age of column 2, not '#REF!'"),
        ("x\ty\n1\t0.5\t\n2\t1.5\t\n", ":2: .* may be row names or 'x'"),
        ("year\tx\n2001\t1\t5\n2002\t2\t6\n", ":2: '5' is in a column with no name"),
        ("year,x\n1,210000\n2,9999\n3,230000\n4,190000\n", ":3: x: 9999 looks like a code"),
    ],
)
def test_a_table_in_doubt_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content).numbers("x")


@pytest.mark.parametrize(
    ("content", "values", "causes"),
    [
        ("year,x\n2001,8000\n2002,9999\n", [8000, 9999], [":3: x: 9999 is read as a number"]),
        ("year\tx\n2001\t2.141\n2002\t1.980\n", [2.141, 1.98], ["it is read as decimal"]),
        (",x\n1,1\n2,3\nmean,2\n97.5%,3\n", [1, 3], [":4: 'mean' is a summary", ":5: '97.5%'"]),
        ("draw,x\n1,1\n2,3\nMedian,2\n", [1, 3], [":4: 'Median'", "'draw' is not used"]),
        (",x\n0.7,1\n0.8,3\n", [1, 3], ["the first column has no name"]),
        ("x,r,R\n1,2,3\n", [1], ["'r' is not used", "'R' is not used"]),
        ("series,2001,2002,note\nx,1,3,new\n", [1, 3], ["'note' is not used"]),
    ],
)
def test_what_is_left_out_or_doubted_is_named(content, values, causes):
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        found = read(content)
        assert found.numbers("x").tolist() == values
        found.name_unused(["year", "x"])
    assert len(caught) == len(causes)
    for warning, cause in zip(caught, causes, strict=True):
        assert cause in str(warning.message)
