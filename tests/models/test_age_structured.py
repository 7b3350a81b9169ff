import csv
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import (
    SMALL_STOCK,
    TURBOT,
    TUTORIAL,
    first_case,
    only,
    quantities,
    said,
    simulate,
    small_stock,
    write,
)

from mse_cli.errors import InputError, InputWarning

STOCK = TUTORIAL / "my_stock.yaml"
QUIET = {"uncertainty": None, "replicates": 1}
POINTS = {"msy": "msy", "f0.1": "01", "fmax": "max", "spr.30": "spr30"}


def with_model(**model):
    text = {
        "model": {"type": "age_structured", **model},
        "procedures": {"f": {"type": "no_fishing"}},
    }
    return write("stock.yaml", json.dumps(text))


@pytest.mark.parametrize("name", ["ple4", "ple4_2018", "tur", "bll", "pol", "rjc", "her"])
def test_reference_points_match_flr(name, data):
    stock = json.loads((data / "flr" / "flbrp_reference.json").read_text())[name]
    selectivity = np.add(stock["landings_sel"], stock["discards_sel"])
    columns = {
        "age": stock["ages"],
        "natural_mortality": stock["m"],
        "maturity": stock["mat"],
        "weight": stock["stock_wt"],
        "catch_weight": stock["landings_wt"],
        "selectivity": selectivity.tolist(),
        "retention": (stock["landings_sel"] / selectivity).tolist(),
    }
    curve = {"bevholt": "beverton_holt", "ricker": "ricker"}[stock["sr"]["form"]]
    config = with_model(
        at_age={"columns": columns},
        spawning_time=[stock["m_spwn"][0], stock["harvest_spwn"][0]],
        recruitment={"type": curve, "alpha": stock["sr"]["a"], "beta": stock["sr"]["b"]},
    )
    ours, theirs = quantities(config), stock["refpts"]
    pairs = {"unfished_ssb": theirs["virgin"]["ssb"], "f_crash": theirs["crash"]["f"]}
    for point in POINTS.keys() & theirs.keys():
        ending, values = POINTS[point], theirs[point]
        pairs[f"f_{ending}"] = np.nan if values["status"] == "diverged" else values["f"]
        if values["status"] == "ok":
            pairs["msy" if point == "msy" else f"yield_{ending}"] = values["yield"]
            for own, key in (("ssb", "ssb"), ("biomass", "biomass"), ("recruits", "rec")):
                pairs[f"{own}_{ending}"] = values[key]
    assert {key: ours[key].item() for key in pairs} == pytest.approx(pairs, rel=2e-4, nan_ok=True)


def test_plaice_is_followed_year_by_year_from_its_f(data):
    table = data / "flr" / "ple4_at_age.csv"
    model = {"assessment": {"file": str(table), "average_years": 1}, "mean_f_ages": [2, 6]}
    config = with_model(**model)
    assert quantities(config)["replay_error"].max() < 1e-4

    last = [row for row in csv.DictReader(table.read_text().splitlines()) if row["year"] == "2017"]
    totals = list(csv.DictReader((data / "flr" / "ple4_totals.csv").read_text().splitlines()))
    f = np.mean([float(row["f"]) for row in last[1:6]])
    run = simulate(config, {"years": 1, **only(own={"type": "constant_f", "f": f})})
    for ours, theirs in (("catch", "landings"), ("discards", "discards"), ("biomass", "stock")):
        assert run[ours][0, 0, 0] == pytest.approx(float(totals[-1][theirs]), rel=1e-4)


def test_flrs_long_form_gives_the_same_stock_as_the_wide_one():
    slots = {"stock.n": 1000, "harvest": 0.3, "m": 0.2, "mat": 0.5, "stock.wt": 2}
    cells = [(year, age) for year in range(2001, 2005) for age in (1, 2, 3)]
    wide = [f"{y},{a}," + ",".join(str(x / a) for x in slots.values()) for y, a in cells]
    long = [f"{s},{a},{y},unique,all,{x / a}" for s, x in slots.items() for y, a in cells]
    write("wide.csv", "\n".join(["year,age,stock_n,f,m,mat,stock_wt", *wide]))
    write("long.csv", "\n".join(["slot,age,year,unit,season,data", *long]))
    curve = {"steepness": 0.8, "unfished_ssb": 9000}
    found = [
        quantities(with_model(assessment=f"{x}.csv", recruitment=curve)) for x in ("wide", "long")
    ]
    np.testing.assert_equal(*found)
    assert found[0]["starting_year"] == 2004


