"""The catch-at-age model against TMB's fit, numerical derivatives and known truths."""

import numpy as np
import pytest
from support import (
    CONFIGS,
    SCENARIOS,
    TUTORIAL,
    advised,
    assert_same_results,
    estimates,
    mse,
    only,
    read_rows,
    sets,
    simulate,
)

from mse_cli.assessments.catch_at_age import estimates as fitting
from mse_cli.assessments.catch_at_age.population import Population
from mse_cli.core.monitoring import sampled

GROUNDFISH = SCENARIOS / "groundfish.yaml"
ROW, WANTED = np.array([0]), np.array([True])


def plan(**keys):
    return {"type": "ices_advice", "f_target": 0.2, "assessment": {"type": "catch_at_age", **keys}}


def test_the_cod_fit_is_tmbs(data):
    folder = data / "assessments"
    indices = {
        f"survey_{n}": {"sd": 0.25, "timing": timing} for n, timing in ((1, 0.125), (2, 0.625))
    }
    own = plan(steepness=0.95, recruitment_sd=0.7, indices=indices, mean_f_ages=[2, 4], lag=0)
    found = advised({"procedures": {"own": own}}, folder / "cod_at_age.csv")
    summary = {
        row["quantity"]: float(row["value"]) for row in read_rows(folder / "cod_sca_summary.csv")
    }
    assert found["objective"] == pytest.approx(summary["objective"], abs=1e-4)
    for name in ("R0", "msy", "ssb_msy", "ssb_last", "ssb_next", "recruits_next"):
        assert found[name.lower()] == pytest.approx(summary[name], rel=1e-3)
    assert found["catch_at_f_msy"] == pytest.approx(summary["catch_next_at_F_msy"], rel=1e-3)
    assert found["f_last"] / found["f_msy"] == pytest.approx(
        summary["F_last"] / summary["F_msy"], rel=1e-3
    )
    assert found["mohns_rho"] == pytest.approx(summary["mohn_rho_ssb"], abs=1e-3)
    for row in read_rows(folder / "cod_sca_years.csv"):
        ours = [found[name, row["year"]] for name in ("ssb", "recruitment", "f")]
        assert ours == pytest.approx(
            [float(row[x]) for x in ("ssb", "recruits", "mean_f")], rel=1e-3
        )
    assert np.log(found["ssb_last_upper"] / found["ssb_last"]) / 1.96 == pytest.approx(
        0.97 * float(row["sd_log_ssb"]), rel=0.01
    )


def test_herring_with_fish_of_age_zero_converges(data):
    found = advised({"procedures": {"own": plan()}}, data / "assessments" / "herring_at_age.csv")
    assert found["ssb_last_lower"] < found["ssb_last"] < found["ssb_last_upper"]


@pytest.fixture
def model(monkeypatch):
    """One with all three kinds of index, and spawning within the year."""
    found, usual = [], fitting.cold_start
    monkeypatch.setattr(fitting, "cold_start", lambda own: found.append(own) or usual(own))
    indices = {"survey": {}, "index": {}, "cpue": {"selectivity": "fishery"}}
    changes = {
        "replicates": 1,
        "years": 1,
        "statistics": None,
        "model.spawning_time": [0.3, 0.4],
        "model.surveys.cpue": {},
    }
    simulate(GROUNDFISH, changes | only(own=plan(indices=indices, past_years=7, plus_group=5)))
    start = usual(found[0])[0]
    return found[0], start + np.random.default_rng(1).normal(0, 0.2, start.shape)


def slopes(function, theta):
    return np.array(
        [(function(theta + h) - function(theta - h)) / 2e-6 for h in 1e-6 * np.eye(theta.size)]
    )


def test_the_gradient_is_the_numerical_one(model):
    own, theta = model
    numerical = slopes(lambda at: own(at, ROW, ~WANTED)[0][0], theta)
    np.testing.assert_allclose(own(theta, ROW, WANTED)[1][0], numerical, rtol=1e-5, atol=1e-5)


