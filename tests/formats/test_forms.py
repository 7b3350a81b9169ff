"""A table reads back the same from every form that is supported, or says which cell is wrong."""

import itertools
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import xlsxwriter
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from odf import opendocument, table, text
from support import SMALL_STOCK, first_case, quantities, said, small_stock, write

from mse_cli.core.streams import Streams
from mse_cli.errors import InputError, InputWarning
from mse_cli.formats.tables import read_table

NAMES = ["year", "index", "catch"]
counter = itertools.count()


def lines(rows, separator=",", mark="."):
    def shown(cell):
        return (
            "NA"
            if cell is None
            else repr(cell).replace(".", mark)
            if isinstance(cell, float)
            else str(cell)
        )

    return "".join(separator.join(map(shown, row)) + "\n" for row in rows)


def xlsx(path, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(list(row))
    book.save(path)


def xls(path, rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("data")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.row(i).set_cell_error(j, 7) if cell == "#DIV/0!" else sheet.write(i, j, cell)
    book.save(str(path))


def ods(path, rows):
    book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="data")
    for row in rows:
        sheet.addElement(line := table.TableRow())
        for cell, run in itertools.groupby(row):
            number = {"valuetype": "float", "value": cell} if isinstance(cell, int | float) else {}
            line.addElement(own := table.TableCell(numbercolumnsrepeated=len(list(run)), **number))
            if isinstance(cell, str):
                own.addElement(text.P(text=cell))
    sheet.addElement(table.TableRow(numberrowsrepeated=1_000_000))
    book.spreadsheet.addElement(sheet)
    book.save(str(path))


def savetxt(path, rows, **options):
    np.savetxt(path, np.array(rows[1:], dtype=float), **options)


def as_r(rows, separator, mark=".", missing="NA"):
    named = [[f'"{i}"', *row] for i, row in enumerate(rows[1:], 1)]
    return lines([[f'"{x}"' for x in rows[0]], *named], separator, mark).replace("NA", missing)


TEXTS = {
    "csv": lines,
    "semicolons": lambda rows: lines(rows, ";", ","),
    "tabs": lambda rows: lines(rows, "\t"),
    "spaces": lambda rows: lines(rows, "   "),
    "write.table": lambda rows: as_r(rows, " "),
    "write.table with commas": lambda rows: as_r(rows, " ", ","),
    "write.table with blanks": lambda rows: as_r(rows, "\t", missing=""),
    "write.table unquoted": lambda rows: as_r(rows, " ").replace('"', ""),
    "trailing commas": lambda rows: lines(rows[:1] + [[*row, ""] for row in rows[1:]]),
    "units": lambda rows: lines([["Year", "Index [kg/h]", "Catch (tonnes)"], *rows[1:]]),
    "units as R has them": lambda rows: lines([["year", "index", "Catch..t."], *rows[1:]]),
    "units as an ending": lambda rows: lines([["year", "index", "catch_t"], *rows[1:]]),
    "a row of units": lambda rows: lines([rows[0], ["", "kg/h", "t"], *rows[1:]]),
    "a title": lambda rows: lines([["Assessment year", 2025], *rows]),
    "seasons": lambda rows: lines(
        [rows[0], *([f"{y}/{(y + 1) % 100:02}", *x] for y, *x in rows[1:])]
    ),
    "years across": lambda rows: lines(zip(*rows, strict=True)),
}
FORMS = {
    **{name: lambda path, rows, own=own: write(path, own(rows)) for name, own in TEXTS.items()},
    "savetxt": lambda path, rows: savetxt(path, rows, header=" ".join(NAMES)),
    "savetxt with commas": lambda path, rows: savetxt(
        path, rows, header=",".join(NAMES), delimiter=","
    ),
    "xlsx": xlsx,
    "xls": xls,
    "ods": ods,
}
# Three decimals could be a thousands mark, and a lone row of nines a code; both are refused.
numbers = (
    st.integers(0, 10**7)
    .map(lambda n: n / 16)
    .filter(lambda x: len(str(x).partition(".")[2]) != 3 and set(str(x)) != set("9.0"))
)


@pytest.mark.filterwarnings("error::mse_cli.errors.InputWarning")
@pytest.mark.parametrize("form", FORMS)
@given(
    st.integers(1900, 2100),
    st.lists(st.tuples(numbers, numbers | st.none()), min_size=2, max_size=6),
)
def test_a_table_reads_back_the_same_in_any_form(form, first, values):
    rows = [NAMES, *([first + i, *row] for i, row in enumerate(values))]
    FORMS[form](path := Path(f"table{next(counter)}"), rows)
    found = read_table(str(path))
    columns = [found.labels("year"), *(found.numbers(name, gaps=True) for name in NAMES[1:])]
    np.testing.assert_array_equal(np.transpose(columns), np.array(rows[1:], dtype=float))


HEAD = "year,index,catch\n2020,21400,7900\n"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (HEAD + "#REF!,1,2\n", ":3: year: expected a number, not '#REF!', which is a spread"),
        (HEAD + "2021,#WERT!,2\n", ":3: index: expected a number"),
        (HEAD + "2021,7600\n2022,1,2\n", ":3: has 2 values for 3 columns"),
        ((HEAD + "2021,7600\n").replace(",", "  "), ":3: has 2 values for 3 columns"),
        (HEAD + '2021,"18800,7600\n2022,1,2\n', ":3: a quote"),
        (HEAD + '2021,"18800,7600\n2022",1,2\n', ":3: a quote"),
        (HEAD + "2021,-99,7600\n", ":3: index: -99 looks like a code"),
        (HEAD + "2021,1,1\n2022,1,1\n2023,1,999999\n", ":5: catch: 999999 looks like a code"),
        ("year\tindex\tcatch\n2020\t21.400\t7.900\n", ":2: index: the mark in '21.400'"),
        ("year,2020,2021\nindex,1,2\ncatch,3,x\n", ":3: catch: expected a number"),
    ],
)
def test_a_doubtful_cell_is_refused_by_name(content, cause):
    with pytest.raises(InputError, match=cause):
        found = read_table(str(write("table.csv", content)))
        [found.numbers(name, gaps=True) for name in NAMES]