@pytest.mark.parametrize("config", [TURBOT, STOCK])
@pytest.mark.parametrize("curve", ["beverton_holt", "ricker"])
@pytest.mark.parametrize("spawning", [0, 0.4])
def test_fishing_at_f_msy_settles_at_msy(config, curve, spawning):
    changes = QUIET | {
        "years": 250,
        "model.recruitment.type": curve,
        "model.spawning_time": spawning,
    }
    changes |= only(own={"type": "constant_f"})
    run, points = simulate(config, changes), quantities(config, changes)
    assert run["catch"][0, -1] == pytest.approx(points["msy"], rel=1e-6)
    assert run["ssb"][0, -1] == pytest.approx(points["ssb_msy"], rel=1e-6)
    for multiplier in (0.97, 1.03):
        other = simulate(config, changes | {"procedures.own.multiplier": multiplier})
        assert other["catch"][0, -1] < run["catch"][0, -1]


def test_fleets_share_the_catch_by_baranovs_equation():
    columns = {"age": [1, 2], "natural_mortality": [0.3, 0.2], "maturity": [0, 1], "weight": [1, 3]}
    columns |= {"numbers": [100, 50], "selectivity_a": [0.5, 1], "Selectivity B": [1, 0]}
    columns |= {"retention_b": [0.25, 1]}
    config = with_model(at_age={"columns": columns}, recruitment={"unfished_ssb": 500})
    run = simulate(config, {"years": 2, **only(own={"type": "constant_f", "f": 0.4})})
    Z = np.array([0.3 + 0.6, 0.2 + 0.4])
    young, old = np.array([100, 50]) * (1 - np.exp(-Z)) / Z
    landed = [0.2 * young + 0.4 * old * 3, 0.4 * young * 0.25]
    np.testing.assert_allclose(run["fleet_catch"][0, 0], landed)
    np.testing.assert_allclose(run["discards"][0, 0], [0, 0.4 * young * 0.75])
    assert run["numbers"][0, 1, 1] == pytest.approx([100, 50] @ np.exp(-Z))


@given(st.floats(0, 4).map(lambda power: 10**power), st.floats(0.1, 50))
def test_a_catch_is_taken_exactly_or_the_cap_is_counted(catch, cap):
    changes = {"replicates": 4, "years": 40, "model.max_f": cap}
    run = simulate(TURBOT, changes | only(own={"type": "fixed_catch", "catch": catch}))
    assert all(np.isfinite(values).all() and values.min() >= 0 for values in run.values())
    capped = ~np.isclose(run["catch"], catch, rtol=1e-8)
    np.testing.assert_allclose(run["fishing_mortality"][capped], cap)
    np.testing.assert_array_equal(run.events["f_capped"], capped.sum(axis=(1, 2)))


def test_a_curve_that_the_assessment_cannot_support_is_refused_or_flagged(data):
    config = with_model(assessment=str(data / "flr" / "ple4_at_age.csv"))
    with pytest.raises(InputError, match="give `unfished_ssb`"):
        first_case(config, {"model.recruitment.steepness": 0.6})
    assert "extrapolation" in said("validate", config, "--set", "model.recruitment.steepness=0.7")
    found = quantities(config, {"model.recruitment.steepness": 0.7})
    assert found["steepness"] == pytest.approx(0.7)


def test_the_mortality_multiplier_equals_a_changed_table():
    columns = {"age": [1, 2], "maturity": [0, 1], "weight": [1, 3], "selectivity": [0.5, 1]}
    tables = [{"columns": columns | {"natural_mortality": [m, m / 2]}} for m in (0.4, 0.8)]
    doubled = quantities(with_model(at_age=tables[0], mortality_multiplier=2))
    np.testing.assert_equal(doubled, quantities(with_model(at_age=tables[1])))


