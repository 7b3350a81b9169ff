"""The shipped studies as whole commands, against runs of the krill config."""

import statistics
import subprocess
import sys
from functools import partial

from harness import (
    COMMAND,
    CONFIGS,
    KRILL_MPC,
    ROOT,
    SCENARIOS,
    SCRATCH,
    begin,
    execute,
    first_case,
    in_turns,
    project,
    sets,
    show,
    simulation,
    timed,
)

IMPORTS = "import numpy, h5py, yaml, click, tqdm; from pydantic import BaseModel"
DRAWN = f"""extends: '{ROOT / "tutorial" / "my_stock.yaml"}'
uncertainty:
  parameters:
    model.recruitment.steepness: {{uniform: [0.6, 0.9]}}
    model.mortality_multiplier: {{lognormal: {{cv: 0.2}}}}
"""


def start_up() -> None:
    one = [*COMMAND, *map(str, simulation("run", KRILL_MPC, "--replicates", 1))]
    pairs = [
        [
            timed(partial(subprocess.run, words, check=True, stdout=subprocess.DEVNULL), 1)
            for words in (one, [sys.executable, "-c", IMPORTS])
        ]
        for _ in range(21)
    ]
    ours, bare = map(statistics.median, zip(*pairs, strict=True))
    show("krill_mpc with one replicate, seconds", ours)
    show("  over importing its libraries", ours / bare, "goal: 2")


def drawn_parameters() -> None:
    (SCRATCH / "drawn.yaml").write_text(DRAWN, encoding="utf-8")
    fixed, drawn = in_turns(
        *(
            simulation("run", config, "--replicates", 10_000)
            for config in (ROOT / "tutorial" / "my_stock.yaml", SCRATCH / "drawn.yaml")
        )
    )
    show("my_stock with steepness and M drawn, seconds", drawn.seconds)
    show("  over the fixed run", drawn.seconds / fixed.seconds, "goal: 2")


def against_krill() -> None:
    over = "procedures.mpc.constraint_probability=0.5,0.7,0.8,0.9,0.95,0.99"
    krill, single, sweep, depensation, feedback = in_turns(
        simulation("run", KRILL_MPC),
        simulation("run", KRILL_MPC, "--replicates", 1),
        simulation("sweep", KRILL_MPC, "--over", over),
        simulation("run", CONFIGS / "depensation.yaml"),
        simulation("run", CONFIGS / "smom_feedback.yaml"),
    )
    show("krill_mpc, seconds", krill.seconds)
    budget = 6 * krill.seconds - 5 * single.seconds
    show("a sweep of 6 points, over 6 runs less 5 start-ups", sweep.seconds / budget, "goal: 1")
    show("depensation, in krill runs", depensation.seconds / krill.seconds, "goal: 5")
    show("smom_feedback, in krill runs", feedback.seconds / krill.seconds, "goal: 2")


def batching() -> None:
    noisy = sets("uncertainty.process.biomass.sd=0.1", "uncertainty.observation.biomass.sd=0.2")
    one, many = in_turns(
        *(
            simulation("run", SCENARIOS / "depensation.yaml", *noisy, "--replicates", count)
            for count in (1, 1000)
        )
    )
    show("depensation: 1,000 noisy replicates over one", many.seconds / one.seconds, "goal: 20")
    case = first_case(SCENARIOS / "turbot.yaml")
    together = timed(lambda: project(case, "derivative", range(250))) / 250
    singly = timed(lambda: [project(case, "derivative", range(i, i + 1)) for i in range(25)]) / 25
    show("age_structured: throughput over one replicate at a time", singly / together, "goal: 25")


def long_studies() -> None:
    for command, name, goal in (
        ("tune", "random_search", 30),
        ("sensitivity", "scotia_sea_sensitivity", 180),
    ):
        usage = execute(*simulation(command, CONFIGS / f"{name}.yaml"))
        show(f"{name}, seconds", usage.seconds, f"goal: {goal}")
        show("  megabytes", usage.megabytes, "goal: 1,000")


if __name__ == "__main__":
    begin()
    start_up()
    drawn_parameters()
    against_krill()
    batching()
    long_studies()
