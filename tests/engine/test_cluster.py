"""A real scheduler and two workers on loopback, which run in another folder."""

import asyncio
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from distributed import Client
from support import KRILL, assert_same_results, extending, mse, write

from mse_cli.engine import cluster

# The first worker that meets the file `die` removes it and is killed in the middle of its batch.
RULE = """import os, signal
from mse_cli import Procedure

class Rule(Procedure):
    def advise(self, data):
        try:
            if data.step == 3:
                os.remove("die")
                os.kill(os.getpid(), signal.SIGTERM if os.name == "nt" else signal.SIGKILL)
        except FileNotFoundError:
            pass
        return 0.1 * data.latest("prey_biomass")
"""
CONFIG = """years: 10
replicates: 5000
output: {replicates: 300}
uncertainty: {samples: samples.csv}
procedures: {own: {type: 'rule.py:Rule'}}
"""


@pytest.fixture
def dask(tmp_path):
    folder, processes = tmp_path / "cluster", []
    folder.mkdir()

    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
        ]
        command += ["--dashboard-address", "127.0.0.1:0", "--scheduler-file", "scheduler.json"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        processes.append(subprocess.Popen(command, cwd=folder, **quiet))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        with Client(scheduler_file=str(folder / "scheduler.json"), timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
            yield client, folder
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_result_and_survives_a_killed_worker(dask, monkeypatch):
    client, folder = dask
    write("rule.py", RULE)
    write("samples.csv", "model.source_biomass\n9000\n11000\n")
    run = ["run", extending(KRILL, CONFIG), "--scheduler", client.scheduler.address]
    mse(*run[:2], "--workers", 1, "-o", "local.h5")

    with monkeypatch.context() as patch:
        other = cluster.versions() | {"numpy": "1.0"}
        patch.setattr(
            cluster, "_mismatch", lambda ours, theirs, real=cluster._mismatch: real(other, theirs)
        )
        assert ", not 1.0" in mse(*run, code=2).stderr

    submit, result, flying, most = cluster.Cluster.submit, cluster._OnCluster.result, [], []

    def submitting(self, parcel):
        for name in ("rule.py", "samples.csv"):  # as on a machine that has neither
            Path(name).unlink(missing_ok=True)
        flying.append(1)
        most.append(len(flying))
        return submit(self, parcel)

    def collecting(self, timeout):
        found = result(self, timeout)
        flying.pop()
        return found

    monkeypatch.setattr(cluster.Cluster, "submit", submitting)
    monkeypatch.setattr(cluster._OnCluster, "result", collecting)
    write(folder / "die", "")
    mse(*run, "-o", "cluster.h5")
    assert len(client.nthreads()) == 1
    assert len(most) == 20
    assert max(most) <= 10
    assert_same_results("local.h5", "cluster.h5")


def test_a_result_arrives_even_if_its_transfer_outlasts_a_poll(dask, monkeypatch):
    client, gather = dask[0], Client._gather

    async def slowly(*arguments, **options):
        await asyncio.sleep(0.3)
        return await gather(*arguments, **options)

    monkeypatch.setattr(Client, "_gather", slowly)
    pending, found = cluster._OnCluster(client.submit(abs, -7), "--scheduler"), None
    for _ in range(200):
        with suppress(TimeoutError):
            found = pending.result(0.05)
    assert found == 7
