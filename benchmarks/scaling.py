"""More replicates, more workers, and a Dask cluster on this machine."""

from harness import (
    KRILL_MPC,
    SCENARIOS,
    SCRATCH,
    begin,
    execute,
    identical,
    in_turns,
    sets,
    show,
    simulation,
)

# isort: split
from distributed import LocalCluster

STATISTICS_ONLY = sets("output.replicates=0")
LINEAR = [*STATISTICS_ONLY, *sets("procedures.mpc=null")]
STUDIES = f"""extends: '{SCENARIOS / "krill.yaml"}'
output: {{replicates: 0}}
target: null
procedures: {{fixed: {{type: fixed_catch, catch: 400}}}}
statistics:
  catch: {{type: mean, variable: catch, total: true}}
  risk: {{type: risk, variable: predator_biomass, below: 27, over: worst_year}}
tune: {{procedure: fixed, method: grid, candidates: 2, parameters: {{catch: [300, 400]}},
  objective: {{catch: 1}}}}
sensitivity: {{method: local, parameters: {{mortality: {{path: model.mortality}}}}}}
expect: {{some: {{source: the limit, statistic: catch, procedure: fixed, below: 801}}}}
"""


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


def studies() -> None:
    config = SCRATCH / "studies.yaml"
    config.write_text(STUDIES, encoding="utf-8")
    for command in ("tune", "sensitivity", "verify"):
        few, many = (
            execute(*simulation(command, config, "--replicates", size, "--workers", 2))
            for size in (20_000, 200_000)
        )
        show(f"mse {command} with 200,000 replicates, megabytes", many.megabytes)
        show("  over that of a tenth", many.megabytes / few.megabytes, "goal: 1.3")


if __name__ == "__main__":
    begin()
    replicates()
    studies()
    workers()
