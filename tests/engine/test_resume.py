"""Real processes are started, stopped and resumed."""

import errno
import os
import signal
import subprocess
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import COMMAND, KRILL, assert_same_results, extending, mse, sets, write

from mse_cli.engine.executors import Local
from mse_cli.storage.journal import Journal

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
# While the file `hold` exists, every batch after a process's first waits for it to go.
RULE = """import os, time
from mse_cli import Procedure
batches = []

class Rule(Procedure):
    rate: float = 0.1

    def advise(self, data):
        batches.extend([1] * (data.step == 0))
        while len(batches) > 1 and os.path.exists("hold"):
            time.sleep(0.02)
        return self.rate * data.latest("prey_biomass")
"""
CONFIG = """years: 10
replicates: 1500
uncertainty: {samples: samples.csv}
procedures: {own: {type: 'rule.py:Rule'}}
statistics:
  low: {type: quantile, variable: prey_biomass, probability: 0.1}
  risk: {type: risk, variable: prey_biomass, below: 4000, over: worst_year}
  catch: {type: mean, variable: catch}
"""
RUN = ["run", "config.yaml", "-o", "out.h5"]


@pytest.fixture(autouse=True)
def _config(_own_folder):
    write("rule.py", RULE)
    write("samples.csv", "model.source_biomass\n9000\n11000\n")
    extending(KRILL, CONFIG)


def saved():
    return list(Path("out.h5.partial").glob("*.batch"))


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@contextmanager
def held(*arguments):
    """A command that has saved a batch and cannot finish."""
    hold = write("hold", "")
    process = psutil.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, text=True)
    try:
        wait_until(lambda: saved() or process.poll() is not None)
        assert process.poll() is None, process.stderr.read()
        yield process
    finally:
        process.poll() is None and process.kill()
        process.communicate()
        hold.unlink()


def assert_resumes(*command):
    mse(*command, "--resume", "--workers", 1)
    mse(*command[:-1], "unbroken.h5", "--workers", 1)
    assert_same_results("out.h5", "unbroken.h5")
    assert not Path("out.h5.partial").exists()


def ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(
    ("blow", "code"), [("interrupt", 130), ("term", 130), ("kill", -9), ("worker", 1)]
)
def test_a_stopped_run_leaves_no_worker_and_resumes_to_the_same_result(blow, code):
    with held(*RUN, "--workers", "2") as process:
        children = process.children(recursive=True)
        workers = [child for child in children if "LokyProcess" in " ".join(child.cmdline())]
        assert len(workers) == 2
        victim = workers[0] if blow == "worker" else process
        for target in [*children, process] if blow == "term" else [victim]:
            target.send_signal(
                {"interrupt": signal.SIGINT, "term": signal.SIGTERM}.get(blow, signal.SIGKILL)
            )
        message = process.communicate(timeout=60)[1]
        assert process.returncode == code, message
        assert blow == "kill" or ("--resume" in message and "Traceback" not in message)
        wait_until(lambda: all(map(ended, children)))
    assert "not finished" in mse("report", "out.h5", code=2).stderr
    assert "--resume" in mse(*RUN, code=2).stderr
    assert_resumes(*RUN)


def test_two_runs_cannot_write_one_file_and_the_old_result_survives():
    mse(*RUN, "--replicates", 5)
    before = Path("out.h5").read_bytes()
    assert "--force" in mse(*RUN, code=2).stderr
    with held(*RUN, "--force", "--workers", "1"):
        assert "another run is writing" in mse(*RUN, "--force", code=2).stderr
    assert Path("out.h5").read_bytes() == before
    assert_resumes(*RUN)


@contextmanager
def disk_full_after(count, monkeypatch):
    save = Journal.save

    def saving(self, key, result):
        if len(saved()) >= count:
            raise OSError(errno.ENOSPC, "No space left on device")
        save(self, key, result)

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "save", saving)
        yield


STUDIES = {
    "sweep": "sweep={procedures.own.rate: [0.05, 0.1]}",
    "tune": "tune={procedure: own, parameters: {rate: [0, 1]}, objective: {catch: 1}, "
    "method: adaptive, candidates: 10}",
    "sensitivity": "sensitivity={parameters: {r: model.growth_rate}}",
    "condition": "condition={parameters: {model.growth_rate: {}}, "
    "calendar: {prey: {variable: prey_biomass, values: {3: 6000}}}}",
    "verify": "expect={c: {source: test, statistic: catch, procedure: own, above: 0}}",
}


