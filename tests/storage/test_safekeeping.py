"""No finished work is lost or damaged, and nothing stale stands in the way."""

import errno
import os
import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from support import COMMAND, CONFIGS, KRILL, TUTORIAL, mse, rows, said, sets, write

import mse_cli
from mse_cli.storage import lock
from mse_cli.storage.journal import Journal

RUN = ["run", KRILL, "--replicates", 3, "-o", "out.h5"]


def test_any_flipped_bit_or_cut_in_a_saved_batch_is_noticed():
    journal = Journal(Path())
    journal.save("key", {"values": np.arange(6.0).reshape(2, 3), "first": [1]})
    (path,) = Path().glob("*.batch")
    whole = path.read_bytes()
    assert journal.load("key")["values"].tolist() == [[0, 1, 2], [3, 4, 5]]
    number = int.from_bytes(whole)
    flips = ((number ^ 1 << bit).to_bytes(len(whole)) for bit in range(8 * len(whole)))
    for damaged in (*flips, *(whole[:cut] for cut in range(len(whole)))):
        path.write_bytes(damaged)
        assert journal.load("key") is None


@pytest.mark.skipif(os.name != "posix", reason="compares inodes")
def test_the_result_is_on_disk_before_its_batches_go(monkeypatch):
    synced = []

    def fsync(descriptor):
        synced.append((os.fstat(descriptor).st_ino, len(list(Path().glob("*.partial/*.batch")))))

    monkeypatch.setattr(os, "fsync", fsync)
    mse(*RUN)
    assert synced[-2:] == [(Path("out.h5").stat().st_ino, 1), (Path().stat().st_ino, 1)]


@pytest.fixture
def _no_system_locks(monkeypatch):
    def refuse(file):
        raise OSError(errno.ENOSYS, "not here")

    monkeypatch.setattr(lock, "_lock", refuse)
    monkeypatch.setattr(lock, "_BEAT_SECONDS", 0.05)


@pytest.mark.usefixtures("_no_system_locks")
@pytest.mark.parametrize("left", ['["another-node", 1, 7]', ""])
def test_without_system_locks_a_dead_owner_blocks_nothing_and_a_live_one_does(left):
    write("out.h5.partial/owner", left)
    write("out.h5.partial/lock", "")
    (living := lock.FolderLock(Path("out.h5.partial"))).acquire()
    assert "another run is writing" in said(*RUN, code=2)
    living.release()
    mse(*RUN, "--resume")
    assert not Path("out.h5.partial").exists()


def test_a_moved_project_resumes_unless_its_files_differ():
    shutil.copytree(TUTORIAL, "here")
    mse("run", "here/my_rule.yaml", "--replicates", 3, "-o", "here/out.h5")
    Path("here").rename("there")
    again = ["run", "there/my_rule.yaml", "--resume", "-o", "there/out.h5", "--replicates"]
    mse(*again, 4)
    Path("there").rename("here")
    write("here/my_stock.csv", Path("here/my_stock.csv").read_text().replace("0.4", "0.5"))
    again = [str(word).replace("there", "here") for word in again]
    assert "my_stock.csv has changed" in said(*again, 5, code=2)


def test_the_api_shares_a_file_with_h5py_and_xarray():
    group = "trajectories/base/fixed"
    with (
        mse_cli.run(KRILL, {"replicates": 3}, output="out.h5") as results,
        h5py.File("out.h5") as file,
    ):
        with xarray.open_dataset("out.h5", group=group, engine="h5netcdf") as dataset:
            np.testing.assert_array_equal(dataset["catch"], results.trajectory("catch"))
        with mse_cli.open_results("out.h5") as again:
            np.testing.assert_array_equal(file[group]["catch"], again.trajectory("catch"))


def held_open(monkeypatch, times):
    """As Windows does, refuse to move anything onto the result."""
    usual, refusals = Path.replace, [True] * times

    def replace(draft, path):
        if Path(path).name == "out.h5" and refusals and refusals.pop():
            raise PermissionError(errno.EACCES, "in use")
        return usual(draft, path)

    monkeypatch.setattr(Path, "replace", replace)


def test_a_result_that_cannot_be_replaced_is_found_before_the_run(monkeypatch):
    mse(*RUN)
    held_open(monkeypatch, 99)
    assert "cannot be replaced (in use)" in said(*RUN, "--force", code=2)
    assert not Path("out.h5.partial").exists()


def test_a_file_that_is_held_for_a_moment_is_waited_for(monkeypatch):
    held_open(monkeypatch, 2)
    mse(*RUN)
    assert rows("report", "out.h5")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_standard_output_is_one_message():
    mse(*RUN)
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            [*COMMAND, "report", "out.h5"], stdout=full, stderr=subprocess.PIPE, text=True
        )
    assert (done.returncode, done.stderr) == (
        1,
        "error: standard output: No space left on device\n",
    )


def test_an_oversized_plan_is_refused_at_once():
    output = said("inspect", CONFIGS / "smom_mpc.yaml", *sets("procedures.mpc.horizon=500"), code=2)
    assert "horizon: times 15 controls is 7,500, more than the limit of 3,000" in output
