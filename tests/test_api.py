import numpy as np
import pytest
import xarray
from support import CONFIGS, KRILL, KRILL_MPC, assert_same_results, rows, sets, write
from support import mse as command

import mse_cli as mse

SMALL = {"replicates": 10, "years": 5}


def test_the_public_names_are_the_promised_ones():
    promised = """Config Data Dynamics Elements InputError InputWarning Label Layout Model
    NoiseSource Outcome Procedure Results RunError Start Statistic Step Value Variable
    load open_results run sweep"""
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
    with mse.run(CONFIGS / "krill_robustness.yaml", SMALL) as results:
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
