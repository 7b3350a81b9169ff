import h5py
import numpy as np
import pytest
from support import (
    CONFIGS,
    KRILL_MPC,
    TURBOT,
    TUTORIAL,
    mse,
    only,
    rows,
    said,
    sets,
    small_stock,
    write,
)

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


def advice_for(procedure, text, *options, changes=None):
    config = small_stock(only(own=procedure) | (changes or {}))
    result = mse("advise", config, write("data.csv", text), *options, "--format", "csv")
    return float(result.stdout.splitlines()[1].split(",")[-1]), result.stderr


def table(**columns):
    lines = [[2021 + i, *row] for i, row in enumerate(zip(*columns.values(), strict=True))]
    return "\n".join(",".join(map(str, line)) for line in [["year", *columns], *lines])


FLAT = {"index": [2000] * 5, "catch": [250] * 5}
TWO_OVER_THREE = {"type": "two_over_three", "buffer_when": "never"}


def test_the_real_last_catch_outranks_the_simulations_start():
    advice, warnings = advice_for({"type": "derivative", "initial_advice": 700}, table(**FLAT))
    assert advice == pytest.approx(250)
    assert "starts from the last catch (250)" in warnings


@pytest.mark.parametrize(
    ("own", "columns", "expected"),
    [
        ({"type": "fixed_catch", "catch": 10}, {"catch": [600, 700]}, 630),
        ({"type": "fixed_catch", "catch": 10}, {"catch": [600, 700], "advice": [1e3, 900]}, 810),
        ({"type": "constant_f", "f": 0.1}, {"fishing_mortality": [0.3, 0.4]}, 0.36),
    ],
)
def test_limits_hold_from_the_real_last_advice_or_fishing(own, columns, expected):
    advice, _ = advice_for(own | {"limits": {"max_decrease": 0.1}}, table(**columns))
    assert advice == pytest.approx(expected)


def test_between_decisions_an_older_limit_does_not_stand():
    text = table(index=[2000, 2000, 2000, 1500, 1500], catch=[700] * 5, advice=[700] * 5)
    for year in (2026, 2027):
        advice, _ = advice_for(TWO_OVER_THREE, text, "--year", year, changes={"first_year": 2026})
        assert advice == pytest.approx(560)


@pytest.mark.parametrize(
    ("own", "columns", "warning"),
    [
        (TWO_OVER_THREE, {key: x[:3] for key, x in FLAT.items()}, "shorter than the 5 years"),
        ({"type": "derivative", "years": 8}, FLAT, "shorter than the 8 years"),
        ({"type": "proportional", "index_years": [1, 9]}, FLAT, "shorter than the 9 years"),
        (TWO_OVER_THREE, FLAT | {"index": [2000] * 4 + [2e5]}, "200000 in 2025 (beside 2000)"),
        (TWO_OVER_THREE, FLAT | {"index": [20] * 3 + [2000] * 2}, "2000 in 2024"),
        (TWO_OVER_THREE, FLAT | {"catch": [2.5e5] * 5}, "catch is about 2.5e+05, where the model"),
        ({"type": "hockey_stick", "trigger": 3000}, {"ssb": [2.5] * 5}, "ssb is about 2.5, where"),
    ],
)
def test_doubtful_data_are_named(own, columns, warning):
    assert warning in advice_for(own, table(**columns))[1]


def test_an_index_in_any_units_will_do_for_a_rule_that_reads_its_trend():
    assert "warning" not in advice_for(TWO_OVER_THREE, table(**FLAT | {"index": [1.1] * 5}))[1]


def test_lengths_in_millimetres_are_noticed():
    data = write("data.csv", table(index=[90] * 5, catch=[50] * 5, mean_length=[420] * 5))
    changes = sets("procedures=null", "procedures.own={type: rfb}")
    assert "mean_length is about 420, where the model" in said("advise", TURBOT, data, *changes)


def test_unused_columns_are_named_and_other_units_converted():
    columns = {"index": FLAT["index"], "Catch (kg)": [250_000] * 5, "TAC": [9] * 5}
    advice, warnings = advice_for({"type": "derivative"}, table(**columns))
    assert advice == pytest.approx(250)
    assert "'TAC' is not used" in warnings
    assert "converted from kg" in warnings


def test_advice_in_other_units_or_with_a_late_slip_is_named():
    rule = {"type": "hockey_stick", "trigger": 1000, "limits": {"max_increase": 0.1}}
    config = small_stock(only(own=rule) | {"management_interval": 2, "first_year": 2024})
    lines = [f"{year},3000,{{0}}" for year in range(2018, 2025)]
    table = "\n".join(["year,ssb,advice", *lines, "2025,,{1}"])
    assert "70000 in 2025" in said(
        "advise", config, write("a.csv", table.format(700, 70000)), "--year", 2025
    )
    assert "are the units the same" in said(
        "advise", config, write("a.csv", table.format(0.7, "")), "--year", 2024
    )