@pytest.mark.parametrize("save", [xlsx, xls, ods])
def test_an_error_in_a_workbook_is_not_an_empty_cell(save):
    save("book", [NAMES, [2020, 1, 2], [2021, "#DIV/0!", 2]])
    with pytest.raises(InputError, match="book:3: index: expected a number, not '#DIV/0!'"):
        read_table("book").numbers("index", gaps=True)


def test_a_formula_that_was_stored_as_zero_is_refused():
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet = book.add_worksheet()
        for index, row in enumerate([NAMES, [2020, 0, "=6000+600"]]):
            sheet.write_row(index, 0, row)
    assert read_table("book.xlsx").numbers("index") == 0
    with pytest.raises(InputError, match="has not been calculated"):
        read_table("book.xlsx").numbers("catch")


@pytest.mark.parametrize(
    ("content", "warning", "years"),
    [
        (HEAD + "#2021,1,2\n", ":3: starts with #", [2020]),
        (
            "cruise,year,index\nA,2020,1\n#106,2021,2\n",
            ":3: '#106' is read as a label",
            [2020, 2021],
        ),
        (HEAD + "2021,5\n", ":3: has 2 values for 3 columns; catch is taken", [2020, 2021]),
        (HEAD + "Source: the survey\n", ":3: is taken as a note", [2020]),
    ],
)
def test_a_row_in_doubt_is_named(content, warning, years):
    with pytest.warns(InputWarning, match=warning):
        assert read_table(str(write("table.csv", content))).numbers("year").tolist() == years


STOCK = [list(SMALL_STOCK), *map(list, zip(*SMALL_STOCK.values(), strict=True))]


def msy(rows):
    write(name := f"stock{next(counter)}.csv", lines(rows))
    return quantities(small_stock({"model.at_age": name}))["msy"]


@pytest.mark.filterwarnings("error::mse_cli.errors.InputWarning")
@pytest.mark.parametrize(
    "rows",
    [
        [*STOCK[:-1], ["+gp", *STOCK[-1][1:]]],
        [*STOCK[:-1], ["6+", *STOCK[-1][1:]]],
        list(zip(*STOCK[:-1], ["+gp", *STOCK[-1][1:]], strict=True)),
        [["", *range(1, 7)], *list(zip(*STOCK, strict=True))[1:]],
        [["age", "natural.mortality", "maturity (%)", "Weight kg", "selectivity %"]]
        + [[a, m, 100 * mat, w, f"{100 * s:g}%"] for a, m, mat, w, s in STOCK[1:]],
    ],
)
def test_a_stock_is_the_same_however_it_is_laid_out(rows):
    assert msy(rows) == pytest.approx(msy(STOCK))


def test_a_stocks_odd_columns_are_named():
    with pytest.warns(InputWarning, match="'region' is not used"):
        msy([[*STOCK[0], "region"], *([*row, "x"] for row in STOCK[1:])])
    with pytest.raises(
        InputError, match=r"weight \(kg\) and catch_weight \(g\) must be in the same"
    ):
        msy(
            [
                [*STOCK[0][:3], "weight (kg)", "selectivity", "catch_weight (g)"],
                *([*r, 1] for r in STOCK[1:]),
            ]
        )
    per_cent = {"model.at_age.columns.selectivity": [5, 40, 85, 100, 100, 100]}
    per_cent["statistics.x"] = {
        "type": "risk",
        "variable": "ssb",
        "below": 1,
        "objective": {"max": 5},
    }
    output = said("validate", small_stock(per_cent))
    assert "the selectivity reaches 100" in output
    assert "write 0.05 for 5%" in output


def test_posterior_samples_keep_their_capitals_and_may_have_a_samplers_columns():
    write("p.csv", "lp__,model.fleets.Trawl.effort,Model.Mortality_Multiplier,.chain\n-3,2,1.5,1\n")
    changes = {"model.fleets": {"Trawl": {}, "net": {}}, "uncertainty.samples": "p.csv"}
    with pytest.warns(InputWarning, match="'lp__' is not used|'.chain' is not used"):
        truth = first_case(small_stock(changes)).truth
    drawn = truth.draw_parameters(Streams(1, range(1)))
    assert drawn == {"model.fleets.Trawl.effort": 2, "model.mortality_multiplier": 1.5}
