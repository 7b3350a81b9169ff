import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import KRILL, only, quantities, simulate

QUIET = {"uncertainty": None, "replicates": 1}


def test_the_first_year_of_prey_follows_equation_1():
    run = simulate(KRILL, QUIET | only(own={"type": "fixed_catch", "catch": [500, 300]}))
    survivors, crowded = np.exp(-0.2) * 6500, 6500 * (1 - 0.65)
    expected = [survivors + 0.4 * crowded + 1000 - 650 - 500, survivors + 0.5 * crowded - 300]
    np.testing.assert_allclose(run["prey_biomass"][0, 1], expected)


def test_the_steady_catch_leads_to_the_target():
    run = simulate(KRILL, QUIET | {"years": 400})
    np.testing.assert_allclose(run["prey_biomass"][0, -1], [5200, 4000], rtol=1e-6)
    np.testing.assert_allclose(run["predator_biomass"][0, -1], [37.219, 28.630], atol=5e-4)


def test_any_number_of_areas_settles_at_its_unfished_state():
    model = {
        "areas": ["a", "b", "c"],
        "growth_rate": 0.5,
        "source_inflow": [0.1, 0, 0],
        "transport": [[0.2, 0, 0.05], [0.1, 0.1, 0], [0.1, 0.1, 0.1]],
    }
    changes = QUIET | {"model": model, "years": 300, "target": None}
    changes |= only(own={"type": "no_fishing"})
    settled = simulate(KRILL, changes)["prey_biomass"][0, -1]
    assert quantities(KRILL, changes)["unfished_prey_biomass"] == pytest.approx(settled)


@given(st.floats(0, 20_000), st.floats(0, 20_000), st.floats(0, 3))
def test_nothing_is_negative_and_no_more_is_caught_than_advised(catch, sd, growth):
    changes = {"replicates": 8, "years": 15, "uncertainty.process.*.sd": sd}
    changes |= {"model.growth_rate": growth} | only(own={"type": "fixed_catch", "catch": catch})
    run = simulate(KRILL, changes)
    assert min(run[name].min() for name in ("prey_biomass", "predator_biomass", "catch")) >= 0
    short = (run["catch"] < run["advice"]).any(axis=2).sum(axis=1)
    assert (run["catch"] <= run["advice"]).all()
    np.testing.assert_array_equal(run.events["catch_capped"], short)
