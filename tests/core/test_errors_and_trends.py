"""Autocorrelated errors, drawn biases, and a truth that changes."""

import numpy as np
import pytest
from support import KRILL, ROOT, SMALL_STOCK, only, said, simulate, small_stock

FIXED = only(own={"type": "fixed_catch", "catch": 300})


def test_errors_have_their_spread_and_autocorrelation():
    error = {"cv": 0.3, "autocorrelation": 0.6}
    changes = {"uncertainty.observation.index": error, "uncertainty.implementation": error}
    run = simulate(small_stock(FIXED | changes | {"replicates": 500, "years": 30}))
    for factors in (
        run.monitor("index").seen()[1:, :, 0].T / run["index"][:, :-1, 0],
        run["catch"][..., 0] / 300,
    ):
        assert (factors.mean(), factors.std()) == pytest.approx((1, 0.3), abs=0.015)
        logs = np.log(factors)
        assert np.corrcoef(logs[:, 1:].ravel(), logs[:, :-1].ravel())[0, 1] == pytest.approx(
            0.6, abs=0.02
        )


def test_a_drawn_bias_is_one_for_each_replicate():
    draws = {"uncertainty.implementation.bias": {"uniform": [0.5, 1.5]}}
    run = simulate(small_stock(FIXED | {"uncertainty.parameters": draws, "replicates": 200}))
    factors = run["catch"][..., 0] / 300
    assert factors.std(axis=1).max() < 1e-8
    assert factors[:, 0].std() == pytest.approx(12**-0.5, rel=0.1)


@pytest.mark.parametrize("years", [[3, 7], [2032, 2036]])
def test_mortality_follows_its_trend(years):
    trend = {"model.mortality_multiplier": {"years": years, "values": [1, 2]}}
    numbers = simulate(small_stock({"uncertainty.trends": trend, "first_year": 2030}))["numbers"][0]
    mortality = np.log(numbers[:-1, 1] / numbers[1:, 2]) / SMALL_STOCK["natural_mortality"][1]
    np.testing.assert_allclose(mortality, [1, 1, 1, 1.25, 1.5, 1.75, 2, 2, 2, 2])


def test_a_level_trend_is_the_changed_parameter_on_another_model():
    trend = {"model.mortality": {"years": [1], "values": [0.3]}}
    base = FIXED | {"replicates": 3, "years": 6}
    changed = simulate(KRILL, base | {"model.mortality": 0.3})
    trending = simulate(KRILL, base | {"uncertainty.trends": trend})
    np.testing.assert_allclose(trending["prey_biomass"], changed["prey_biomass"])


def test_a_relative_trend_multiplies_each_replicates_own_draw():
    path = "model.mortality_multiplier"
    changes = {"replicates": 5, "uncertainty.parameters": {path: {"uniform": [0.5, 1.5]}}}
    changes["uncertainty.trends"] = {path: {"years": [1, 2], "values": [1, 3], "relative": True}}
    numbers = simulate(small_stock(changes))["numbers"]
    mortality = np.log(numbers[:, :2, 1] / numbers[:, 1:3, 2])
    np.testing.assert_allclose(mortality[:, 1], 3 * mortality[:, 0])


def test_a_trend_without_effect_is_named():
    trend = {"model.history.fishing": {"years": [1, 5], "values": [0.1, 0.5]}}
    assert "has no effect" in said("validate", small_stock({"uncertainty.trends": trend}))


def test_a_yearly_survey_of_the_catch_covers_all_its_seasons():
    model = {"type": "kpfm", "parameters": str(ROOT / "tests" / "models" / "two_units.txt")}
    changes = {
        "model": None,
        "uncertainty": None,
        "target": None,
        "statistics": None,
        "replicates": 1,
        "years": 6,
    }
    changes |= {f"model.{key}": x for key, x in model.items()}
    rule = {"type": "two_over_three", "max_change": 0, "initial_advice": 10}
    changes |= only(own=rule) | {"uncertainty.observation.catch.every": 1}
    yearly = simulate(KRILL, changes)["advice"][0].reshape(6, 2, -1).sum(axis=1)
    np.testing.assert_allclose(yearly, 10)


def test_a_shift_in_recruitment_comes_in_its_year():
    trend = {"model.recruitment.multiplier": {"years": [4, 5], "values": [1, 0.5]}}
    recruits = simulate(
        small_stock({"uncertainty.trends": trend, "model.recruitment.steepness": 1})
    )["recruits"].ravel()
    np.testing.assert_allclose(recruits[:6] / recruits[0], [1, 1, 1, 1, 0.5, 0.5])
    member = {
        "reference_set.low.set": {"model.recruitment.multiplier": 0.5},
        "uncertainty.trends": trend,
    }
    assert "relative: true" in said("validate", small_stock(member))
