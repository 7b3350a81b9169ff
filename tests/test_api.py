import json
import subprocess
import sys

import numpy as np
import pandas
import pytest
import xarray
from support import (
    CONFIGS,
    KRILL,
    KRILL_MPC,
    SCENARIOS,
    TUTORIAL,
    advised,
    assert_same_results,
    quantities,
    read_rows,
    rows,
    sets,
    write,
)
from support import mse as command

import mse_cli as mse

SMALL = {"replicates": 10, "years": 5}


def test_the_public_names_are_the_promised_ones():
    promised = """Config Data Dynamics Elements InputError InputWarning Label Layout Model
    NoiseSource Outcome Procedure Quantities Results RunError Start Statistic Step Value Variable
    advise condition inspect load open_results refpoints run sensitivity sweep tune"""
    assert [getattr(mse, name).__name__ for name in mse.__all__] == promised.split()


def test_a_run_equals_the_commands_and_gives_arrays():
    command("run", KRILL_MPC, *sets("replicates=10", "years=5"), "-o", "command.h5")
    config = mse.load(KRILL_MPC, {"years": np.int64(5)})
    assert config.values["procedures"]["mpc"]["horizon"] == 20
    with mse.run(config, {"replicates": 10}, output="python.h5") as results:
        catch, mean = results.trajectory("catch", "mpc"), results.statistic("mean_catch", "mpc")
        assert mean.elements == ("area_1", "area_2")
        np.testing.assert_allclose(mean.value, catch.mean(axis=(0, 1)))
        expected = [float(row["value"]) for row in rows("report", "command.h5")]
        assert (
            results.to_pandas()["value"].tolist() == results.table()["value"].tolist() == expected
        )
        with xarray.open_dataset("python.h5", group="trajectories/base/mpc") as stored:
            xarray.testing.assert_equal(results.to_xarray("mpc")["catch"], stored["catch"])
        with pytest.raises(mse.InputError, match="name a procedure; it has fixed, linear, mpc"):
            results.trajectory("catch")
    assert_same_results("command.h5", "python.h5")


def test_a_sweep_is_read_by_point():
    over = {"procedures.fixed.multiplier": np.array([0.5, 1.0])}
    with mse.sweep(KRILL, SMALL, over=over) as results:
        assert results.points == [{"procedures.fixed.multiplier": x} for x in (0.5, 1.0)]
        half, whole = (results.statistic("mean_catch", point=index).value for index in (0, 1))
    np.testing.assert_allclose(2 * half, whole)


def test_the_combined_scenarios_can_be_read():
    with mse.run(CONFIGS / "krill_robustness.yaml", SMALL | {"procedures.robust": None}) as results:
        worst, weighted = (
            results.statistic("mean_catch", "mpc", scenario=name).value
            for name in ("worst_case", "weighted")
        )
    assert worst < weighted


def test_mistakes_and_failures_raise():
    with pytest.raises(mse.InputError, match=r"changes\['yeers'\].*did you mean 'years'"):
        mse.load(KRILL, {"yeers": 3})
    write(
        "rule.py",
        "import mse_cli\nclass Rule(mse_cli.Procedure):\n    def advise(self, data): 1 / 0",
    )
    with pytest.raises(mse.RunError, match=r"own failed: .*rule.py:3: ZeroDivisionError"):
        mse.run(KRILL, SMALL | {"procedures.own.type": "rule.py:Rule"})


NOTEBOOK = """
import dataclasses, sys, numpy as np, mse_cli as mse
SHARE = 0.5

class Rule(mse.Procedure):
    rate: float = 0.2
    def advise(self, data):
        return SHARE * self.rate * data.latest("fish")

@dataclasses.dataclass(frozen=True)
class Growth(mse.Dynamics):
    growth: float
    def start(self, replicates, noise):
        return mse.Start({"fish": np.full((replicates, 1), 100.0)})
    def step(self, state, step):
        return {"fish": self.growth * state["fish"] - step.action}, {"catch": step.action}

class Pond(mse.Model):
    growth: float = 1.1
    def layout(self):
        catch = mse.Variable("catch", "t", kind="amount")
        variables = {"fish": mse.Variable("fish", "t"), "catch": catch}
        return mse.Layout(variables, {"catch": catch}, "fish")
    def dynamics(self, noise):
        return Growth(self.growth)

class Last(mse.Statistic):
    def measure(self, outcome):
        return self.series(outcome, "fish")[:, -1]

config = {
    "years": 3, "replicates": 600, "model": {"type": Pond},
    "uncertainty": {"parameters": {"model.growth": {"uniform": [1.0999999, 1.1000001]}}},
    "procedures": {"a": {"type": Rule}, "b": Rule(rate=0.4)}, "statistics": {"last": Last},
}
for SHARE, workers in ((0.5, 1), (0.25, 2), (0.1, 1)):
    with mse.run(config, workers=workers) as results:
        print(*(results.statistic("last", name).value[0] for name in "ab"))
"""


def test_classes_from_a_notebook_run_in_parallel():
    done = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    expected = [
        100 * (1.1 - share * rate) ** 3 for share in (0.5, 0.25, 0.1) for rate in (0.2, 0.4)
    ]
    assert list(map(float, done.stdout.split())) == pytest.approx(expected)


def test_a_dict_is_tuned_and_its_winner_gives_advice():
    tune = {"candidates": 4, "confidence": None, "constraints": None}
    config = {"extends": TUTORIAL / "my_rule.yaml", "replicates": 10, "tune": tune}
    with mse.tune(config, output="out/tuned.h5") as results:
        winner = results.winner
        assert "<table" in results._repr_html_()
        assert results.report("page.html").read_text(encoding="utf-8").startswith("<!DOCTYPE")
        assert len(read_rows(results.report("table.csv"))) == len(results.to_pandas())
    surveys = TUTORIAL / "my_surveys.csv"
    expected = advised("out/tuned_tuned.yaml", surveys, "--procedure", "mine")["advice"]
    for data in (surveys, pandas.read_csv(surveys, index_col="year")):
        assert mse.advise(config, data, winner)["advice"] == expected


def test_advice_needs_no_model_and_no_file():
    config = {"procedures": {"own": {"type": "empirical", "preset": "Iratio"}}}
    data = {"year": range(2001, 2006), "catch": [50] * 5, "index": [1, 1, 1, 2, 2]}
    assert mse.advise(config, data)["advice"] == pytest.approx(100)


def test_the_other_studies_give_what_their_commands_give():
    stock = SCENARIOS / "groundfish.yaml"
    assert mse.inspect(stock)["msy"] == quantities(stock)["msy"]
    with pytest.raises(mse.InputError, match="name a procedure"):
        mse.inspect(KRILL_MPC)["target_catch"]
    factors = {"parameters": {"model.mortality": {}}}
    prey = {"variable": "prey_biomass", "values": {"1": 6400, "3": 6200}}
    fit = {"calendar": {"prey": prey}, **factors}
    for study, config, changes in (
        (
            mse.refpoints,
            stock,
            {"replicates": 4, "refpoints.f_values": {"start": 0, "stop": 0.6, "points": 7}},
        ),
        (mse.sensitivity, KRILL, SMALL | {"sensitivity": factors}),
        (mse.condition, KRILL, SMALL | {"condition": fit}),
    ):
        command(
            study.__name__,
            config,
            *sets(*(f"{k}={json.dumps(x)}" for k, x in changes.items())),
            "-o",
            "command.h5",
            "--force",
        )
        study(config, changes, output="python.h5", force=True).close()
        assert_same_results("command.h5", "python.h5")
