"""The first decision, and the state that management starts from."""

import warnings

import numpy as np
import pytest
from support import estimates, first_case, only, said, simulate, small_stock, write

from mse_cli.core.streams import Streams
from mse_cli.core.world import World

NOISY = {"replicates": 20, "uncertainty.process.recruitment.sd": 0.5}
CUT = {"limits": {"max_decrease": 0.1}}


@pytest.mark.parametrize("survey", [{}, {"cv": 0.3, "lag": 2}])
@pytest.mark.parametrize(
    ("own", "real"),
    [
        ({"type": "fixed_catch", "catch": 1}, "catch"),
        ({"type": "hockey_stick", "trigger": 1e9}, "catch"),
        ({"type": "constant_f", "f": 0.01}, "fishing_mortality"),
    ],
)
def test_limits_on_change_hold_from_the_last_real_fishing(own, real, survey):
    config = small_stock(NOISY | only(own=own | CUT) | {"uncertainty.observation.default": survey})
    case = first_case(config)
    last = World(case.truth, 1, Streams(case.seed, case.replicates)).start.past[real][-1]
    np.testing.assert_allclose(simulate(config)["advice"][:, 0], 0.9 * last)


def test_limits_with_nothing_to_hold_from_are_named():
    config = small_stock(
        only(own={"type": "fixed_catch", "catch": 1, **CUT}) | {"model.history": None}
    )
    assert "cannot hold the first decision" in said("validate", config)


@pytest.mark.parametrize("variable", ["ssb", "fishing_mortality"])
def test_initial_is_one_value_for_all_procedures(variable):
    first = {"type": "mean", "variable": variable, "years": [1, 1]}
    changes = only(hard={"type": "constant_f", "f": 0.8}, light={"type": "constant_f", "f": 0.1})
    changes |= {"statistics": {"plain": first, "over": first | {"relative_to": "initial"}}}
    config = small_stock(changes | {"model.spawning_time": 0.5})
    found, last = estimates(config), first_case(config).truth.quiet_start.past[variable][-1, 0]
    for name in ("hard", "light"):
        assert found["base", name, "plain"].value / found[
            "base", name, "over"
        ].value == pytest.approx(last)


def test_dynamic_b0_is_the_same_replicate_never_fished():
    ssb = {"type": "mean", "variable": "ssb"}
    statistics = {name: ssb | {"relative_to": name} for name in ("dynamic_b0", "unfished")}
    config = small_stock(
        NOISY | only(own={"type": "constant_f", "f": 0.3}) | {"statistics": statistics}
    )
    closed = {"procedures.own.f": 0}
    fished = simulate(config)["ssb"]
    for name, changes in (
        ("unfished", closed),
        ("dynamic_b0", closed | {"model.history.fishing": 0}),
    ):
        expected = (fished / simulate(config, changes)["ssb"]).mean()
        assert estimates(config)["base", "own", name].value == pytest.approx(expected)
    assert "closed to fishing from year 1" in said("run", config)


def test_a_start_without_fish_is_reported():
    crashed = {"model.history": {"at_years": [1, 5], "fishing": [0.6, 0.1]}}
    assert "no stock left" in said(
        "validate", small_stock(crashed | {"model.recruitment.steepness": 0.5})
    )
    drawn = {"uncertainty.parameters": {"model.recruitment.steepness": {"uniform": [0.5, 0.9]}}}
    config = small_stock(crashed | drawn | {"replicates": 100})
    lost = np.count_nonzero(simulate(config)["ssb"][:, -1] == 0)
    assert 0 < lost < 100
    assert f"{lost} of 100 replicates had no stock left" in said("run", config)


def test_a_history_has_its_own_noise_without_any_later():
    run = simulate(small_stock({"replicates": 2000, "model.history.recruitment_sd": 0.5}))
    assert np.log(run["recruits"][:, 0]).std() == pytest.approx(0.5, rel=0.06)
    np.testing.assert_allclose(run["recruits"][:, 1:], run["expected_recruits"][:, :-1])


@pytest.mark.parametrize(("shared", "own", "interval"), [(None, None, 2), (5, None, 5), (5, 3, 3)])
def test_the_configs_interval_outranks_a_rules_usual_one(shared, own, interval):
    rule = {"type": "two_over_three", "management_interval": own}
    changes = NOISY | only(own=rule) | {"management_interval": shared}
    with warnings.catch_warnings(action="ignore"):
        advice = simulate(small_stock(changes))["advice"]
    changed = np.flatnonzero(np.diff(advice, axis=1).any(axis=(0, 2))) + 1
    assert changed.tolist() == list(range(interval, 10, interval))


def test_an_added_survey_error_has_the_given_sd():
    run = simulate(small_stock({"replicates": 2000, "uncertainty.observation.ssb.sd": 30}))
    assert (run.monitor("ssb").seen()[1] - run["ssb"][:, 0]).std() == pytest.approx(30, rel=0.06)


def test_a_draw_that_changes_nothing_is_named():
    drawn = {"uncertainty.parameters": {"model.length_cv": {"uniform": [0.1, 0.2]}}}
    assert "drawing model.length_cv has no effect" in said("validate", small_stock(drawn))


def test_a_table_of_past_catches_is_taken_and_must_have_every_year():
    write("past.csv", "year,catch\n2020,300\n2021,500\n2022,400\n")
    tabled, listed = (
        simulate(small_stock({"model.history": None, f"model.history.{key}": given}))["ssb"]
        for key, given in (("table", "past.csv"), ("catch", [300, 500, 400]))
    )
    np.testing.assert_array_equal(tabled, listed)
    write("past.csv", "year,catch\n2020,300\n2022,400\n")
    config = small_stock({"model.history": None, "model.history.table": "past.csv"})
    assert "must follow the one before" in said("validate", config, code=2)


def test_limits_on_change_hold_from_the_last_catch_of_the_real_data():
    write("real.csv", "year,catch\n2020,300\n2021,500\n2022,400\n")
    own = {"type": "fixed_catch", "catch": 2000, "limits": {"max_increase": 0.1}}
    changes = {"first_year": 2023, "uncertainty.past_observations": "real.csv"}
    assert simulate(small_stock(changes | only(own=own)))["catch"][0, 0] == pytest.approx(440)
