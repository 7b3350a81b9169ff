from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from support import (
    CONFIGS,
    SCENARIOS,
    estimates,
    experiment,
    mse,
    only,
    read_rows,
    rows,
    said,
    sets,
    simulate,
)

from mse_cli.core.events import Tally
from mse_cli.core.model import Step
from mse_cli.core.statistic import Samples
from mse_cli.core.streams import Streams
from mse_cli.models.grym.dynamics import Ramp
from mse_cli.models.grym.recruits import Proportions, basis, log_series, shapes

GRYM, GAMMA = SCENARIOS / "krill_grym.yaml", CONFIGS / "krill_gamma.yaml"


def numbers(text):
    return [float(x) for x in text.split()]


def column(records, name):
    return np.array([float(row[name]) for row in records])


def test_projections_are_those_of_the_r_package(data):
    for case in read_rows(data / "grym" / "projection_cases.csv"):
        model = {
            key: list(map(int, case[key].split()))
            for key in ("ages", "spawning", "survey", "fishing")
        }
        model |= {
            "steps": int(case["steps"]),
            "growth": {"season": [float(case["f0"]), float(case["f1"])]},
            "maturity": {
                "midpoint": float(case["mature_at"]),
                "width": float(case["mature_width"]),
            },
            "selectivity": {
                "midpoint": float(case["selected_at"]),
                "width": float(case["selected_width"]),
            },
            "recruitment": {
                "natural_mortality": float(case["M"]),
                "past": numbers(case["past_recruits"]),
                "future": numbers(case["recruits"]),
            },
        }
        changes = {"replicates": 1, "model.recruitment": None, "model": model, "uncertainty": None}
        changes["uncertainty.observation.biomass.bias"] = float(case["survey_error"])
        lines = read_rows(data / "grym" / f"projection_{case['case']}.csv")
        for gamma in set(column(lines, "gamma").tolist()):
            own = [row for row in lines if float(row["gamma"]) == gamma]
            run = simulate(GRYM, changes | {"procedures.gamma.gamma": gamma})
            np.testing.assert_allclose(run["ssb"].ravel(), column(own, "ssb"), rtol=1e-9)
            for ours, theirs in (
                ("catch", "catch"),
                ("fishing_mortality", "F"),
                ("recruits", "recruits"),
            ):
                np.testing.assert_allclose(run[ours].ravel(), column(own, theirs)[1:], rtol=1e-9)


def test_the_rule_gives_the_statistics_of_the_r_package_on_its_draws(data):
    (config,) = [experiment(GRYM).config]
    draws, gamma = read_rows(data / "grym" / "replicates_draws.csv"), 0.08
    drawn = {name: column(draws, name)[:, None] for name in draws[0]}
    dynamics = replace(
        config.fishery.dynamics,
        mortality=drawn["M"],
        maturity=Ramp(drawn["mature_at"], drawn["mature_at"], 6),
        selectivity=Ramp(drawn["selected_at"], drawn["selected_at"], 11),
        past_recruits=np.hstack([drawn[f"past{j}"] for j in range(1, 8)]),
        future_recruits=np.hstack([drawn[f"r{j}"] for j in range(1, 21)]),
    )
    state = dynamics.start(200, {}).state | {"unfished_ssb": drawn["ssb0"]}
    catch = gamma * state["biomass"] * drawn["survey_error"]
    for year in range(20):
        state, _ = dynamics.step(state, Step(year, "catch", catch, {}, Tally(200)))
    samples = Samples.of(np.stack([state["ssb"], drawn["ssb0"]], axis=1)[:, None])
    expected = read_rows(data / "grym" / "replicates_curves.csv")[1]
    assert config.statistics["escapement"].summarise(samples).value == pytest.approx(
        float(expected["escapement"]), abs=1e-6
    )


@pytest.mark.parametrize(("mortality", "cv"), [(0.85, 0.5), (0.5, 3.2), (0.01, 9.9), (4, 0.02)])
def test_recruits_are_the_quantiles_of_a_beta_prime(mortality, cv):
    z, (s, alpha, beta) = np.linspace(-4, 4, 41), shapes(mortality, cv, 7)
    law = stats.betaprime(alpha, beta, scale=s)
    assert (law.mean(), law.std()) == pytest.approx((1, cv))
    ours = np.exp(basis(z) @ log_series(np.array([mortality]), np.array([cv]), 7))
    np.testing.assert_allclose(ours, law.ppf(stats.norm.cdf(z)), rtol=1e-3)