@pytest.mark.parametrize("study", STUDIES)
def test_every_study_resumes_after_a_full_disk(study, monkeypatch):
    command = [study, "config.yaml", *sets(STUDIES[study], "replicates=600"), "-o", "out.h5"]
    with disk_full_after(2, monkeypatch):
        assert "No space left" in mse(*command, code=1).stderr
    assert_resumes(*command)


def test_a_result_file_that_cannot_grow_loses_no_batch():
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (3_000_000, 3_000_000))

    result = subprocess.run([*COMMAND, *RUN], preexec_fn=limit, capture_output=True, text=True)
    assert result.returncode == 1
    assert "cannot be written" in result.stderr
    assert "Traceback" not in result.stderr
    assert saved()
    assert_resumes(*RUN)


def test_a_failed_run_stops_the_batch_that_is_under_way(monkeypatch):
    hold, before = write("hold", ""), set(threading.enumerate())
    try:
        with disk_full_after(0, monkeypatch):
            mse(*RUN, "--workers", 1, code=1)
        assert not [x for x in set(threading.enumerate()) - before if "fulfil" in x.name]
    finally:
        hold.unlink()


@pytest.fixture
def simulated(monkeypatch):
    """One entry for each batch that is simulated."""
    calls, submit = [], Local.submit
    monkeypatch.setattr(Local, "submit", lambda self, x: calls.append(1) or submit(self, x))
    return calls


def test_only_missing_or_damaged_batches_are_run_again(monkeypatch, simulated):
    with disk_full_after(3, monkeypatch):
        mse(*RUN, "--workers", 1, code=1)
    saved()[0].write_bytes(saved()[0].read_bytes()[:500])
    simulated.clear()
    assert_resumes(*RUN)
    assert len(simulated) == 4 + 6


def test_more_replicates_extend_a_finished_run(simulated):
    mse(*RUN, "--replicates", 1100, "--workers", 1)
    simulated.clear()
    assert_resumes(*RUN)
    assert len(simulated) == 2 + 6


@pytest.mark.parametrize(
    ("file", "old", "new", "named"),
    [
        (
            "config.yaml",
            "below: 4000",
            "below: 3000",
            "statistics.risk.below was 4000.0 and is now 3000.0",
        ),
        ("config.yaml", "1500", "1000", "replicates was 1500 and is now 1000"),
        ("samples.csv", "9000", "9001", "samples.csv has changed"),
        ("rule.py", "self.rate *", "2 * self.rate *", "rule.py has changed"),
    ],
)
def test_a_change_is_refused_by_name(file, old, new, named, monkeypatch):
    with disk_full_after(1, monkeypatch):
        mse(*RUN, code=1)
    write(file, Path(file).read_text().replace(old, new))
    assert named in mse(*RUN, "--resume", code=2).stderr
    assert saved()


def test_a_run_that_cannot_fit_on_the_disk_is_refused_at_once():
    message = mse(*RUN, "--replicates", 10**8, *sets("years=100"), code=2).stderr
    assert "MB free" in message


def test_a_dry_run_estimates_the_size_and_writes_nothing():
    printed = mse(*RUN, "--dry-run").stdout
    assert not list(Path().glob("out*"))
    mse(*RUN)
    estimate = float(printed.split("Result file: about ")[1].split()[0])
    np.testing.assert_allclose(Path("out.h5").stat().st_size / 1e6, estimate, rtol=0.3)


DIES_WHILE_SENDING = """import os
from multiprocessing.connection import Connection
from mse_cli import Procedure

def half(self, message):
    os.write(self.fileno(), (1000).to_bytes(4, "big") + bytes(10))
    os.kill(os.getpid(), 9)

class Rule(Procedure):
    def advise(self, data):
        if os.getppid() != int(os.environ["TEST_PROCESS"]):  # only in a worker
            Connection._send_bytes = half
        return 0.1 * data.latest("prey_biomass")
"""


def test_a_worker_that_dies_while_sending_its_result_stops_the_run():
    write("rule.py", DIES_WHILE_SENDING)
    done = subprocess.run(
        [*COMMAND, *RUN, "--workers", "2", "--quiet"],
        env=os.environ | {"TEST_PROCESS": str(os.getpid())},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert done.returncode == 1
    assert "a worker process died" in done.stderr
    assert "Traceback" not in done.stderr
