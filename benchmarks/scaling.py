"""More replicates, more workers, and a Dask cluster on this machine."""

import random
import subprocess
import time
from pathlib import Path

from harness import COMMAND, KRILL_MPC, SCRATCH, begin, execute, in_turns, sets, show, simulation

# isort: split
import h5py
import numpy as np
from distributed import LocalCluster

STATISTICS_ONLY = sets("output.replicates=0")
LINEAR = [*STATISTICS_ONLY, *sets("procedures.mpc=null")]


def identical(first: Path, second: Path) -> bool:
    with h5py.File(first) as one, h5py.File(second) as other:
        names: list[list[str]] = [[], []]
        one.visit(names[0].append)
        other.visit(names[1].append)
        stored = [name for name in names[0] if isinstance(one[name], h5py.Dataset)]
        return names[0] == names[1] and all(
            np.array_equal(one[x], other[x], equal_nan=one[x].dtype.kind == "f") for x in stored
        )


def replicates() -> None:
    for title, options, count in (
        ("statistics only", LINEAR, 100_000),
        ("all trajectories", sets("procedures.mpc=null"), 5_000),
    ):
        runs, reports = [], []
        for size in (count, 10 * count):
            runs.append(
                execute(
                    *simulation("run", KRILL_MPC, *options, "--replicates", size, "--workers", 2)
                )
            )
            page = ["--against", "fixed", "-o", SCRATCH / "page.html"]
            reports.append(execute("report", SCRATCH / "out.h5", *page))
        show(f"{10 * count:,} replicates, {title}, seconds", runs[1].seconds)
        show("  megabytes", runs[1].megabytes)
        show("  time over that of a tenth", runs[1].seconds / runs[0].seconds, "goal: 11")
        show("  memory over that of a tenth", runs[1].megabytes / runs[0].megabytes, "goal: 1.3")
        show(
            "  the same for its HTML report",
            reports[1].megabytes / reports[0].megabytes,
            "goal: 1.3",
        )


def workers() -> None:
    long = [KRILL_MPC, *STATISTICS_ONLY, "--replicates", 20_000]
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    with LocalCluster(**options, dashboard_address="127.0.0.1:0") as cluster:
        one, two, dask = in_turns(
            simulation("run", *long, "--workers", 1, name="one"),
            simulation("run", *long, "--workers", 2, name="two"),
            simulation("run", *long, "--scheduler", cluster.scheduler_address, name="dask"),
        )
    show("a long run on one worker, seconds", one.seconds)
    show("  times as fast on two", one.seconds / two.seconds, "goal: 1.7")
    show("  Dask's time over the local pool's", dask.seconds / two.seconds, "goal: 1.25")
    same = sum(identical(SCRATCH / "one.h5", SCRATCH / f"{name}.h5") for name in ("two", "dask"))
    show("  of those two, identical to one worker's", same, "goal: 2")
    default, single = in_turns(
        simulation("run", KRILL_MPC), simulation("run", KRILL_MPC, "--workers", 1), rounds=9
    )
    show(
        "a short run: the default's time over one worker's",
        default.seconds / single.seconds,
        "goal: 1",
    )


def kills(count: int = 20) -> None:
    job = [KRILL_MPC, "--replicates", 2000, "--workers", 2]
    whole, path = execute(*simulation("run", *job, name="whole")), SCRATCH / "killed.h5"
    command, moments = ["run", *job, "--quiet", "-o", path], random.Random(0)
    killed = same = kept = 0
    while killed < count:
        path.unlink(missing_ok=True)
        process = subprocess.Popen(
            [*COMMAND, *map(str, command)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        time.sleep(moments.uniform(0, whole.seconds))
        process.kill()
        if process.wait():
            killed += 1
            kept += any(SCRATCH.glob("killed.h5.partial/*.batch"))
            execute(*command, "--resume")
            same += identical(SCRATCH / "whole.h5", path)
    show(
        f"of {count} kills at random moments, resumed to the identical result",
        same,
        f"goal: {count}",
    )
    show("  of them, with batches already saved", kept)


if __name__ == "__main__":
    begin()
    replicates()
    workers()
    kills()
