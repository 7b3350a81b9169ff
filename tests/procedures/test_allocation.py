import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares
from support import SCOTIA_SEA, SMOM, mse, only, rows, simulate, write

from mse_cli.procedures.allocation.feedback_allocation import balanced_by
from mse_cli.procedures.allocation.schaefer_allocation import fit_schaefer

PELAGIC = [0, 8, 12]
SMALL = """first_year: 2005
model:
  type: smom
  units: [west, east, sea, far]
  area: 1e4
  krill_density: 50
  predators:
    penguins: &taxon {numbers: {west: 100, east: 100}, survival: 0.85, juvenile_survival: 0.6,
      max_young: 0.9, consumption: 0.4}
    seals: {<<: *taxon, numbers: {west: 10}}
procedures:
  rule: {type: feedback_allocation, shares: [4, 2, 1, 3], total_catch: 1000, pelagic: [sea, far]}
"""


def test_the_feedback_rule_on_a_case_worked_by_hand():
    header = "year,krill.west,krill.east,krill.sea,krill.far,penguins.west,penguins.east,seals.west"
    years = ["2005,100,100,1,1,50,50,10", "2006,80,150,1,1,50,40,4", "2007,90,120,1,1,45,60,5"]
    write("data.csv", "\n".join([header, *years, "2008,100,120,1,1,55,56,6"]))
    found = rows("advise", write("small.yaml", SMALL), "data.csv")
    # West: krill 0.9; seals 0.5 are the lower predator, clipped to 0.7. The cut stops at 10%.
    assert 0.5 + 0.5 * np.sqrt(0.9 * 0.7) < 0.9
    west = 400 * 0.9
    # East: krill 1.3, clipped to 1.1; penguins 1.04.
    east = 200 * (0.5 + 0.5 * np.sqrt(1.1 * 1.04))
    freed = (600 - west - east) / 2
    advice = [float(row["value"]) for row in found if row["quantity"] == "advice"]
    assert advice == pytest.approx([west, east, 100 + freed, 300 + freed])


@pytest.mark.parametrize("kind", ["feedback_allocation", "schaefer_allocation"])
@pytest.mark.parametrize("config", [SMOM, SCOTIA_SEA])
@pytest.mark.parametrize("balance", ["pelagic", "all"])
def test_the_rule_keeps_its_promises(kind, config, balance):
    rule = {"type": kind, "by": "catch", "total_catch": 1e6, "growth": 0.1, "balance": balance}
    rule["reassess_every"] = 5
    changes = {"replicates": 10, "years": 12, "uncertainty.observation.krill.cv": 0.5}
    advice = (
        simulate(config, changes | only(own=rule))["advice"].reshape(10, 12, -1, 15).sum(axis=2)
    )
    totals = 1e6 * 1.1 ** np.arange(12)
    np.testing.assert_allclose(advice.sum(axis=2), np.tile(totals, (10, 1)))
    shares = advice / totals[:, None]
    coastal = np.delete(shares, PELAGIC, axis=2)
    assert shares.min() >= 0
    assert 0.02 < abs(coastal[:, 1:] / coastal[:, :-1] - 1).max() <= 0.1 + 1e-9
    np.testing.assert_allclose(shares[:, 2], shares[:, 0])
    assert not np.allclose(shares[:, 3], shares[:, 0])


@given(*[st.lists(x, min_size=6, max_size=6) for x in (st.floats(0, 1), st.floats(-0.1, 0.1))])
def test_balancing_keeps_the_total_and_leaves_no_share_negative(shares, changes):
    shares, changes = np.array([shares]) ** 3, np.array([changes])
    pelagic = np.arange(6) < 3
    result, _ = balanced_by(shares, shares * changes, pelagic)
    assert result.sum() == pytest.approx(shares.sum(), abs=1e-12)
    assert result.min() >= 0
    assert (abs(result - shares) <= abs(shares * changes) + 1e-15)[:, ~pelagic].all()


def test_an_ignored_unit_keeps_its_share_and_a_closed_one_stays_closed():
    rule = {"type": "feedback_allocation", "total_catch": 1e6, "ignore": ["APDPW"]}
    rule["shares"] = {"APDPW": 1, "SGW": 1, "SOPA": 2}
    advice = simulate(SMOM, {"replicates": 4, **only(own=rule)})["advice"]
    np.testing.assert_allclose(advice[..., 2], 250e3)
    assert np.flatnonzero(advice.any(axis=(0, 1))).tolist() == [2, 8, 13]


def test_reassessment_changes_the_allocation_only_when_it_is_due():
    rule = {"type": "allocation", "by": "stock", "harvest_rate": 0.1, "reassess_every": 5}
    advice = simulate(SMOM, {"replicates": 1, **only(own=rule | {"fishing_years": 12})})["advice"]
    assert (np.flatnonzero(np.diff(advice[0, :, 0])) + 1).tolist() == [5, 10, 12]


def schaefer(start, r, crowding, years=12):
    numbers = [1.0]
    for _ in range(years - 1):
        numbers.append(numbers[-1] * (1 + r * (1 - crowding * numbers[-1])))
    return start * np.array(numbers)


def test_the_batch_fit_is_as_good_as_scipys():
    noise = np.random.default_rng(0).lognormal(0, 0.03, (8, 12))
    index = noise * [schaefer(500, 0.25, crowding) for crowding in np.linspace(0.3, 2, 8)]
    trends, converged = fit_schaefer(np.arange(12), index)
    assert converged.all()
    for row, trend in zip(index, trends, strict=True):
        bounds = [1, 1e-3, 1e-3], [1e4, 0.5, 2.9]
        best = least_squares(
            lambda x, y=row: np.log(schaefer(*x) / y), [500, 0.2, 1], bounds=bounds
        )
        assert trend == pytest.approx(schaefer(1, *best.x[1:])[-1], rel=2e-3)


def test_a_fit_with_too_few_surveys_falls_back_and_is_counted():
    rule = {"by": "stock", "total_catch": 1e6}
    changes = {"replicates": 3, "years": 6, "uncertainty.observation.default.every": 2}
    fitted, plain = (
        simulate(SMOM, changes | only(own=rule | {"type": f"{kind}_allocation"}))
        for kind in ("schaefer", "feedback")
    )
    np.testing.assert_array_equal(fitted["advice"], plain["advice"])
    assert fitted.events["fit_failed"].tolist() == [3, 3, 3]


def test_shares_of_an_unknown_unit_are_refused():
    config = write("small.yaml", SMALL.replace("[4, 2, 1, 3]", "{wets: 1}"))
    assert "did you mean 'west'" in mse("validate", config, code=2).stderr
