"""A KPFM2 parameter file after a user has edited it."""

import pytest
from support import ROOT, write

from mse_cli.errors import InputError, InputWarning
from mse_cli.formats.kpfm.reader import read_kpfm

pytestmark = pytest.mark.filterwarnings("error::mse_cli.errors.InputWarning")
CLEAN = (ROOT / "tests" / "models" / "two_units.txt").read_text()


class AsRead:
    model_validate = dict


def edited(old="", new=""):
    assert old in CLEAN
    return read_kpfm(str(write("edited.txt", CLEAN.replace(old, new, 1))), AsRead)


def with_block(title, change):
    old = CLEAN.partition(f"{title}\n")[2].partition("\n\n")[0].strip("\n")
    rows = change([line.split("\t") for line in old.split("\n")])
    return edited(old, "\n".join(map("\t".join, rows)))


@pytest.mark.parametrize(
    ("title", "i", "j"),
    [
        ("SETUP", 0, 1),
        ("SSMU.INFO", 2, 3),
        ("CATCH.SETUP", 2, 3),
        ("VMATRIX", 4, 6),
        ("TIMESERIES", 2, 3),
    ],
)
def test_columns_follow_their_labels(title, i, j):
    def swapped(rows):
        return [[row[{i: j, j: i}.get(k, k)] for k in range(len(row))] for row in rows]

    assert with_block(title, swapped) == edited()


def test_rows_follow_their_labels():
    assert with_block("VMATRIX", lambda rows: rows[:2] + rows[:1:-1]) == edited()


@pytest.mark.parametrize("title", ["SSMU.INFO", "SEALS", "KRILL", "TIMESERIES"])
def test_an_unused_column_is_named(title):
    def wider(rows):
        return [[*row[:2], "1" if i else "Depth", *row[2:]] for i, row in enumerate(rows)]

    with pytest.warns(InputWarning, match=f"block {title}: the column 'Depth' is not used"):
        assert with_block(title, wider) == edited()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1.5E+13\t-0.2", "1.5E+13\t-99", "TIMESERIES: value 2: '-99' is not a value"),
        ("200000\t0.5", "200000\t#N/A", ":26: block PENGS: Jphi: '#N/A' is not a value"),
        (
            "N\t200000",
            "N\t200.000",
            ":26: block PENGS: init.value: '200.000' can be read in two ways",
        ),
        ("SSMU.2\t0\t0\t0.3", "SSMU.1\t0\t0\t0.3", "VMATRIX: 'SSMU.1' is repeated or out of"),
        ("1\tNorth\t0.5", "1\tSouth\t0.5", "KRILL: area 1 is North, not South"),
    ],
)
def test_a_doubtful_cell_is_refused(old, new, cause):
    with pytest.raises(InputError, match=cause):
        edited(old, new)


@pytest.mark.parametrize("name", ["mlt", "mst", "nlt", "nst", "edited"])
def test_the_published_files_give_no_warning(name, data):
    read_kpfm(str(data / "kpfm2" / f"{name}.txt"), AsRead)
