import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import KRILL, TURBOT, experiment, extending, mse, rows, said, sets

from mse_cli.models.age_structured.dynamics import AgeDynamics
from mse_cli.studies.tuning.searches import pareto_front

QUIET = """uncertainty: null
replicates: 1
procedures: {derivative: null, f: {type: constant_f}}
statistics:
  yield: {type: relative_yield, years: [46, 46]}
  ssb: {type: mean, variable: ssb, relative_to: ssb_msy, years: [46, 46]}
tune: {parameters: {multiplier: [0.2, 2]}, objective: {yield: 1}, candidates: 30}
"""
NOISY = """replicates: 100
years: 20
statistics:
  catch: {type: mean, variable: catch, total: true}
  risk: {type: risk, variable: predator_biomass, below: 27, over: ever, elements: [area_2]}
tune: {parameters: {multiplier: [0, 2]}, candidates: 12}
"""


def winner():
    return next(iter(experiment("out_tuned.yaml").config.procedures.values())).multiplier


@pytest.mark.parametrize("method", ["grid", "random", "sobol", "adaptive"])
def test_every_search_finds_f_msy(method):
    mse("tune", extending(TURBOT, QUIET), *sets(f"tune.method={method}"), "-o", "out.h5")
    tried = [float(row["multiplier"]) for row in rows("report", "out.h5", "--table", "candidates")]
    assert len(tried) <= 30
    assert winner() == pytest.approx(1, abs=0.1)
    assert winner() in sorted(tried, key=lambda multiplier: abs(multiplier - 1))[:2]


def test_the_winner_meets_the_constraints_and_its_config_runs():
    changes = sets("tune.method=grid", "tune.constraints={ssb: {min: 1.5}}")
    mse("tune", extending(TURBOT, QUIET), *changes, "-o", "out.h5")
    mse("run", "out_tuned.yaml")
    assert 1.5 <= float(rows("report")[1]["value"]) < 1.65


def test_it_says_when_no_candidate_is_acceptable(tmp_path):
    changes = sets("tune.constraints={ssb: {min: 50}}")
    result = mse("tune", extending(TURBOT, QUIET), *changes, "-o", "out.h5", code=1)
    assert "no candidate meets the constraints" in result.stderr
    assert not (tmp_path / "out_tuned.yaml").exists()


def test_bisection_reaches_a_probability_and_is_checked_on_fresh_replicates():
    changes = sets("tune.method=bisection", "tune.target={risk: 0.1}", "tune.candidates=20")
    mse("tune", extending(KRILL, NOISY), *changes, "-o", "out.h5")
    (scores,) = rows("report", "out.h5", "--table", "winner")
    assert float(scores["search"]) == pytest.approx(0.1)
    mse("run", "out_tuned.yaml", "--replicates", 200)
    both = float(rows("report")[1]["value"])
    assert float(scores["fresh"]) == pytest.approx(2 * both - 0.1)


def test_the_history_is_simulated_once_for_all_candidates(monkeypatch):
    starts, original = [], AgeDynamics.start

    def counting(self, replicates, noise):
        starts.append(replicates)
        return original(self, replicates, noise)

    monkeypatch.setattr(AgeDynamics, "start", counting)
    mse("tune", extending(TURBOT, QUIET), "--replicates", 7, "--workers", 1)
    assert starts.count(7) == 2  # the search, and the winner's run on fresh replicates


@given(arrays(float, (12, 2), elements=st.integers(0, 5)))
def test_the_pareto_front_is_the_undominated_rows(merits):
    def beaten(row):
        return any(min(other - row) >= 0 and max(other - row) > 0 for other in merits)

    assert pareto_front(merits) == np.flatnonzero([not beaten(row) for row in merits]).tolist()


def test_a_confirmed_winner_meets_its_constraint_on_a_large_run():
    changes = [
        "tune.objective={catch: 1}",
        "tune.constraints={risk: {max: 0.3}}",
        "tune.confidence=0.95",
    ]
    text = said(
        "tune", extending(KRILL, NOISY), *sets(*changes, "tune.candidates=32"), "-o", "out.h5"
    )
    assert "meets its constraints at 95% confidence" in text
    mse("run", "out_tuned.yaml", "--replicates", 4000, *sets("seed=2", "output.replicates=0"))
    assert 0.2 < float(rows("report")[1]["value"]) < 0.3


def test_it_says_when_no_contender_can_be_confirmed():
    changes = ["tune.objective={catch: 1}", "tune.constraints={risk: {max: 0.001}}"]
    changes += ["tune.confidence=0.95", "tune.fresh_replicates=250"]
    assert "could be confirmed" in said("tune", extending(KRILL, NOISY), *sets(*changes), code=1)