def test_fleets_land_in_proportion_to_their_effort():
    fleets = {"a": {"effort": 3}, "b": {}}
    run = simulate(small_stock({"model.fleets": fleets, "procedures.own": {"type": "constant_f"}}))
    np.testing.assert_allclose(run["fleet_catch"][..., 0], 3 * run["fleet_catch"][..., 1])


@pytest.mark.parametrize("first_age", [1, 2, 4])
def test_recruits_come_from_the_spawners_of_their_year_of_birth(first_age):
    changes = {"model.at_age.columns.age": list(range(first_age, first_age + 6))}
    run = simulate(small_stock(changes))
    np.testing.assert_allclose(
        run["recruits"][:, first_age:], run["expected_recruits"][:, :-first_age]
    )
    assert np.ptp(run["expected_recruits"]) > 100


def test_the_reference_length_is_that_of_ices():
    found = quantities(TURBOT, {"model.length_at_first_capture": 30})
    assert found["reference_length"] == pytest.approx(0.75 * 30 + 0.25 * 58.7)


def test_yield_per_recruit_does_not_depend_on_when_fish_spawn():
    changes = {"model.life_history.natural_mortality": 0.3}
    early, late = (quantities(TURBOT, changes | {"model.spawning_time": x}) for x in (0, 0.5))
    np.testing.assert_allclose([late["f_01"], late["f_max"]], [early["f_01"], early["f_max"]])


def test_a_history_does_not_start_from_the_tables_numbers():
    with pytest.warns(InputWarning, match="'numbers' is not used"):
        given = simulate(small_stock({"model.at_age.columns.numbers": [9] * 6}))
    np.testing.assert_array_equal(given["ssb"], simulate(small_stock())["ssb"])


def assessed(years=60, sd=0.0):
    """The columns of an assessment of the small stock, at an F of 0.2."""
    m, mat, weight, selectivity = np.array(list(SMALL_STOCK.values())[1:])
    f, luck = 0.2 * selectivity, np.random.default_rng(0).normal(0, sd, years)
    numbers, lines = np.array([800.0, 500, 350, 220, 150, 300]), []
    for year in range(years):
        caught = numbers * f / (f + m) * (1 - np.exp(-f - m))
        lost = caught * [1, 0.8, 0.5, 0, 0, 0]
        lines.append(
            [
                [1950 + year] * 6,
                range(1, 7),
                numbers,
                f,
                m,
                mat,
                weight,
                caught,
                lost,
                caught - lost,
            ]
        )
        ssb, left = numbers @ (mat * weight), numbers * np.exp(-f - m)
        numbers = np.array(
            [1000 * ssb / (900 + ssb) * np.exp(luck[year]), *left[:4], left[4:].sum()]
        )
    names = [
        "year",
        "age",
        "stock_n",
        "f",
        "m",
        "mat",
        "stock_wt",
        "catch_n",
        "discards_n",
        "landings_n",
    ]
    return dict(zip(names, np.hstack(lines).tolist(), strict=True))


@pytest.mark.parametrize("lacking", ["catch_n", "discards_n", "landings_n", "catch_n landings_n"])
def test_discards_survive_a_missing_column(lacking):
    whole, curve = assessed(5), {"steepness": 0.75, "unfished_ssb": 10000}
    part = {name: values for name, values in whole.items() if name not in lacking.split()}
    found = [
        quantities(with_model(assessment={"columns": x}, recruitment=curve)) for x in (whole, part)
    ]
    assert found[1]["msy"] == pytest.approx(found[0]["msy"])


def test_a_fitted_curve_keeps_the_past_mean_recruitment():
    columns = assessed(400, sd=0.7)
    config = with_model(
        assessment={"columns": columns}, recruitment={"steepness": 0.75}, mean_f_ages=[4, 6]
    )
    changes = {"years": 60, "replicates": 300, "uncertainty.process.recruitment.sd": 0.7}
    run = simulate(config, changes | only(own={"type": "constant_f", "f": 0.2}))
    assert run["recruits"][:, 30:].mean() == pytest.approx(
        np.mean(columns["stock_n"][::6]), rel=0.06
    )
    with pytest.warns(InputWarning, match="it is the median"):
        first_case(config, changes | {"uncertainty.process.recruitment.mean_one": True})
