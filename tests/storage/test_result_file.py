import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from support import (
    KRILL,
    KRILL_MPC,
    assert_same_results,
    datasets,
    mse,
    rows,
    sets,
    simulate,
    write,
)

SMALL = ["--replicates", 12, *sets("years=6")]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("result") / "krill.h5"
    mse("run", KRILL_MPC, *SMALL, "-o", path)
    return path


def test_the_layout_is_as_documented(result):
    truth = simulate(KRILL_MPC, {"replicates": 12, "years": 6}, "mpc")
    with h5py.File(result) as file:
        assert (file.attrs["format_version"], file.attrs["seed"]) == (1, 1)
        group = file["trajectories/base/mpc"]
        assert group["prey_biomass"].shape == (12, 7, 2)
        assert group["catch"].shape == group["observed_prey_biomass"].shape == (12, 6, 2)
        assert group["source_biomass"].shape == (12, 7)
        assert group["catch"].attrs["units"] == "model units"
        np.testing.assert_array_equal(group["catch"], truth["catch"])
        catch = file["statistics/base/mpc/mean_catch"]
        np.testing.assert_allclose(catch, truth["catch"].mean(axis=1))
        np.testing.assert_allclose(catch.attrs["value"], truth["catch"].mean(axis=(0, 1)))


def test_the_stored_config_repeats_the_run(result):
    with h5py.File(result) as file:
        mse("run", write("again.yaml", file.attrs["config"]), "-o", "again.h5")
    assert_same_results(result, "again.h5")


@pytest.mark.parametrize("engine", ["h5netcdf", "netcdf4"])
def test_xarray_opens_every_group(result, engine):
    with xarray.open_datatree(result, engine=engine) as tree:
        prey = tree["trajectories/base/mpc/prey_biomass"]
        assert prey.dims == ("replicate", "time", "area")
        expected = datasets(result)["trajectories/base/mpc/prey_biomass"][3, 2, 1]
        assert prey.sel(replicate=3, time=2, area="area_2") == expected


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R, with ncdf4")
def test_r_opens_it(result):
    program = f"""if (!require(ncdf4, quietly = TRUE)) quit(status = 9)
    cat(ncvar_get(nc_open('{result}'), 'trajectories/base/mpc/prey_biomass')[2, 3, 4])"""
    done = subprocess.run(["Rscript", "-e", program], capture_output=True, text=True)
    if done.returncode == 9:
        pytest.skip("needs R's ncdf4")
    expected = datasets(result)["trajectories/base/mpc/prey_biomass"][3, 2, 1]
    assert float(done.stdout) == pytest.approx(expected)


def test_keeping_fewer_trajectories_leaves_the_statistics_alone(result):
    kept = "output={variables: [catch], replicates: 2, compress: true}"
    mse("run", KRILL_MPC, *SMALL, *sets(kept), "-o", "lean.h5")
    assert rows("report", "lean.h5") == rows("report", result)
    stored = datasets("lean.h5")
    assert stored["trajectories/base/mpc/catch"].shape == (2, 6, 2)
    assert "trajectories/base/mpc/prey_biomass" not in stored


def test_trajectories_export_as_tidy_csv(result):
    wanted = {
        "procedure": "mpc",
        "variable": "catch",
        "replicate": "3",
        "time": "2.0",
        "element": "area_2",
    }
    (row,) = (
        r for r in rows("report", result, "--table", "trajectories") if wanted.items() <= r.items()
    )
    assert float(row["value"]) == datasets(result)["trajectories/base/mpc/catch"][3, 2, 1]


def test_foreign_newer_and_cut_files_get_a_clear_message(result):
    h5py.File("foreign.h5", "w").close()
    with h5py.File(shutil.copy(result, "newer.h5"), "r+") as file:
        file.attrs["format_version"] = 2
    Path("cut.h5").write_bytes(result.read_bytes()[:50_000])
    causes = {
        "foreign.h5": "not a result file of mse",
        "newer.h5": "upgrade mse",
        "cut.h5": "damaged",
    }
    for name, cause in (causes | {KRILL: "not HDF5", "absent.h5": "no such file"}).items():
        message = mse("report", name, code=2).stderr
        assert f"{name}: " in message
        assert cause in message


def test_a_report_cannot_replace_a_result(result):
    assert "must not replace" in mse("report", result, "-o", result, code=2).stderr
