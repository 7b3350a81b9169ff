"""The shipped studies as whole commands, against runs of the krill config."""

from harness import (
    CONFIGS,
    KRILL_MPC,
    SCENARIOS,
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


def against_krill() -> None:
    over = "procedures.mpc.constraint_probability=0.5,0.7,0.8,0.9,0.95,0.99"
    krill, start_up, sweep, depensation, feedback = in_turns(
        simulation("run", KRILL_MPC),
        simulation("run", KRILL_MPC, "--replicates", 1),
        simulation("sweep", KRILL_MPC, "--over", over),
        simulation("run", CONFIGS / "depensation.yaml"),
        simulation("run", CONFIGS / "smom_feedback.yaml"),
    )
    show("krill_mpc, seconds", krill.seconds)
    show("  with one replicate, which is the start-up", start_up.seconds)
    budget = 6 * krill.seconds - 5 * start_up.seconds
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
    against_krill()
    batching()
    long_studies()
