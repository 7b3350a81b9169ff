"""TAF and Lowestoft tables after a user has edited them."""

import pytest
from support import write

from mse_cli.errors import InputError, InputWarning
from mse_cli.formats.ices import read_one

HEAD = "Catch numbers\n1 2\n2001 2003\n1 2\n1\n1200 800\n"


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("1 300 900", ":7: has 3 numbers, where the other rows have 2"),
        ("1300 900,5", ":7: expected 2 numbers .* before '900,5'; use decimal points"),
    ],
)
def test_a_lowestoft_row_that_has_slipped_is_refused(row, cause):
    with pytest.raises(InputError, match=cause):
        read_one(str(write("cn.dat", f"{HEAD}{row}\n1100 700\n")), "catch_n")


def test_a_taf_tables_extra_column_is_named():
    write("catage.csv", "Year,1,2,3+,Total\n2001,3,2,1,6\n")
    with pytest.warns(InputWarning, match="'Total' is not used"):
        assert read_one("catage.csv", "catch_n").slots["catch_n"].values.tolist() == [[3, 2, 1]]
