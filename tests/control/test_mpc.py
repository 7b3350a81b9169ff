import json

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given
from hypothesis import strategies as st
from support import (
    CONFIGS,
    KRILL,
    KRILL_MPC,
    TUTORIAL,
    first_case,
    mse,
    only,
    quantities,
    rows,
    said,
    sets,
    simulate,
    small_stock,
    write,
)

from mse_cli.control.cvxpy_planner import CvxpyPlanner
from mse_cli.control.daqp_planner import DaqpPlanner
from mse_cli.control.doubling import lyapunov, riccati
from mse_cli.core.loop import closed_loop
from mse_cli.core.streams import Streams
from mse_cli.core.world import World

TARGET_CATCH = np.array([535.80, 594.92])


def policy(config=KRILL_MPC, changes=None, name="mpc"):
    return first_case(config, changes).plans[name].policy


def situations(controller, stock_share, count=6):
    """Noisy states around the target, with prey and predators scaled by a share."""
    generator, model = np.random.default_rng(0), controller.feedback.model
    states = model.state * generator.lognormal(0, 0.25, (count, len(model.state)))
    states[:, :4] *= stock_share
    previous = generator.uniform(400, 1000, (count, 2))
    return controller.feedback.regulator.deviations(states, previous), previous


@pytest.mark.parametrize(
    ("config", "name", "stock_share", "relaxed"),
    [
        (KRILL_MPC, "mpc", 1.0, False),
        (KRILL_MPC, "mpc", 1.6, False),
        (KRILL_MPC, "mpc", 0.1, True),
        (KRILL_MPC, "mpc", 0.0, True),
        (CONFIGS / "krill_robustness.yaml", "robust", 0.8, True),
    ],
)
def test_the_back_ends_agree(config, name, stock_share, relaxed):
    controller = policy(config, name=name)
    deviations, previous = situations(controller, stock_share)
    fast = DaqpPlanner(controller.problem).decide(deviations, previous)
    reference = CvxpyPlanner(controller.problem.problem).decide(deviations, previous)
    assert not (fast.failed | reference.failed).any()
    assert fast.relaxed.any() == relaxed
    assert abs(fast.advice - controller.feedback.regulator.advice(deviations)).max() > 50
    np.testing.assert_allclose(fast.advice, reference.advice, atol=0.01)
    np.testing.assert_array_equal(fast.relaxed, reference.relaxed)


def test_the_back_ends_agree_in_the_closed_loop():
    small = {"replicates": 2, "years": 6}
    fast, reference = (
        simulate(KRILL_MPC, small | {"procedures.mpc.backend": name}) for name in ("daqp", "cvxpy")
    )
    np.testing.assert_allclose(fast["advice"], reference["advice"], atol=0.01)


def test_without_limits_it_is_the_linear_rule():
    quiet = {"replicates": 5, "years": 10, "uncertainty.process": None}
    planned, linear = (simulate(KRILL, quiet | only(own={"type": x})) for x in ("mpc", "lqr"))
    np.testing.assert_allclose(planned["advice"], linear["advice"], rtol=1e-9)


def test_catch_limits_hold_even_when_the_stock_collapses():
    run = simulate(KRILL_MPC, {"replicates": 40, "years": 25, "model.initial_prey": 900})
    advice = np.concatenate([np.broadcast_to(TARGET_CATCH, (40, 1, 2)), run["advice"]], axis=1)
    assert 400 <= advice.min() <= advice.max() <= 1000
    assert abs(np.diff(advice, axis=1)).max() <= 200.01
    assert run.events["constraints_relaxed"].all()
    assert not run.events["solver_failed"].any()


def test_a_catch_outside_its_limits_moves_in_as_fast_as_allowed():
    run = simulate(KRILL_MPC, {"replicates": 2, "procedures.mpc.initial_advice": [1700, 0]})
    np.testing.assert_allclose(run["advice"][:, :2], [[[1500, 200], [1300, 400]]] * 2)


def test_the_steady_cost_is_the_mean_cost_of_the_linear_loop():
    feedback = policy(name="linear")
    model, gain = feedback.model, feedback.regulator.gain
    generator, x, u, costs = np.random.default_rng(1), np.zeros((4000, 7)), np.zeros((4000, 2)), []
    for _ in range(150):
        change = np.hstack([x, u]) @ gain.T
        costs.append((x[:, :4] ** 2).sum(axis=1) + (u**2).sum(axis=1) + (change**2).sum(axis=1))
        u = u + change
        x = x @ model.A.T + u @ model.B.T + generator.multivariate_normal([0] * 7, model.W, 4000)
    assert np.mean(costs[50:]) == pytest.approx(feedback.regulator.steady_cost, rel=0.02)


