import pytest
from support import KRILL, KRILL_MPC, extending, mse, rows, sets


def test_a_changed_growth_rate_is_caught():
    result = mse("verify", KRILL_MPC, "--replicates", 50, *sets("model.growth_rate.0=0.42"), code=1)
    assert "MISS" in result.stdout


def test_the_krill_study_holds_under_another_seed():
    assert " 0 missed" in mse("verify", KRILL_MPC, "--seed", 2, "--workers", 1).stdout


@pytest.mark.parametrize(
    ("claim", "outcome"),
    [
        ("value: 535.8, tolerance: 0.01", "match"),
        ("value: 535.7, tolerance: 0.01", "MISS"),
        ("above: 535, below: 536", "match"),
        ("above: 536", "MISS"),
        (
            "value: 594, tolerance: 0.01, known_difference: {ours: 535.8, reason: x}",
            "known difference",
        ),
        ("value: 535.8, tolerance: 0.01, known_difference: {ours: 500, reason: x}", "MISS"),
    ],
)
def test_outcomes(claim, outcome):
    subject = "source: test, quantity: target_catch, procedure: fixed, elements: [area_1]"
    mse(
        "verify", extending(KRILL, f"expect: {{c: {{{subject}, {claim}}}}}"), code=outcome == "MISS"
    )
    assert [row["outcome"] for row in rows("report")] == [outcome]


@pytest.mark.parametrize(
    ("order", "code"), [("half, fixed", 0), ("fixed, half", 1), ("fixed, twin", 1)]
)
def test_an_order_must_stand_clear_of_the_noise(order, code):
    text = f"""replicates: 20
procedures: {{half: {{type: fixed_catch, multiplier: 0.5}}, twin: {{type: fixed_catch}}}}
expect: {{c: {{source: test, statistic: mean_catch, increasing: [{order}]}}}}"""
    mse("verify", extending(KRILL, text), code=code)


def test_a_longer_order_shows_which_pair_fails():
    text = """replicates: 20
procedures: {half: {type: fixed_catch, multiplier: 0.5}, idle: {type: no_fishing}}
expect:
  c: {source: test, statistic: mean_catch, total: true, increasing: [idle, fixed, half]}"""
    mse("verify", extending(KRILL, text), code=1)
    found = {row["expected"]: row["outcome"] for row in rows("report")}
    assert found == {"idle < fixed": "match", "fixed < half": "MISS"}
