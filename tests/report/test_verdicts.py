"""Better and worse, and what may be said to meet an objective."""

import numpy as np
import pytest
from scipy import stats
from support import TUTORIAL, mse, rows, said, sets, small_stock

from mse_cli.core.estimates import Estimate, difference
from mse_cli.core.objectives import Evidence, Standing
from mse_cli.core.statistic import Samples
from mse_cli.report.figures.kobe import stock_status
from mse_cli.statistics.risks.risk import Risk
from mse_cli.storage.reader import Results

F_RATIO = {"type": "mean", "variable": "fishing_mortality", "relative_to": "f_msy"}
HEALTHY = {"type": "risk", "variable": "ssb", "above": 1, "relative_to": "ssb_msy"}
TWO_STOCKS = {
    "procedures.own": {"type": "constant_f", "f": 0.2},
    "model.history.fishing": 0.15,
    "statistics.catch": {"type": "mean", "variable": "catch"},
    "reference_set": {"base": {}, "weak": {"set": {"model.recruitment.steepness": 0.45}}},
}
TUNE = {"method": "grid", "candidates": 15, "parameters": {"f": [0.02, 0.3]}}
TUNE |= {"objective": {"catch": 1}, "scenario": "worst_case"}


def by_scenario(changes):
    mse("run", small_stock(TWO_STOCKS | changes), "-o", "out.h5")
    return {
        r["scenario"]: float(r["value"]) for r in rows("report", "out.h5") if r["statistic"] == "x"
    }


@pytest.mark.parametrize(
    "changes",
    [
        {"statistics.x": F_RATIO | {"better": "lower"}},
        {"statistics.x": F_RATIO | {"objective": {"max": 1}}},
        {"statistics.x": F_RATIO, "tune": TUNE | {"constraints": {"x": {"max": 1}}}},
        {"statistics.x": HEALTHY | {"objective": {"min": 0.6}}},
        {"statistics.x": {"type": "mean", "variable": "ssb"}},
    ],
)
def test_the_worst_case_is_the_weak_stock(changes):
    found = by_scenario(changes)
    assert found["worst_case"] == found["weak"] != found["base"]


@pytest.mark.parametrize("statistic", [F_RATIO, HEALTHY])
def test_without_a_direction_both_extremes_are_shown(statistic):
    found = by_scenario({"statistics.x": statistic})
    assert "worst_case" not in found
    ends = [found["lowest_of_scenarios"], found["highest_of_scenarios"]]
    assert ends == sorted([found["base"], found["weak"]])


@pytest.mark.parametrize(
    "own", [{"objective": {"min": 0.5, "max": 1}}, {"objective": {"max": 1}, "better": "higher"}]
)
def test_the_worst_case_meets_an_objective_only_if_every_scenario_does(own):
    output = said("run", small_stock(TWO_STOCKS | {"statistics.x": F_RATIO | own}))
    assert "own meets" in output.partition("Scenario weak")[0]
    assert "own misses x" in output.partition("Worst scenario")[2]
    assert "meets" not in output.partition("Worst scenario")[2]


@pytest.mark.parametrize("limits", [{"max": 1}, {"min": 0.1, "max": 1}])
def test_tuning_on_the_worst_case_keeps_every_scenario_within_the_limits(limits):
    tune = TUNE | {"constraints": {"x": limits}}
    assert "The winner: f = 0.1 " in said(
        "tune", small_stock(TWO_STOCKS | {"statistics.x": F_RATIO, "tune": tune})
    )


@pytest.mark.parametrize(
    ("replicates", "sd", "verdict"),
    [
        (20, 0.1, "too close to call"),
        (1, 0.1, "too close to call"),
        (100, 0.1, "meets"),
        (1, 0, "meets"),
    ],
)
def test_no_events_in_few_replicates_prove_little(replicates, sd, verdict):
    risk = {"type": "risk", "variable": "ssb", "below": 1, "objective": {"max": 0.05}}
    changes = {"replicates": replicates, "uncertainty.process.recruitment.sd": sd}
    assert verdict in said("run", small_stock(changes | {"statistics.x": risk}))


