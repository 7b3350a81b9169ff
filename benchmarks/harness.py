"""Timing, memory and printing for the benchmarks. Each compares within one run."""

import compileall
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import h5py
import numpy as np
import psutil

import mse_cli
from mse_cli.config.overrides import overrides_in
from mse_cli.core.loop import Projection, closed_loop
from mse_cli.core.streams import Streams
from mse_cli.core.world import World
from mse_cli.experiment.cases import Case, design_cases
from mse_cli.experiment.loading import load

ROOT = Path(__file__).resolve().parents[1]
CONFIGS, SCENARIOS = ROOT / "configs", ROOT / "scenarios"
KRILL_MPC = CONFIGS / "krill_mpc.yaml"
COMMAND = [sys.executable, "-m", "mse_cli"]
_scratch = tempfile.TemporaryDirectory(prefix="mse-benchmark-")
SCRATCH = Path(_scratch.name)


@dataclass(frozen=True)
class Usage:
    seconds: float
    megabytes: float  # the peak of the command and its workers together


def begin() -> None:
    compileall.compile_dir(Path(mse_cli.__file__).parent, quiet=1)  # as an installation has it
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")


def show(measure: str, value: float, goal: str = "") -> None:
    print(f"{measure:<66}{value:>12,.{0 if value >= 100 else 2}f}  {goal}", flush=True)


def execute(*arguments: object) -> Usage:
    """A whole command, start-up included."""
    started, peak = time.perf_counter(), 0
    process = psutil.Popen([*COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL)
    watched, looked = [process], started
    while True:
        with suppress(subprocess.TimeoutExpired, psutil.TimeoutExpired):
            if process.wait(0.02):
                raise SystemExit(f"failed: mse {' '.join(map(str, arguments))}")
            return Usage(time.perf_counter() - started, peak / 1e6)
        with suppress(psutil.NoSuchProcess):
            if time.perf_counter() - looked > 0.5:  # listing processes is slow
                watched, looked = [process, *process.children(recursive=True)], time.perf_counter()
            peak = max(peak, sum(each.memory_info().rss for each in watched))


def simulation(command: str, config: Path, *options: object, name: str = "out") -> list[object]:
    return [command, config, *options, "--quiet", "--force", "-o", SCRATCH / f"{name}.h5"]


def sets(*assignments: str) -> list[str]:
    return [word for assignment in assignments for word in ("--set", assignment)]


def in_turns(*commands: list[object], rounds: int = 3) -> list[Usage]:
    """Each command's median. Taking turns spreads the machine's slow spells over all of them."""
    by_command = zip(*([execute(*words) for words in commands] for _ in range(rounds)), strict=True)
    return [
        Usage(statistics.median(u.seconds for u in own), max(u.megabytes for u in own))
        for own in by_command
    ]


def timed(work: Callable[[], object], rounds: int = 3) -> float:
    """The median, in seconds."""
    times = []
    for _ in range(rounds):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def identical(first: Path, second: Path) -> bool:
    with h5py.File(first) as one, h5py.File(second) as other:
        names: list[list[str]] = [[], []]
        one.visit(names[0].append)
        other.visit(names[1].append)
        stored = [name for name in names[0] if isinstance(one[name], h5py.Dataset)]
        return names[0] == names[1] and all(
            np.array_equal(one[x], other[x], equal_nan=one[x].dtype.kind == "f") for x in stored
        )


def first_case(config: Path, changes: dict[str, Any] | None = None) -> Case:
    return design_cases(load(config, overrides_in(changes or {})))[0]


def project(case: Case, procedure: str, replicates: range) -> Projection:
    world = World(case.truth, case.years, Streams(case.seed, replicates))
    return closed_loop(world, case.plans[procedure])
