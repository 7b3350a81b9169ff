import h5py
import numpy as np
import pytest
from support import CONFIGS, KRILL_MPC, TUTORIAL, mse, rows, sets, write

STOCK = TUTORIAL / "my_stock.yaml"


def surveys_of(group, replicate):
    """The table that a replicate's managers would have kept, by the year of each survey."""
    table = {}
    for name, dataset in group.items():
        if "observed_" not in name:
            continue
        years, values = dataset.dims[1][0][()], dataset[replicate]
        if name.startswith("observed_"):
            years = years - dataset.attrs["lag_steps"] - (dataset.attrs["kind"] != "state")
        areas = [f".{x}" for x in dataset.dims[2][0].asstr()[()]] if dataset.ndim == 3 else [""]
        for year, own in zip(years, values.reshape(len(years), -1).tolist(), strict=True):
            for area, value in zip(areas, own, strict=True):
                table.setdefault(int(year), {})[name.partition("observed_")[2] + area] = value
    columns = list(dict.fromkeys(name for own in table.values() for name in own))
    lines = [[2000 + year, *(own.get(name, "") for name in columns)] for year, own in table.items()]
    return "\n".join(",".join(map(str, line)) for line in [["year", *columns], *lines])


@pytest.mark.parametrize(
    ("config", "procedure", "changes"),
    [
        *(
            (
                CONFIGS / "random_search.yaml",
                name,
                ["reference_set=null", "statistics=null", "tune=null"],
            )
            for name in ("derivative", "proportional", "two_over_three", "rfb", "hockey_stick")
        ),
        (KRILL_MPC, "mpc", []),
        (CONFIGS / "krill_robustness.yaml", "filtered", ["reference_set=null"]),
    ],
)
def test_a_replicates_observations_give_the_advice_that_the_run_stored(config, procedure, changes):
    changes = sets(*changes, "first_year=2000", "years=9", "replicates=3")
    mse("run", config, *changes, "-o", "out.h5")
    with h5py.File("out.h5") as file:
        group = file[f"trajectories/base/{procedure}"]
        write("data.csv", surveys_of(group, 2))
        stored = group["advice"][2]
    for year in (0, 5, 8):
        choices = ["--procedure", procedure, "--year", 2000 + year]
        found = rows("advise", config, "data.csv", *changes, *choices)
        advice = [float(row["value"]) for row in found if row["quantity"] == "advice"]
        np.testing.assert_allclose(advice, stored[year], rtol=1e-12)


def advise(text, code):
    return mse("advise", STOCK, write("data.csv", text), "--procedure", "ices", code=code)


def test_a_missing_year_is_named():
    text = (TUTORIAL / "my_surveys.csv").read_text()
    result = advise(text.replace("2022,20100,7400\n", ""), code=0)
    assert "index is missing for 2022" in result.stderr
    assert "index_last_two_years" in result.stdout


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,index,catch\n2024,5,1\n2025,6,1\n", "index covers 2024, 2025"),
        ("year,index,catch\n2025,5,1\n2025,6,1\n", "data.csv:3: year: is repeated"),
        ("year,index,catch\n2025,-99,1\n", "data.csv:2: index: is negative"),
        ("year,indx,catch\n2025,5,1\n", "is 'indx' meant"),
    ],
)
def test_unusable_data_are_refused(text, cause):
    assert cause in advise(text, code=2).stderr


def test_between_decisions_the_recorded_advice_stands():
    text = (TUTORIAL / "my_surveys.csv").read_text().replace("catch", "catch,advice")
    data = write("data.csv", text + "2026,17000,4000,4100\n")
    assert float(rows("advise", STOCK, data, "--procedure", "ices")[0]["value"]) == 4100


def test_old_data_give_no_advice():
    choices = ["--procedure", "ices", "--year", 2040]
    assert "too old" in mse("advise", STOCK, TUTORIAL / "my_surveys.csv", *choices, code=2).stderr