def test_a_robust_promise_holds_under_the_model_that_it_allows_for():
    dropped = [f"procedures.{x}" for x in ("fixed", "mpc", "filtered", "calibrated")]
    dropped += [
        f"reference_set.{x}" for x in ("base", "fast_growth", "noisy_surveys", "late_surveys")
    ]
    changes = sets("years=30", "procedures.robust.horizon=8", *(f"{x}=null" for x in dropped))
    mse("run", CONFIGS / "krill_robustness.yaml", *changes, "--workers", 1)
    risk = next(x for x in rows("report") if x["element"] == "area_2")
    assert float(risk["value"]) == pytest.approx(0.1, rel=0.2)


def test_a_limit_may_have_its_own_probability():
    def catch(**limit):
        given = {"target": "max_catch", "state_limits": {"predator_biomass": {"min": 27, **limit}}}
        own = policy(KRILL, only(mpc={"type": "mpc", "constraint_probability": 0.5, **given}))
        return own.standing_advice().sum()

    assert catch() == pytest.approx(1369.5, abs=0.5)
    assert catch(probability=0.9) == pytest.approx(1344.7, abs=0.5)


def test_feasible_sets_shrink_as_hill_and_cannon_describe():
    def share(probability):
        changes = {
            "procedures.mpc.feasible_set_points": 30,
            "procedures.mpc.constraint_probability": probability,
            "procedures.mpc.state_limits.prey_biomass.max": None,
        }
        arrays = policy(CONFIGS / "krill_mpc_reconciled.yaml", changes).arrays()
        return arrays["feasible"][1].mean()

    shares = np.array([share(probability) for probability in (0.5, 0.9, 0.95, 0.99)])
    np.testing.assert_allclose(shares / shares[0], [1, 0.21, 0.08, 0], atol=0.02)


def test_inspect_gives_the_smallest_observable_sets():
    found = rows("inspect", KRILL_MPC, *sets("procedures.mpc=null"))
    both = "predator_biomass.area_1 + predator_biomass.area_2"
    assert {row["element"] for row in found if row["quantity"] == "observable_set"} == {
        f"{both} + source_biomass",
        f"{both} + carrying_capacity.area_1",
    }


def test_the_back_ends_agree_when_state_limits_conflict():
    changes = {
        "replicates": 2,
        "years": 6,
        "model.initial_prey": 1e4,
        "model.initial_predators": 15,
    }
    limits = {"prey_biomass": {"max": 7000}, "predator_biomass": {"min": 22}}
    changes["procedures.mpc.state_limits"] = limits
    fast, reference = (
        simulate(KRILL_MPC, changes | {"procedures.mpc.backend": x}) for x in ("daqp", "cvxpy")
    )
    assert fast.events["constraints_relaxed"].all()
    np.testing.assert_allclose(fast["advice"], reference["advice"], atol=0.01)


def test_the_plan_itself_keeps_to_the_limits_on_change():
    limits = {"min": 0, "max_change": None, "max_increase": 0.2, "max_decrease": 0.3}
    problem = policy(changes={"procedures.mpc.limits": limits}).problem.problem

    def allows(growth):
        return all(
            low <= growth - factor <= high for _, factor, low, high in problem.change_limits()
        )

    assert [allows(growth) for growth in (0.69, 0.71, 1.19, 1.21)] == [False, True, True, False]


PROMISING = {
    "type": "mpc",
    "horizon": 8,
    "estimator": "kalman",
    "target": "max_catch",
    "constraint_probability": 0.8,
    "limits": {"max": 1000},
    "state_limits": {"predator_biomass": {"min": 27}},
}


def promised(keys, *arguments):
    config = {"extends": str(KRILL), "replicates": 400, "target": None}
    config["procedures"] = {"fixed": None, "mpc": PROMISING | keys}
    config["statistics"] = {"risk": {"type": "risk", "variable": "predator_biomass", "below": 27}}
    text = said("run", write("c.yaml", json.dumps(config)), "--workers", 1, *arguments)
    return text, [float(row["value"]) for row in rows("report")]


def test_a_calibrated_promise_holds_on_fresh_noise():
    text, risks = promised({"calibrate": True})
    assert risks == pytest.approx([0.2, 0.2], rel=0.2)
    assert "margin (sd)" in text


def test_a_promise_that_cannot_be_kept_gives_the_least_risk():
    keys = {"target": [5200, 4000], "state_limits": {"predator_biomass": {"min": 70}}}
    text, _ = promised(
        keys | {"calibrate": {"replicates": 50}}, "--replicates", 20, *sets("years=8")
    )
    assert "cannot be kept: the least risk is" in text
    assert "even with no fishing" in text


