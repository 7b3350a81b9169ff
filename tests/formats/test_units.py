"""A header's units are converted, or else named."""

import numpy as np
import pytest
from support import SMALL_STOCK, experiment, only, said, simulate, small_stock, write, write_rows

from mse_cli.errors import InputWarning
from mse_cli.formats.tables import read_table
from mse_cli.formats.units import unit_of
from mse_cli.studies.conditioning.targets import read_targets


@pytest.mark.parametrize(
    "text",
    ["thousand tons", "10^3 t", "10³ t", "x1000 t", "'000 tonnes", "t x 1,000", "thousands of t"],
)
def test_a_multiple_is_understood(text):
    assert unit_of(text) == unit_of("kt")


def test_units_that_the_caller_cannot_know_are_named():
    table = read_table(str(write("data.csv", "year,catch (boxes)\n2020,5\n")))
    table.units("catch")
    with pytest.warns(InputWarning, match=r"the units \(boxes\) of 'catch' are not used"):
        table.name_unused(["year", "catch"])


def test_the_units_of_samples_are_named():
    write("p.csv", "model.recruitment.unfished_ssb (kt)\n10\n12\n")
    assert "the units (kt) of" in said("validate", small_stock({"uncertainty.samples": "p.csv"}))


@pytest.mark.parametrize(
    ("weight", "other", "named"),
    [
        ("weight", "catch_weight (g)", True),
        ("weight (g)", "catch_weight (g)", False),
        ("weight (kg)", "numbers (millions)", True),
        ("weight (kg)", "numbers (thousands)", False),
    ],
)
def test_a_stocks_units_are_named_unless_they_agree(weight, other, named):
    columns = {weight if x == "weight" else x: own for x, own in SMALL_STOCK.items()}
    columns[other] = [6, 5, 4, 3, 2, 1]
    rows = [columns, *zip(*columns.values(), strict=True)]
    write("stock.csv", "\n".join(",".join(map(str, row)) for row in rows))
    changes = {"model.at_age": "stock.csv"} | ({"model.history": None} if "num" in other else {})
    assert ("the units (" in said("validate", small_stock(changes))) == named


@pytest.mark.parametrize(
    "content",
    [
        "year,ssb (kt)\n2000,8\n2010,5\n",
        "year,variable,value [1000 t]\n2000,ssb,8\n2010,ssb,5\n",
        "variable,units,2000,2003,2010\nssb,kt,8,,5\n",
        "variable,element,2000,2003,2010\nssb,,8000,,5000\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.* is converted from")
def test_targets_are_in_the_models_units(content):
    write("targets.csv", content)
    block = {"start_year": 2000, "table": "targets.csv"}
    block["parameters"] = {"model.recruitment.unfished_ssb": {}}
    config = experiment(small_stock({"condition": block})).config
    targets = read_targets(config.condition, config.fishery.layout)
    assert [(x.year, x.value) for x in targets] == [(2000, 8000), (2010, 5000)]


def test_lengths_in_millimetres_are_those_in_centimetres():
    found = []
    for unit, scale in (("cm", 1), ("mm", 10)):
        columns = SMALL_STOCK | {f"length ({unit})": [scale * x for x in range(20, 80, 10)]}
        write_rows(
            "ages.csv",
            [dict(zip(columns, x, strict=True)) for x in zip(*columns.values(), strict=True)],
        )
        config = small_stock({"model.at_age": None, "model": {"at_age": "ages.csv"}})
        found.append(simulate(config, only(own={"type": "constant_f", "f": 0.2}))["mean_length"])
    assert 20 < found[0].min() < 70
    np.testing.assert_allclose(*found)
