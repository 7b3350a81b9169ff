import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import CONFIGS, DEPENSATION, KRILL, estimates, only, simulate, write

from mse_cli.core.events import Tally
from mse_cli.core.limits import Limits
from mse_cli.errors import RunError

SHORT = {"replicates": 3, "years": 8}


def rule(body, **keys):
    lines = ["import numpy as np", "from mse_cli import Procedure", "class Rule(Procedure):"]
    write("rule.py", "\n".join([*lines, "    def advise(self, data):", f"        {body}"]))
    return only(own={"type": "rule.py:Rule", **keys})


@pytest.mark.parametrize(("lag", "every"), [(0, 1), (2, 1), (0, 3), (1, 2)])
def test_a_rule_sees_the_newest_survey_that_its_lag_allows(lag, every):
    survey = {"cv": 0, "bias": 0.01, "lag": lag, "every": every}
    changes = {"uncertainty.observation.prey_biomass": survey}
    run = simulate(KRILL, SHORT | changes | rule("return data.latest('prey_biomass')"))
    surveyed = [max((year - lag) // every * every, 0) for year in range(8)]
    np.testing.assert_allclose(run["advice"], 0.01 * run["prey_biomass"][:, surveyed])


def test_a_flow_is_known_only_after_its_year():
    body = "return np.nan_to_num(data.latest('catch')) + 10"
    run = simulate(KRILL, SHORT | {"uncertainty.observation": None} | rule(body))
    assert run["advice"][0, :, 0].tolist() == list(range(10, 90, 10))


def test_advice_stands_between_decisions():
    run = simulate(KRILL, SHORT | {"management_interval": 3} | rule("return data.year"))
    assert run["advice"][0, :, 0].tolist() == [0, 0, 0, 3, 3, 3, 6, 6]


def test_errors_have_the_stated_bias_and_cv():
    changes = {
        "uncertainty.implementation": {"cv": 0.2, "bias": 0.5},
        "uncertainty.observation.prey_biomass": {"cv": 0.4, "bias": 2},
    }
    run = simulate(KRILL, {"replicates": 10_000, "years": 2} | changes | rule("return 100"))
    seen = run.monitor("prey_biomass").seen().transpose(1, 0, 2) / run["prey_biomass"][:, :-1]
    for errors, bias, cv in ((run["catch"] / run["advice"], 0.5, 0.2), (seen, 2, 0.4)):
        assert errors.mean() == pytest.approx(bias, rel=4 * cv / np.sqrt(errors.size))
        assert errors.std() / bias == pytest.approx(cv, rel=0.03)


def test_process_noise_has_the_stated_spread_and_autocorrelation():
    source = simulate(KRILL, {"replicates": 2000, "years": 40})["source_biomass"][:, 20:, 0]
    assert source.std() == pytest.approx(2000, rel=0.03)
    memory = np.corrcoef(source[:, :-1].ravel(), source[:, 1:].ravel())[0, 1]
    assert memory == pytest.approx(0.8, abs=0.02)


def test_undefined_advice_keeps_the_last_and_is_counted():
    run = simulate(
        KRILL, SHORT | rule("return {2: np.nan, 3: np.nan, 5: -1}.get(data.year, data.year)")
    )
    assert run["advice"][0, :, 0].tolist() == [0, 1, 1, 1, 4, 0, 6, 7]
    assert run.events["undefined_advice"].tolist() == [2, 2, 2]
    assert run.events["negative_advice"].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("return [[1, 1], [1, 1 if data.year < 4 else np.inf], [1, 1]]", "replicate 1 at year 4"),
        ("return np.nan", "no earlier advice"),
        ("return np.ones((3, 5))", r"shape \(3, 5\), but \(3, 2\) is needed.*for each area"),
        ("pass", "needs a `return`"),
    ],
)
def test_unusable_advice_is_explained(body, cause):
    with pytest.raises(RunError, match=cause):
        simulate(KRILL, SHORT | rule(body))


def test_a_rule_cannot_change_its_data():
    with pytest.raises(ValueError, match="read-only"):
        simulate(KRILL, SHORT | rule("data.latest('prey_biomass')[:] = 0"))


amounts = st.floats(0, 1000)


@given(amounts, amounts, amounts, amounts, st.floats(0.01, 1))
def test_limits_hold_and_those_on_change_come_first(advice, previous, lowest, width, share):
    limits = Limits(min=lowest, max=lowest + width, max_change=100, max_decrease=share)
    given = np.array([[advice]]), np.array([[previous]])
    result = limits.bounds(1).apply(*given, Tally(1)).item()
    reach = max(previous - 100, previous * (1 - share)), previous + 100
    assert result == pytest.approx(np.clip(np.clip(advice, lowest, lowest + width), *reach))


@pytest.mark.parametrize(
    "path", [CONFIGS / "scotia_sea.yaml", CONFIGS / "random_search.yaml", DEPENSATION]
)
def test_sparing_the_minor_variables_changes_no_statistic(path, monkeypatch):
    changes = {"replicates": 3, "reference_set": None, "expect": None, "tune": None}
    changes |= {"years": 46, "model.steps_per_year": 4} if path == DEPENSATION else {}
    monkeypatch.delattr("mse_cli.engine.batch._Trajectories.__missing__")  # no second run
    spared = estimates(path, changes)
    monkeypatch.setattr("mse_cli.engine.batch._unneeded", lambda *_: ())
    monkeypatch.setattr("mse_cli.procedures.allocation.allocation.Allocation.reads_once", False)
    for key, whole in estimates(path, changes).items():
        np.testing.assert_array_equal(spared[key].value, whole.value)