@pytest.mark.parametrize("n", [10, 30, 60, 100, 400])
@pytest.mark.parametrize("true_risk", [0.0501, 0.2001])
def test_a_risk_just_over_its_limit_is_seldom_said_to_meet_it(n, true_risk):
    p = np.arange(n + 1) / n
    errors = np.sqrt(p * (1 - p) / (n - 1))
    meets = [
        Evidence(value, error, n, True, True).standing(-np.inf, true_risk - 1e-4) == Standing.MEETS
        for value, error in zip(p, errors, strict=True)
    ]
    assert stats.binom.pmf(np.arange(n + 1), n, true_risk) @ meets <= 0.05


@pytest.mark.parametrize("n", [2, 3, 4, 10, 100])
def test_few_replicates_widen_the_interval_as_students_t_does(n):
    expected = stats.t.ppf(stats.norm.cdf(2), n - 1)
    assert Evidence(0, 1, n, False, True).interval()[1] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    "profile", [np.zeros(20), -0.15 * abs(np.arange(20) - 5)], ids=["flat", "peak"]
)
@pytest.mark.parametrize("n", [100, 500])
def test_the_error_of_risk_3_matches_its_spread(profile, n):
    risk, generator = Risk(variable="x", below=0, over="worst_year"), np.random.default_rng(0)
    found = []
    for _ in range(150):
        shocks = generator.standard_normal((20, n))
        for year in range(1, 20):
            shocks[year] = 0.75 * shocks[year - 1] + np.sqrt(1 - 0.75**2) * shocks[year]
        pair = [
            Estimate.of(risk, Samples.of(1.0 * (profile + z > shocks.T)[:, None]))
            for z in (-1.6, -1.4)
        ]
        found.append([pair[0].at(0), difference(*pair).at(0)])
    values, errors = np.moveaxis(found, -1, 0)
    np.testing.assert_allclose(errors.mean(axis=0) / values.std(axis=0), 1, atol=0.25)


def test_the_kobe_figure_shows_the_overfishing_that_the_table_does():
    changes = {"replicates": 60, "procedures.own": {"type": "constant_f", "multiplier": 0.9}}
    changes["uncertainty.parameters"] = {"model.mortality_multiplier": {"lognormal": {"cv": 0.3}}}
    changes["statistics.x"] = F_RATIO | {"type": "risk", "above": 1}
    changes["statistics.y"] = HEALTHY
    mse("run", small_stock(changes), "-o", "out.h5")
    mse("report", "out.h5", "--figures", "figures")
    with Results("out.h5") as results:
        (run,) = results.runs
        share = (stock_status(run)[1] > 1).mean()
        assert 0 < share == pytest.approx(run.statistics["x"].estimate.value)


def test_a_sweep_says_when_it_made_no_difference():
    assert "model.max_f made no difference" in said(
        "sweep", small_stock(), "--over", "model.max_f=2,4"
    )


def test_a_cap_on_the_catch_does_not_make_the_least_catch_the_most():
    changes = ["procedures=null", "statistics=null", "years=5"]
    changes += [
        f"procedures.{k}={{type: fixed_catch, catch: {x}}}"
        for k, x in (("low", 100), ("mid", 300), ("high", 900))
    ]
    changes += ["statistics.catch={type: mean, variable: catch, objective: {max: 500}}"]
    text = said("run", TUTORIAL / "my_stock.yaml", "--replicates", 3, *sets(*changes))
    assert "mid gives most" in text
    assert "high would give 900" in text


def test_one_that_meets_the_objectives_is_not_beaten_by_one_that_misses():
    changes = ["procedures.ices=null", "procedures.light={type: constant_f, multiplier: 0.5}"]
    changes += [
        "statistics.f={type: mean, variable: fishing_mortality, objective: {min: 0.01, max: 0.1}}"
    ]
    changes += [
        "procedures.light.f=0.1",
        "statistics.catch_variation=null",
        "statistics.late={type: mean, variable: catch, years: [30, 30]}",
    ]
    text = said("run", TUTORIAL / "my_stock.yaml", "--replicates", 100, *sets(*changes))
    assert "light meets all" in text
    assert "beaten" not in text


def test_a_mean_of_few_replicates_has_students_interval_on_both_sides():
    reach = stats.t.ppf(0.95, 4)
    assert Evidence(0, 1, 5, False, True).interval(0.05) == pytest.approx((-reach, reach), rel=0.01)
