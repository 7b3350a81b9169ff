"""The cost of calibrating the MPC, and whether tuning with confidence keeps its word."""

import csv
import subprocess

from harness import COMMAND, CONFIGS, SCRATCH, begin, execute, in_turns, sets, show, simulation

SEEDS, REPLICATES = 40, 1250


def calibration() -> None:
    unused = ("procedures.fixed", "procedures.linear", "sweep", "sweep_in_step", "expect")
    config = CONFIGS / "krill_frontier.yaml"
    options = [*sets(*(f"{path}=null" for path in unused)), "--workers", 1]
    # One run is short beside the noise in the calibration's time, so eight are timed together.
    calibrating, both = in_turns(
        *(simulation("run", config, *options, "--replicates", n) for n in (1, 8 * REPLICATES))
    )
    show("calibration at 95%, seconds on one core", calibrating.seconds)
    runs = 8 * calibrating.seconds / (both.seconds - calibrating.seconds)
    show(f"in runs of that procedure with as many replicates ({REPLICATES:,})", runs, "at most 6")


def confidence() -> None:
    """The large run has other random numbers, and a standard error of about 0.001."""
    broken, config = 0, CONFIGS / "random_search.yaml"
    quick = sets("tune.candidates=60", "output.replicates=0", "expect=null")
    quick += sets(*(f"procedures.{x}=null" for x in ("proportional", "two_over_three", "rfb")))
    quick += sets("procedures.hockey_stick=null", "procedures.f_msy=null")
    quick += sets(
        *(f"reference_set.{x}=null" for x in ("brill", "pollack", "thornback_ray", "sprat"))
    )
    for seed in range(1, SEEDS + 1):
        execute(*simulation("tune", config, *quick, *sets(f"seed={seed}")))
        large = ["--replicates", 30_000, *sets("seed=1000")]
        execute(*simulation("run", SCRATCH / "out_tuned.yaml", *large, name="large"))
        report = [*COMMAND, "report", str(SCRATCH / "large.h5"), "--format", "csv"]
        rows = csv.DictReader(subprocess.check_output(report, text=True).splitlines())
        broken += any(x["statistic"] == "risk_3" and float(x["value"]) > 0.05 for x in rows)
    show(f"of {SEEDS} winners at 95% confidence, those that break the limit", broken, "at most 4")


if __name__ == "__main__":
    begin()
    calibration()
    confidence()
