"""Each rule against its formula, on a table of observations."""

import numpy as np
import pytest
from support import (
    DEPENSATION,
    KRILL,
    SCOTIA_SEA,
    SMOM,
    TURBOT,
    mse,
    only,
    rows,
    sets,
    simulate,
    write,
)

RISING, FALLING = [10, 12, 11, 15, 16], [16, 15, 11, 12, 10]


def advised(rule, index, **columns):
    columns = {"year": range(2001, 2006), "index": index, "catch": [100] * 5, **columns}
    lines = [columns, *zip(*columns.values(), strict=True)]
    write("data.csv", "\n".join(",".join(map(str, line)) for line in lines))
    changes = sets("uncertainty=null", "procedures=null", f"procedures.own={{{rule}}}")
    return float(rows("advise", TURBOT, "data.csv", *changes)[0]["value"])


def slope(values):
    return np.polyfit(range(5), values, 1)[0]


def test_derivative():
    assert advised("type: derivative", RISING) == pytest.approx(
        (100 + 100 * (1 + 3 * slope(np.log(RISING)))) / 2
    )
    as_run = "type: derivative, slope_of: relative, smoothing: 0, exponent: 2"
    assert advised(as_run, FALLING) == pytest.approx(100 * (1 - 1.5 * (slope(FALLING) / 12.8) ** 2))


def test_a_missing_year_keeps_its_place_in_the_trend():
    expected = np.polyfit([0, 1, 2, 4], np.log([10, 12, 11, 16]), 1)[0]
    advice = advised("type: derivative, smoothing: 0", [10, 12, 11, "", 16])
    assert advice == pytest.approx(100 * (1 + 3 * expected))


def test_proportional():
    rule = "type: proportional, reference_index: 13, reference_catch: 80"
    assert advised(rule, RISING) == pytest.approx((100 + 80 * (15.5 / 13) ** 0.75) / 2)
    assert advised(rule, FALLING) == pytest.approx((100 + 80 * (11 / 13) ** 1.75) / 2)


def test_two_over_three():
    rule = "type: two_over_three, buffer_when: never"
    assert advised(rule, [10, 10, 13, 12, 12]) == pytest.approx(100 * 12 / 11)
    assert advised(rule, RISING) == pytest.approx(120)
    status = {"ssb": [500] * 5, "fishing_mortality": [0.9] * 5}
    assert advised("type: two_over_three", FALLING, **status) == pytest.approx(100 * 0.8 * 0.8)


def test_rfb():
    rule, lengths = "type: rfb, reference_length: 40", {"mean_length": [38] * 5}
    # The index is at its lowest, so b is 1 / 1.4 and the stability clause is off.
    assert advised(rule, FALLING, **lengths) == pytest.approx(100 * 11 / 14 * 0.95 / 1.4 * 0.9)
    assert advised(rule, RISING, **lengths) == pytest.approx(120)


@pytest.mark.parametrize(("ssb", "expected"), [(90, 0), (150, 15), (400, 80)])
def test_hockey_stick(ssb, expected):
    rule = "type: hockey_stick, limit: 100, trigger: 200, harvest_rate: 0.2"
    assert advised(rule, RISING, ssb=[ssb] * 5) == pytest.approx(expected)


def test_the_shared_limits_apply_to_any_rule():
    assert advised("type: derivative, limits: {max_increase: 0.05}", RISING) == pytest.approx(105)
    assert advised("type: derivative, limits: {min: 99}", FALLING) == pytest.approx(99)


@pytest.mark.parametrize("config", [KRILL, DEPENSATION, SMOM, SCOTIA_SEA])
@pytest.mark.parametrize("kind", ["derivative", "proportional", "two_over_three"])
def test_the_rules_run_on_the_other_models(config, kind):
    rule = {"type": kind, "initial_advice": 10}
    advice = simulate(config, {"replicates": 2, "years": 8, **only(own=rule)})["advice"]
    yearly = advice.reshape(2, 8, -1).sum(axis=2)
    assert yearly.min() > 0
    assert np.ptp(yearly, axis=1).min() > 0


def test_an_index_of_zero_cuts_the_catch():
    collapse = [20, 21, 22, 0, 0]
    advice = advised("type: derivative, smoothing: 0", collapse)
    assert advice == pytest.approx(100 * (1 + 1.5 * slope(collapse) / 12.6))


def test_on_a_continuous_model_the_rules_decide_once_a_year():
    advice = simulate(DEPENSATION, {"years": 4, **only(own={"type": "derivative"})})["advice"]
    assert np.ptp(advice.reshape(4, 100), axis=1).tolist() == [0] * 4


@pytest.mark.parametrize(
    ("config", "rule", "key"),
    [(SMOM, "derivative", "initial_advice"), (KRILL, "rfb, use_length: false", "trigger_index")],
)
def test_a_rule_without_the_past_that_it_needs_is_refused(config, rule, key):
    message = mse("validate", config, *sets(f"procedures.own={{type: {rule}}}"), code=2).stderr
    assert f"{key}: is required" in message
