import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import CONFIGS, SMOM, only, quantities, simulate

UNFISHED = {"replicates": 2, **only(own={"type": "no_fishing"})}


@given(st.floats(0, 0.3), st.floats(0.3, 0.9), st.integers(1, 6))
def test_the_start_is_steady(emigration, steepness, age):
    changes = {"model.predators.*.steepness": steepness, "model.predators.*.breeding_age": age}
    assume(quantities(SMOM, changes)["crowding"].min() > 0.01)  # or they cannot hold their own
    run = simulate(SMOM, UNFISHED | changes | {"model.emigration": emigration, "uncertainty": None})
    for name in ("krill", "penguins", "seals"):
        np.testing.assert_allclose(run[name][0, -1], run[name][0, 0], rtol=1e-9)


def test_predators_start_with_their_given_trend():
    run = simulate(SMOM, UNFISHED | {"model.predators.seals.trend": -0.02, "uncertainty": None})
    assert run["seals"][0, 1].sum() / run["seals"][0, 0].sum() == pytest.approx(0.98)


def test_random_movement_keeps_the_total():
    krill = simulate(SMOM, UNFISHED)["krill"]
    assert abs(krill[:, 1] / krill[:, 0] - 1).max() > 0.02
    np.testing.assert_allclose(krill[:, 1].sum(axis=1), krill[:, 0].sum(axis=1))


def test_a_fall_in_krill_reaches_the_adults_at_breeding_age():
    fished = only(own={"type": "allocation", "by": "stock", "harvest_rate": 0.2})
    penguins = simulate(SMOM, {"uncertainty": None, "replicates": 1, **fished})["penguins"][0].sum(
        axis=1
    )
    # The krill fall in year 1, and that year's young first count in year 5.
    assert (penguins < penguins[0] * (1 - 1e-9)).argmax() == 5


def test_units_without_monitoring_give_no_data():
    seen = simulate(SMOM, UNFISHED).monitor("seals_performance").seen()
    assert np.flatnonzero(np.isnan(seen).all(axis=(0, 1))).tolist() == [3, 6, 14]


def test_the_mpc_keeps_more_seals_than_a_static_allocation():
    runs = [simulate(CONFIGS / "smom_mpc.yaml", {"replicates": 20}, x) for x in ("static", "mpc")]
    assert not runs[1].events["solver_failed"].any()
    assert runs[1]["seals"][:, -1].sum() > runs[0]["seals"][:, -1].sum()


def test_predators_eat_by_a_saturating_response():
    seals = {"numbers": {"A": 1000}, "survival": 0.9, "juvenile_survival": 0.8, "max_young": 0.5}
    model = {
        "type": "smom",
        "units": ["A"],
        "area": 1000,
        "krill_density": 40,
        "half_saturation": 15,
    }
    changes = {"model": None, "uncertainty": None, **{f"model.{k}": v for k, v in model.items()}}
    changes |= {"model.predators.seals": seals | {"consumption": 2}}
    changes |= only(own={"type": "fixed_catch", "catch": 15000})
    run, capacity = simulate(SMOM, changes), quantities(SMOM, changes)["carrying_capacity"]
    krill, adults = run["krill"][0, 1], run["seals"][0, 1]
    eaten = 2 * adults * krill / (15 * 1000 + krill)
    grown = krill + 0.45 * krill * (1 - krill / capacity)
    assert run["krill"][0, 2] == pytest.approx(grown - eaten - run["catch"][0, 1])
