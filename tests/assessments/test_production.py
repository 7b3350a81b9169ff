"""The production model against TMB's fits, numerical derivatives and known truths."""

from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime
from support import (
    KRILL,
    advised,
    only,
    read_rows,
    said,
    simulate,
    small_stock,
    write,
    write_rows,
)

from mse_cli.assessments.production.likelihood import Likelihood

NAMES = {
    "K": "k",
    "b_next": "biomass_next",
    "b_next_over_b_msy": "b_over_b_msy",
    "u_last_over_u_msy": "u_over_u_msy",
}
NOISY = {
    "replicates": 6,
    "uncertainty.process.recruitment.sd": 0.4,
    "uncertainty.observation.index.cv": 0.2,
}


def fractile(**keys):
    return {"type": "fractile", "assessment": {"type": "production", **keys}}


def assert_fit(case, table):
    keys = {
        "method": case["method"],
        "shape": float(case["p"]),
        "initial_depletion": float(case["initial_depletion"]),
    }
    keys["initial_sd"] = "free" if case["initial_sd"] == "estimated" else float(case["initial_sd"])
    keys |= {"priors": "none"} if case["priors"] == "none" else {}
    found = advised({"procedures": {"own": fractile(**keys)}}, table)
    assert found["objective"] == pytest.approx(float(case["objective"]), abs=1e-4), case
    for name in ("r", "msy", "b_msy", "q_1", *NAMES):
        ours = found[NAMES.get(name, name.replace("q_", "q_index_"))]
        assert ours == pytest.approx(float(case[name]), rel=1e-3, abs=1e-9), (name, case)
    # The reference's errors come from its optimiser's last, updated matrix, not from a fresh one.
    change = NormalDist().inv_cdf(0.35) * (float(case["sd_log_catch"]) - found["sd_log_catch"])
    assert found["advice"] * np.exp(change) == pytest.approx(float(case["advice"]), rel=2e-3)


@pytest.mark.parametrize("stock", ["albacore", "hake", "lobster", "abalone", "cod"])
def test_real_fits_are_tmbs(data, stock):
    for case in read_rows(data / "assessments" / "production_fits.csv"):
        if case["stock"] == stock and "laplace" not in case["method"]:
            assert_fit(case, data / "assessments" / f"{stock}.csv")


def test_the_errors_are_those_of_a_numerical_information_matrix(data):
    path = data / "assessments" / "albacore.csv"
    found = advised(
        {"procedures": {"own": fractile(method="observation_error", priors="none", initial_sd=0)}},
        path,
    )

    def log_depletion(theta):
        (r, k), level = np.exp(theta), [1.0]
        for row in read_rows(path):
            level.append(level[-1] * (1 + r * (1 - level[-1])) - float(row["catch"]) / k)
        return np.log(level)

    slopes = approx_fprime(np.log([found["r"], found["k"]]), log_depletion)
    centred = slopes[:-1] - slopes[:-1].mean(axis=0)
    covariance = np.linalg.inv(centred.T @ centred) * (found["sd_index_1"] ** 2 + 1e-4)
    for name, a in (("sd_log_b_over_b_msy", slopes[-1]), ("sd_log_catch", slopes[-1] + 1)):
        assert found[name] == pytest.approx(np.sqrt(a @ covariance @ a), rel=1e-4)


def test_simulated_fits_are_tmbs(data):
    series = read_rows(data / "assessments" / "simulated_series.csv")
    for case in read_rows(data / "assessments" / "simulated_fits.csv"):
        assert_fit(
            case, write_rows("own.csv", [row for row in series if row["stock"] == case["stock"]])
        )


def test_the_smoothed_biomass_and_the_peels(data):
    folder = data / "assessments"
    found = advised(
        {"procedures": {"own": fractile()}}, folder / "albacore.csv", "--figure", "fit.png"
    )
    for row in read_rows(folder / "production_biomass.csv")[:23]:
        assert found["biomass", row["year"]] == pytest.approx(float(row["smoothed"]), rel=1e-3)
    for row in read_rows(folder / "production_retrospective.csv")[:5]:
        assert found[f"peel_{row['peel']}", row["year"]] == pytest.approx(
            float(row["b_over_b_msy_peel"]), rel=1e-3
        )
    assert found["mohns_rho"] == pytest.approx(float(row["mohn_rho"]), abs=1e-3)


@given(st.booleans(), st.sampled_from([0, 1, 2.5]), st.sampled_from([10, 22]), st.integers(0, 99))
def test_the_gradient_is_the_numerical_one(state_space, shape, catch, seed):
    """The larger catch reaches the floor."""
    random = np.random.default_rng(seed)
    index = np.where(random.random((9, 2, 1)) < 0.2, np.nan, random.normal(0, 0.3, (9, 2, 1)))
    theta = np.log([0.3, 100, 0.2, 1, 1.2, 0.2, 0.3] if state_space else [0.3, 100, 0.9])
    catches = np.array([10] * 7 + [catch * 4.0 - 30])[:, None]
    model = Likelihood(
        catches, index, shape, state_space, (0, 0.2), theta[:, None] + 0.1, np.ones((len(theta), 1))
    )

    def evaluate(at):
        return model(at[None], np.array([0]), np.array([True]))

    steps = 1e-6 * np.eye(len(theta))
    numerical = [(evaluate(theta + h)[0] - evaluate(theta - h)[0])[0] / 2e-6 for h in steps]
    np.testing.assert_allclose(evaluate(theta)[1][0], numerical, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize(
    ("method", "tolerance"), [("observation_error", 1e-4), ("state_space", 1e-3)]
)
def test_exact_data_give_the_truth(method, tolerance):
    records, biomass = [], 1000.0
    for year, rate in enumerate([0.3] * 12 + [0.05] * 12 + [0.2] * 6, 1990):
        records.append({"year": year, "catch": rate * biomass, "index": 0.01 * biomass})
        biomass += 0.4 * biomass * (1 - biomass / 1000) - rate * biomass
    own = fractile(method=method, priors="none", initial_sd=0)
    found = advised({"procedures": {"own": own}}, write_rows("exact.csv", records))
    assert [found[x] for x in ("r", "k", "msy", "biomass_next")] == pytest.approx(
        [0.4, 1000, 100, biomass], rel=tolerance
    )


@pytest.mark.parametrize("method", ["state_space", "observation_error"])
def test_a_replicates_fits_do_not_depend_on_its_batch(method):
    config = small_stock(NOISY | only(own=fractile(method=method, initial_depletion=0.3)))
    whole, first = simulate(config), simulate(config, {"replicates": 1})
    assert whole.reported["fit_outcome"].max() < 2
    np.testing.assert_array_equal(whole["advice"][:1], first["advice"])


def test_failures_are_counted_and_fall_back():
    own = fractile(cut_on_failure=0.1) | {"initial_advice": 400}
    found = simulate(
        KRILL,
        {"replicates": 3, "years": 12, "uncertainty.observation.default.cv": 0.1} | only(own=own),
    )
    np.testing.assert_allclose(
        found["advice"][:, :4, 0], np.tile(400 * 0.9 ** np.arange(1, 5), (3, 1))
    )
    assert found.events["assessment_failed"].tolist() == [4, 4, 4]


def test_too_short_a_series_gives_no_advice():
    import json

    table = write_rows(
        "short.csv", [{"year": 2020 + i, "catch": 5, "index": 9 - i} for i in range(4)]
    )
    config = write("rule.yaml", json.dumps({"procedures": {"own": fractile()}}))
    assert "the assessment failed" in said("advise", config, table, code=2)