def test_pairs_are_those_of_the_r_package_on_its_uniforms(data):
    for index, row in enumerate(read_rows(data / "grym" / "recruitment_fits.csv")):
        wanted = [float(row["p_mean"]), float(row["p_sd"])]
        z = stats.norm.ppf([numbers(row["uniforms"])])
        (pair,), good = Proportions(*wanted, int(row["surveys"]), 6, 7).fit(z, np.array([wanted]))
        assert good
        # R stops early in the fourth, where the fit is flat.
        assert pair == pytest.approx(
            [float(row["M"]), float(row["CV"])], abs=0.1 if index == 3 else 1e-3
        )


@pytest.mark.parametrize(
    ("mean", "sd", "surveys"), [(0.557, 0.126, 17), (0.408, 0.312, 20), (0.252, 0.338, 21)]
)
def test_fitted_pairs_have_the_published_distribution(mean, sd, surveys, data):
    published = read_rows(data / "grym" / f"draws_{mean:.3f}_{sd:.3f}.csv")
    ours = Proportions(mean, sd, surveys, 6, 7).pairs(Streams(1, range(200)))
    for values, name in zip(ours.T, ("M", "CV"), strict=True):
        assert stats.ks_2samp(values, column(published, name)).pvalue > 0.001


def test_a_replicate_is_the_same_in_any_batch():
    few, many = (simulate(GRYM, {"replicates": n, "years": 5})["ssb"] for n in (3, 60))
    np.testing.assert_array_equal(few, many[:3])


def limits(*changes, code=0):
    text = said(
        "tune",
        GAMMA,
        "--replicates",
        1000,
        "--workers",
        1,
        *sets("tune.fresh_replicates=10", *changes),
        code=code,
    )
    return text, {row["quantity"]: row for row in rows("report", "--table", "limits")}


def test_the_rule_finds_the_published_gammas_within_its_error():
    text, found = limits()
    for name, published in (("gamma1", 0.1291), ("gamma2", 0.1102), ("gamma", 0.1102)):
        error = float(found[name]["std_error"])
        assert 0.001 < error < 0.006
        assert float(found[name]["value"]) == pytest.approx(published, abs=3 * error)
    assert "escapement binds" in text
    assert "Candidates, on 1,000 replicates" in text
    mse("report", "--format", "html", "-o", "page.html")


def test_gamma_is_zero_where_the_stock_is_depleted_unfished():
    given = ("model.recruitment=null", "model.recruitment={natural_mortality: 0.3, cv: 6}")
    text, found = limits(*given, "tune.candidates=3")
    assert float(found["gamma"]["value"]) == 0
    assert "depletion fails even at gamma = 0" in text


def test_the_error_of_escapement_is_its_spread_between_seeds():
    given = {
        "model.recruitment": None,
        "model": {
            "recruitment": {"natural_mortality": 0.8, "cv": 0.6},
            "steps": 4,
            "spawning": [1, 2],
            "survey": [1, 1],
            "fishing": [0, 3],
            "unfished_structures": 21,
        },
    }
    found = [
        estimates(GRYM, given | {"replicates": 150, "years": 3, "seed": x})[
            "base", "gamma", "escapement"
        ].at(0)
        for x in range(40)
    ]
    values, errors = np.transpose(found)
    assert values.std() == pytest.approx(errors.mean(), rel=0.3)


def test_the_usual_windows_follow_the_number_of_steps():
    steady = {
        "model.recruitment": None,
        "model": {"recruitment": {"natural_mortality": 0.8}},
        "replicates": 1,
    }
    daily, finer = (simulate(GRYM, steady | {"model.steps": n})["ssb"] for n in (365, 730))
    np.testing.assert_allclose(daily, finer, rtol=1e-3)


@pytest.mark.parametrize(
    "own", [{"type": "constant_f", "f": 0.2}, {"type": "two_over_three", "initial_advice": 0.05}]
)
def test_other_procedures_run_on_it(own):
    assert (simulate(GRYM, only(own=own) | {"replicates": 3})["catch"] > 0).all()


def test_proportions_that_no_pair_gives_are_refused():
    changes = sets("model.recruitment.proportion_mean=0.9", "model.recruitment.proportion_sd=0.6")
    assert "no M and CV give" in said("validate", GRYM, *changes, code=2)
