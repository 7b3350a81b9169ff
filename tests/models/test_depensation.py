import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import (
    CONFIGS,
    DEPENSATION,
    estimates,
    experiment,
    only,
    quantities,
    rows,
    sets,
    simulate,
)

GROWTH = {
    "depensation": ({}, lambda x: 0.0025 * x**2 * (1 - x / 200)),
    "compensation": ({"growth_rate": 0.4}, lambda x: 0.4 * x * (1 - x / 200)),
    "critical_depensation": (
        {"critical_biomass": 20},
        lambda x: 0.0025 * x * (x - 20) * (1 - x / 200),
    ),
}


@pytest.mark.parametrize("form", GROWTH)
@pytest.mark.parametrize("control", ["effort", "catch"])
def test_biomass_and_revenue_match_an_ode_solver(form, control):
    parameters, growth = GROWTH[form]

    def slopes(t, y):
        effort = 0.25 if control == "effort" else 8 / (0.3 * y[0])
        catch = 0.3 * effort * y[0]
        return growth(y[0]) - catch, np.exp(-0.1 * t) * (5 * catch - 20 * effort)

    expected = solve_ivp(slopes, (0, 10), [150, 0], rtol=1e-11, atol=1e-11).y[:, -1]
    fixed = {"type": f"fixed_{control}", control: 0.25 if control == "effort" else 8}
    model = {"growth": form, "steps_per_year": 1, **parameters}
    run = simulate(DEPENSATION, {"years": 10, "model": model, **only(own=fixed)})
    assert [run["biomass"][0, -1, 0], run["discounted_revenue"].sum()] == pytest.approx(expected)


def test_halving_the_integration_step_changes_no_revenue():
    others = ["capacity_20_above", "capacity_20_below", "effort_1_above", "effort_20_above"]
    changes = {"replicates": 1, "years": 21, "statistics": None, "expect": None}
    changes |= {f"reference_set.{name}": None for name in [*others, "capacity_1_above"]}
    coarse, fine = (
        estimates(CONFIGS / "depensation.yaml", changes | {"model.integration_step": step})
        for step in (0.01, 0.005)
    )
    revenues = [key for key in coarse if key[2] == "revenue"]
    assert len(revenues) == 10
    for key in revenues:
        assert coarse[key].value == pytest.approx(fine[key].value, rel=1e-4)


def test_the_logistic_optimum_is_clarks_golden_rule():
    found = quantities(DEPENSATION, {"model": {"growth": "compensation", "growth_rate": 0.4}})
    k, r, delta, break_even = 200, 0.4, 0.1, 20 / (5 * 0.3)
    b = break_even / k + 1 - delta / r
    expected = k / 4 * (b + np.sqrt(b**2 + 8 * break_even * delta / (k * r)))
    assert found["optimal_biomass"] == pytest.approx(expected)


def test_equilibria_and_their_stability():
    found = rows("inspect", DEPENSATION, *sets("model.equilibrium_effort=0.3"))
    levels = {r["element"]: float(r["value"]) for r in found if r["quantity"] == "equilibria"}
    assert list(levels.values()) == pytest.approx([0, 100 - np.sqrt(2800), 100 + np.sqrt(2800)])
    assert ["unstable" in name for name in levels] == [False, True, False]


@pytest.mark.parametrize("kind", ["lqr", "mpc", "pi"])
def test_the_general_controllers_reach_the_optimum(kind):
    changes = {"years": 60, "model.steps_per_year": 4, "model.integration_step": 0.25}
    run = simulate(DEPENSATION, changes | only(own={"type": kind}))
    assert run["biomass"][0, -1, 0] == pytest.approx(113.7015, abs=0.01)


def test_pi_follows_tustins_rule():
    gains = {"type": "pi", "proportional_gain": -0.01, "integral_gain": -0.02, "target": 140}
    run = simulate(DEPENSATION, {"years": 1, "model.steps_per_year": 10, **only(own=gains)})
    error, advice = 140 - run["biomass"][0, :-1, 0], run["advice"][0, :, 0]
    expected = -0.01 * np.diff(error) - 0.02 * 0.1 * (error[1:] + error[:-1]) / 2
    np.testing.assert_allclose(np.diff(advice), expected)


@pytest.mark.parametrize("steps", [4, 25])
def test_the_noise_has_its_sd_over_a_year_whatever_the_step(steps):
    changes = {"model.growth_rate": 1e-9, "model.steps_per_year": steps, "target": None}
    changes |= {"years": 1, "replicates": 2000, "uncertainty.process.biomass.sd": 0.2}
    run = simulate(DEPENSATION, changes | only(own={"type": "no_fishing"}) | {"statistics": None})
    assert np.log(run["biomass"][:, -1]).std() == pytest.approx(0.2, rel=0.06)


def test_each_root_has_the_revenue_of_going_there_and_staying():
    changes = {"model.cost": 1}
    config = experiment(DEPENSATION, changes).config
    (found,) = (x for x in config.fishery.quantities() if x.name == "revenue_by_root")
    for name, revenue in zip(found.elements, np.ravel(found.values), strict=True):
        own = {"type": "bang_bang", "target": float(name.split()[1])}
        run = simulate(DEPENSATION, changes | {"years": 80} | only(own=own))
        assert run["discounted_revenue"].sum() == pytest.approx(revenue, rel=2e-3)