def test_the_information_is_made_of_the_numerical_slopes(model):
    own, theta = model

    def standardised(at):
        stock = Population(own.biology, own.places, at.T)
        parts = [x / own.biology.recruitment_sd for x in (stock.deviations, stock.first_deviations)]
        parts.append(at.T[1 : own.places.first_q] * np.sqrt(own.curve_priors[1]))
        for index, series in enumerate(own.series):
            numbers = own.predicted(stock, index)[0]
            parts.append(np.log((numbers * series.weight).sum(axis=0)) / series.sd)
            parts.append(2 * np.sqrt(series.sample_size * numbers / numbers.sum(axis=0)))
        return np.concatenate([x.ravel() for x in parts])

    numerical = slopes(standardised, theta)
    np.testing.assert_allclose(
        own(theta, ROW, WANTED)[2][0], numerical @ numerical.T, rtol=1e-5, atol=1e-5
    )
    on_ssb = slopes(lambda at: np.log(Population(own.biology, own.places, at.T).ssb[:, 0]), theta)
    ours = own.evaluate(theta, ROW)[2].ssb_slopes(ROW, np.zeros((1, 5)))[0, :-1]
    np.testing.assert_allclose(ours, on_ssb.T, atol=1e-7)


def test_exact_data_give_the_truth():
    own = plan(
        catch_sd=0.001, sample_size=1e5, indices={"survey": {"sd": 0.001, "sample_size": 1e5}}
    )
    found = simulate(GROUNDFISH, {"replicates": 3, "uncertainty.observation": None} | only(own=own))
    np.testing.assert_allclose(
        found.reported["estimated_stock"][:, 2:], found["ssb"][:, :-2, 0], rtol=2e-3
    )


def test_samples_at_age_are_multinomial():
    shares = np.array([0.5, 0, 0.3, 0.2])
    found = (
        sampled(np.tile(7 * shares, (20_000, 1)), np.random.default_rng(0).random((20_000, 40))) / 7
    )
    np.testing.assert_allclose(found.mean(axis=0), shares, atol=2e-3)
    np.testing.assert_allclose(
        40 * np.cov(found.T), np.diag(shares) - np.outer(shares, shares), atol=8e-3
    )


def test_fits_are_the_same_in_any_batch_and_on_any_workers():
    changes = {"years": 4, "statistics": None} | only(
        own={"type": "fractile", "assessment": "catch_at_age"}
    )
    many, one = (simulate(GROUNDFISH, changes | {"replicates": n}) for n in (13, 1))
    np.testing.assert_array_equal(many["advice"][:1], one["advice"])
    small = sets("replicates=3")
    for workers in (1, 2):
        mse("run", CONFIGS / "full_mse.yaml", *small, "--workers", workers, "-o", f"{workers}.h5")
    assert_same_results("1.h5", "2.h5")
    assert "against the truth" in mse("report", "1.h5", "--format", "html").stdout


def test_a_wrong_mortality_shows_in_the_statistics():
    statistics = {
        "error": {"type": "estimation_error", "of": "stock"},
        "rho": {"type": "mohns_rho"},
    }
    changes = {
        "replicates": 12,
        "years": 12,
        "statistics": statistics | {"mean_catch": None, "risk_3": None},
    } | only(right=plan(), high=plan(mortality_multiplier=1.6))
    found, run = estimates(GROUNDFISH, changes), simulate(GROUNDFISH, changes, "high")
    errors = run.reported["estimated_stock"][:, 2:] / run["ssb"][:, :-2, 0] - 1
    assert found["base", "high", "error"].value == pytest.approx(np.median(errors))
    assert found["base", "high", "rho"].value == pytest.approx(
        np.nanmean(run.reported["estimated_rho"])
    )
    assert abs(found["base", "right", "error"].value) < 0.08 < found["base", "high", "error"].value


@pytest.mark.parametrize("source", ["ss3", "lowestoft", "taf"])
def test_it_runs_on_imported_stocks(source):
    mse("import", TUTORIAL / source, "-o", "stock.yaml")
    found = simulate(
        "stock.yaml", {"replicates": 6, "years": 8, "statistics": None} | only(own=plan())
    )
    assert found.reported["fit_outcome"].max() < 2
    assert np.median(
        found.reported["estimated_stock"][:, 2:] / found["ssb"][:, :-2, 0]
    ) == pytest.approx(1, abs=0.15)
