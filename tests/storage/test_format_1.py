"""Files of format 1, one for each kind of study. Every later version must read them whole.

Each has beside it the CSV that the version which wrote it reported. Never write them again.
"""

import csv
import io
import lzma
from pathlib import Path

import pytest
from support import KRILL_MPC, mse

import mse_cli

FOLDER = Path(__file__).with_name("format_1")
FIGURES = {
    "run": {"trajectories_base", "catch_against_risk", "scenarios", "distributions", "convergence"},
    "stock": {"kobe", "trajectories"},
    "sweep": {"feasible_sets_mpc", "catch_and_probability_mpc", "catch_against_risk"},
    "grid": {"heat_map_fixed"},
    "tune": {"tuning_trade_offs", "tuning_parameters", "tuning_surfaces"},
    "local": {"tornado", "wheels_fixed"},
    "range": {"sweep_r"},
    "sobol": {"indices_fixed"},
    "condition": {"conditioning"},
    "verify": set(),
    "refpoints": {"reference_points_base"},
    "largest": {"limits", "trajectories"},
    "confidence": {"tuning_trade_offs", "tuning_parameters"},
    "calibrated": {"catch_against_risk", "trajectories"},
    "assessed": {"estimates", "kobe", "trajectories"},
    "closures": {"trajectories_krill", "trajectories_penguins"},
}
CONFIG_NAMES = {
    "refpoints": "groundfish",
    "largest": "krill_gamma",
    "calibrated": "krill_frontier",
    "assessed": "full_mse",
    "closures": "scotia_sea_closures",
}


def unpacked(name):
    Path(f"{name}.h5").write_bytes(lzma.decompress((FOLDER / f"{name}.h5.xz").read_bytes()))
    return f"{name}.h5"


@pytest.mark.parametrize("name", FIGURES)
def test_a_file_gives_its_numbers_and_its_figures(name):
    printed = mse(
        "report", unpacked(name), "--format", "csv", "--figures", "f", "--figure-format", "svg"
    )
    expected = (FOLDER / f"{name}.csv").read_text(encoding="utf-8")
    assert list(csv.reader(io.StringIO(printed.stdout))) == list(csv.reader(io.StringIO(expected)))
    assert FIGURES[name] <= {path.stem for path in Path("f").glob("*.svg")}
    assert mse("report", f"{name}.h5").stdout.startswith(CONFIG_NAMES.get(name, name))


def test_another_version_is_the_one_reason_given_for_not_resuming():
    refused = mse("run", KRILL_MPC, "-o", unpacked("run"), "--resume", code=2).stderr
    assert refused.count("error:") == 1
    assert "was version 0.1.0" in refused


def test_trajectories_and_paired_differences_are_whole():
    with mse_cli.open_results(unpacked("run")) as results:
        catch = results.trajectory("catch", "linear", scenario="base")
        assert results.statistic("catch", "linear", scenario="base").value == pytest.approx(
            catch.mean(axis=(0, 1)).sum()
        )
        assert results.table(against="fixed")["difference_std_error"].max() > 0