@pytest.mark.parametrize("kind", ["lqr", "mpc"])
def test_the_controllers_bring_an_age_structured_stock_to_their_target(kind):
    stock = small_stock({"years": 60} | only(own={"type": kind, "target": "ssb_msy"}))
    run, points = simulate(stock), quantities(stock)
    assert run["ssb"][0, -1] == pytest.approx(points["ssb_msy"], rel=0.01)
    assert run["catch"][0, -1] == pytest.approx(points["msy"], rel=0.01)


def test_a_chance_limit_on_ssb_holds_for_an_imported_stock():
    mse("import", TUTORIAL / "ss3", "-o", "stock.yaml")
    own = {"type": "mpc", "target": "ssb_msy", "horizon": 6, "calibrate": {"replicates": 250}}
    own["state_limits"] = {"ssb": {"min": 0.95, "relative_to": "ssb_msy", "probability": 0.8}}
    risk = {"type": "risk", "variable": "ssb", "below": 0.95, "relative_to": "ssb_msy"}
    changes = ["procedures=null", f"procedures.own={json.dumps(own)}", "statistics=null"]
    changes += [f"statistics.risk={json.dumps(risk)}", "years=25", "replicates=400"]
    mse("run", "stock.yaml", *sets(*changes), "--workers", 1)
    assert float(rows("report")[0]["value"]) == pytest.approx(0.2, rel=0.2)


def test_an_upper_limit_has_no_least_risk_from_a_closure():
    keys = {"target": [5200, 4000], "state_limits": {"prey_biomass": {"max": 6000}}}
    text, _ = promised(
        keys | {"calibrate": {"replicates": 50}}, "--replicates", 20, *sets("years=8")
    )
    assert "cannot be kept" not in text


def test_a_missed_worst_year_is_reported():
    keys = {"calibrate": {"replicates": 100, "over": "worst_year"}, "target": [4000, 3700]}
    slow = "reference_set={slow: {set: {model.growth_rate: [0.36, 0.45]}}}"
    text, _ = promised(keys, "--replicates", 100, *sets("years=30", slow))
    assert "of replicates in the worst year against 20.0%" in text


@pytest.mark.parametrize("source", ["big_skate", "western_baltic_cod"])
def test_the_linear_rule_holds_msy_in_stocks_with_sexes_or_seasons(source, data):
    mse("import", next((data / "ss3").glob(f"{source}*")), "-o", "stock.yaml")
    changes = {"uncertainty": None, "replicates": 1, "years": 100, "statistics": None}
    changes |= only(own={"type": "lqr", "target": "ssb_msy"})
    expected = quantities("stock.yaml", changes)["msy"]
    assert simulate("stock.yaml", changes)["catch"][0, -1] == pytest.approx(expected, rel=0.02)


def test_the_first_advice_follows_the_last_survey():
    changes = only(own={"type": "lqr", "target": "ssb_msy"}) | {
        "years": 1,
        "uncertainty.observation.index.cv": 0.1,
    }
    case, advice = first_case(small_stock(changes)), []
    for bias in (1, 0.5):
        truth = case.truth.with_changes({"uncertainty.observation.index.bias": bias})
        advice.append(
            closed_loop(World(truth, 1, Streams(1, range(1))), case.plans["own"])
            .truth["advice"]
            .item()
        )
    assert advice[1] < 0.9 * advice[0]


@given(st.integers(0, 10_000), st.integers(1, 8), st.floats(0.1, 1.5))
def test_doubling_solves_the_equations_as_scipy_does(seed, size, radius):
    A, B, C = np.random.default_rng(seed).normal(size=(3, size, size))
    A, B, Q = radius * A / abs(np.linalg.eigvals(A)).max(), B[:, :2], C @ C.T + np.eye(size)
    R, cross = np.eye(B.shape[1]), 0.1 * B / abs(B).max()
    expected = scipy.linalg.solve_discrete_are(A, B, Q, R, s=cross)
    np.testing.assert_allclose(
        riccati(A, B, Q, R, cross), expected, atol=1e-8 * abs(expected).max()
    )
    expected = scipy.linalg.solve_discrete_lyapunov(0.6 * A, Q)
    np.testing.assert_allclose(lyapunov(0.6 * A, Q), expected, atol=1e-8 * abs(expected).max())


def test_doubling_needs_no_fallback_on_a_plain_problem(monkeypatch):
    monkeypatch.delattr(scipy.linalg, "solve_discrete_are")
    one = np.ones((1, 1))
    assert riccati(one, one, one, one, 0 * one).item() == pytest.approx((1 + 5**0.5) / 2)
