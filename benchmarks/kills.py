"""Kill each kind of study at random moments, resume it, and compare with an unbroken run."""

import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

from harness import COMMAND, CONFIGS, KRILL_MPC, SCENARIOS, SCRATCH, begin, identical, sets, show

PAST = f"""extends: '{SCENARIOS / "krill.yaml"}'
condition:
  parameters: {{model.mortality: [0.05, 0.5]}}
  calendar: {{prey: {{variable: prey_biomass, values: {{3: 6600}}}}}}
"""
SEARCH = sets("tune.method=adaptive", "tune.candidates=40")
CALIBRATED = sets("years=12", "sweep=null", "expect=null")
LOCAL = sets("sensitivity.method=local", "sensitivity.samples=null")
GLOBAL = CONFIGS / "krill_global_sensitivity.yaml"
STUDIES: dict[str, list[object]] = {
    "run": ["run", KRILL_MPC, "--replicates", 2000],
    "calibrated run": ["run", CONFIGS / "krill_frontier.yaml", *CALIBRATED],
    "sweep": ["sweep", CONFIGS / "ices_plan.yaml", "--replicates", 30],
    "tune with confidence": ["tune", CONFIGS / "random_search.yaml", *SEARCH],
    "tune for the largest": ["tune", CONFIGS / "krill_gamma.yaml", "--replicates", 500],
    "local sensitivity": ["sensitivity", GLOBAL, *LOCAL, "--replicates", 300],
    "global sensitivity": ["sensitivity", GLOBAL, *sets("sensitivity.samples=4")],
    "condition": ["condition", SCRATCH / "past.yaml"],
    "refpoints": ["refpoints", SCENARIOS / "groundfish.yaml", "--replicates", 200],
    "verify": ["verify", KRILL_MPC, "--replicates", 1000],
}


def started(study: list[object], folder: Path, *options: object) -> subprocess.Popen[bytes]:
    words = [*COMMAND, *map(str, [*study, *options, "--quiet", "-o", "out.h5"])]
    folder.mkdir(exist_ok=True)
    return subprocess.Popen(words, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)


def alike(whole: Path, resumed: Path) -> bool:
    """The result, any config that is written beside it, and nothing left over."""
    names = [sorted(path.name for path in folder.iterdir()) for folder in (whole, resumed)]
    return (
        names[0] == names[1]
        and identical(whole / "out.h5", resumed / "out.h5")
        and all(x.read_bytes() == (resumed / x.name).read_bytes() for x in whole.glob("*.yaml"))
    )


def kills(name: str, count: int, moments: random.Random) -> int:
    study, whole, folder = STUDIES[name], SCRATCH / name, SCRATCH / "killed"
    start = time.perf_counter()
    if started(study, whole, "--workers", 1).wait():
        raise SystemExit(f"failed: {name}")
    seconds, killed, same, kept = time.perf_counter() - start, 0, 0, 0
    while killed < count:
        shutil.rmtree(folder, ignore_errors=True)
        process = started(study, folder, "--workers", 1 + killed % 2)
        time.sleep(moments.uniform(0, seconds))
        process.kill()
        if process.wait():
            killed += 1
            kept += any(folder.glob("out.h5.partial/*.batch"))
            same += not started(study, folder, "--resume").wait() and alike(whole, folder)
    show(f"{name}: of {count} kills, {kept} with batches saved, identical", same)
    return same


if __name__ == "__main__":
    begin()
    (SCRATCH / "past.yaml").write_text(PAST, encoding="utf-8")
    each, moments = int(sys.argv[1]) if sys.argv[1:] else 20, random.Random(0)
    total = sum(kills(name, each, moments) for name in STUDIES)
    show("in all", total, f"goal: {each * len(STUDIES)}")
