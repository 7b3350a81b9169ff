"""Any input gives a result or an error that names the file. Other exceptions fail the test."""

import io
import os
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DEPENSATION, KRILL, KRILL_MPC, ROOT, SCOTIA_SEA, SMOM, TUTORIAL, experiment

from mse_cli.errors import InputError
from mse_cli.formats.sheets import read_sheet
from mse_cli.formats.tables import Table
from mse_cli.studies.validation import validate

pytestmark = pytest.mark.filterwarnings("ignore")
many = settings(max_examples=int(os.environ.get("MSE_FUZZ_EXAMPLES", 120)))
PIECES = [b"", b"\t", b"\n", b",", b";", b'"', b"-", b"0", b"NA", b"1e999", b"[", b"{", b": ", b"*"]


@st.composite
def damaged(draw, original):
    content = bytearray(original)
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        length = draw(st.sampled_from([0, 1, 1, 3, 40, len(content)]))
        content[start : start + length] = draw(st.sampled_from(PIECES) | st.binary(max_size=3))
    return bytes(content)


def usable_or_refused(path, changes, *names):
    try:
        validate(experiment(path, changes))
    except InputError as error:
        assert error.args
        assert all(any(name in message for name in names) for message in error.args), error.args


@many
@given(damaged(KRILL.read_bytes()) | st.binary(max_size=60))
def test_config_text(content):
    Path("config.yaml").write_bytes(content)
    usable_or_refused("config.yaml", {}, "config.yaml")


def paths_in(value, path=""):
    entries = value.items() if isinstance(value, dict) else ()
    for key, entry in enumerate(value[:1]) if isinstance(value, list) else entries:
        yield f"{path}{key}"
        yield from paths_in(entry, f"{path}{key}.")


ODD = [None, 0, -1, 1, 2, 0.5, 1e-300, 1e300, "", "x", True, [], [0], [1, 2], [[1]], {}, {"x": 1}]


@pytest.mark.parametrize("config", [KRILL_MPC, DEPENSATION, SMOM, TUTORIAL / "my_stock.yaml"])
def test_config_values(config):
    quick = {"expect": None} if config == KRILL_MPC else {}
    paths = list(paths_in(experiment(config, quick).resolved))

    @many
    @given(st.sampled_from(paths), st.sampled_from(ODD))
    def attempt(path, value):
        usable_or_refused(config, quick | {path: value}, ".yaml")

    attempt()


@many
@given(damaged((TUTORIAL / "my_stock.csv").read_bytes()) | st.binary(max_size=60))
def test_stock_table(content):
    Path("stock.csv").write_bytes(content)
    usable_or_refused(TUTORIAL / "my_stock.yaml", {"model.at_age": "stock.csv"}, "my_stock.yaml")


def _workbook():
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in (["year", "x"], [1, 2.5]):
        book.active.append(row)
    book.save(content)
    return content.getvalue()


@many
@given(damaged(_workbook()))
def test_workbook(content):
    try:
        assert Table(read_sheet(content, "book.xlsx")).rows
    except InputError as error:
        assert "book.xlsx" in str(error)


@many
@given(damaged((ROOT / "tests" / "models" / "two_units.txt").read_bytes()))
def test_kpfm_file(content):
    Path("kpfm.txt").write_bytes(content)
    changes = {"model.parameters": "kpfm.txt", "condition": None}
    usable_or_refused(SCOTIA_SEA, changes, "scotia_sea")
