"""Sexes, seasons, areas, fleets and surveys of an age-structured stock."""

from itertools import product

import numpy as np
import pytest
from support import SMALL_STOCK, only, quantities, said, simulate, small_stock

M, W, S = (np.array(SMALL_STOCK[key]) for key in ("natural_mortality", "weight", "selectivity"))
PARTS = {
    "model.morphs": {
        "f": {},
        "m": {"maturity": 0, "natural_mortality": 0.35, "vulnerability": 0.7},
    },
    "model.seasons": [1, 2, 1],
    "model.areas": {"a": {"share": 3, "movement": {"b": 0.2}}, "b": {"movement": {"a": 0.1}}},
}
BYCATCH = {"main": {"retention": 0.8, "discard_survival": 0.5}, "shrimp": {"bycatch_f": 0.03}}


@pytest.mark.parametrize(("equation", "limit"), product(["baranov", "pope"], ["total", "landings"]))
def test_fishing_at_f_msy_settles_at_msy(equation, limit):
    changes = PARTS | {"years": 200, "model.fleets": BYCATCH, "model.spawning_time": 0.4}
    changes |= {"model.catch_equation": equation, "model.catch_limit": limit}
    config = small_stock(
        changes | {"model.fleets.main.area": "b"} | only(own={"type": "constant_f"})
    )
    run, points = simulate(config), quantities(config)
    assert run["catch"][0, -1] == pytest.approx(points["msy"], rel=1e-7)
    assert run["ssb"][0, -1] == pytest.approx(points["ssb_msy"], rel=1e-7)
    for multiplier in (0.97, 1.03):
        other = simulate(config, {"procedures.own.multiplier": multiplier})
        assert other["catch"][0, -1] < run["catch"][0, -1]
    taken = simulate(config, {"years": 5} | only(own={"type": "fixed_catch", "catch": 100}))
    np.testing.assert_allclose(taken["catch"], 100, rtol=1e-8)


@pytest.mark.parametrize(
    "change",
    [
        {"model.morphs": {"f": {}, "m": {}}},
        {"model.areas": {"a": {"movement": {"b": 0.3}}, "b": {"share": 2}}},
        {"model.seasons": [1, 3]},
    ],
)
def test_equal_parts_give_the_numbers_of_the_whole(change):
    config = small_stock(
        {"replicates": 3, "uncertainty.process.recruitment.sd": 0.5}
        | only(own={"type": "fixed_catch", "catch": 700})
    )
    whole, parts = simulate(config), simulate(config, change)
    for name in ("ssb", "catch", "fishing_mortality", "numbers"):
        np.testing.assert_allclose(parts[name], whole[name], rtol=1e-8)
    assert quantities(config, change)["msy"] == pytest.approx(quantities(config)["msy"])


def test_popes_catch_is_taken_at_mid_year():
    run = simulate(
        small_stock({"model.catch_equation": "pope"} | only(own={"type": "constant_f", "f": 0.3}))
    )
    middle = run["numbers"][0, 0] * np.exp(-M / 2)
    assert run["catch"][0, 0, 0] == pytest.approx(0.3 * middle @ (S * W))
    assert run["numbers"][0, 1, 2] == pytest.approx(
        middle[1] * (1 - 0.3 * S[1]) * np.exp(-M[1] / 2)
    )


def test_a_survey_has_its_selectivity_timing_catchability_and_power():
    own = np.array([0.2, 0.7, 1, 1, 1, 0.5])
    survey = {"selectivity": own.tolist(), "timing": 0.25, "power": 0.8, "catchability": 3}
    run = simulate(
        small_stock({"model.surveys.spring": survey} | only(own={"type": "constant_f", "f": 0.3}))
    )
    there = run["numbers"][0, :-1] * np.exp(-0.25 * (M + 0.3 * S))
    np.testing.assert_allclose(run["spring"][0, :, 0], 3 * (there @ (own * W)) ** 0.8)


def test_a_history_of_catches_is_taken_and_agreed_catches_come_first():
    changes = {
        "model.history": None,
        "model.history.catch": [300, 900, 600],
        "agreed_catches": [111, 222],
    }
    run = simulate(small_stock(changes | only(own={"type": "constant_f", "f": 0.3})))
    np.testing.assert_allclose(run.monitor("catch").before_start().ravel(), [300, 900, 600])
    np.testing.assert_allclose(run["catch"][0, :2, 0], [111, 222])
    np.testing.assert_allclose(run["fishing_mortality"][0, 2:], 0.3)


@pytest.mark.parametrize(
    "fleets",
    [
        {"a": {"effort": 1}, "twin": {"effort": 1, "selectivity": S.tolist()}},
        {"a": {"effort": 2}, "idle": {"effort": 0, "selectivity": S.tolist()}},
        {"a": {"effort": 6}, "b": {"effort": 3}},
    ],
)
def test_named_fleets_can_be_split_or_joined_by_an_idle_one(fleets):
    columns = {k: x for k, x in SMALL_STOCK.items() if k != "selectivity"}
    columns |= {"selectivity_a": S.tolist(), "selectivity_b": S[::-1].tolist()}
    config = small_stock(
        {"model.at_age": None, "model.at_age.columns": columns}
        | only(own={"type": "constant_f", "f": 0.2})
    )
    expected = simulate(config, {"model.fleets.a.effort": 2})
    np.testing.assert_allclose(simulate(config, {"model.fleets": fleets})["ssb"], expected["ssb"])


def test_a_fleet_that_fishes_only_in_the_last_season_has_baranovs_catch_there():
    changes = {"model.seasons": [1, 1], "model.fleets.late.seasons": [0, 1], "model.history": None}
    run = simulate(small_stock(changes | only(own={"type": "constant_f", "f": 0.3})))
    M, weight, maturity, selectivity = (
        np.array(SMALL_STOCK[x]) for x in ("natural_mortality", "weight", "maturity", "selectivity")
    )
    N = np.exp(-np.append(0, M[:-1].cumsum()))
    N[-1] /= 1 - np.exp(-M[-1])
    N *= 10000 / (N * weight * maturity).sum() * np.exp(-M / 2)
    Z = M / 2 + (F := 0.3 * selectivity)
    assert run["catch"][0, 0] == pytest.approx((weight * N * F / Z * (1 - np.exp(-Z))).sum())


def test_more_fish_cannot_leave_an_area_than_it_holds():
    areas = {"a": {"movement": {"b": 0.6, "c": 0.6}}, "b": {}, "c": {}}
    assert "adds up to more than 1" in said("validate", small_stock({"model.areas": areas}), code=2)
