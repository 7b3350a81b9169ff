"""The searches of `mse tune` at equal cost: the best acceptable yield that each finds."""

from typing import Any

from harness import CONFIGS, SCRATCH, begin

# isort: split
import numpy as np

import mse_cli
from mse_cli.config.overrides import overrides_in
from mse_cli.engine.job import Options
from mse_cli.experiment.loading import load
from mse_cli.studies.tuning import Tuning

SEEDS = range(1, 11)
OTHERS = ("proportional", "two_over_three", "rfb", "hockey_stick", "f_msy")
ONE_STOCK = {f"procedures.{name}": None for name in OTHERS} | {
    f"reference_set.{name}": None for name in ("brill", "pollack", "thornback_ray", "sprat")
}
SPACES: dict[str, dict[str, Any]] = {
    "2 parameters, 25 candidates": {"tune.candidates": 25},
    "2 parameters, 81 candidates": {"tune.candidates": 81},
    "4 parameters, 81 candidates": {
        "tune.candidates": 81,
        "tune.parameters": {"exponent": [0.5, 2], "smoothing": [0, 0.5]},
    },
}


def best_yield(changes: dict[str, Any]) -> tuple[float, float]:
    """In the search, and on fresh replicates."""
    experiment = load(CONFIGS / "random_search.yaml", overrides_in(ONE_STOCK | changes))
    path = Tuning(experiment).conduct(Options(SCRATCH / "out.h5", force=True))
    with mse_cli.open_results(path) as results:
        winner = results.table("winner")
    return winner["search"][0], winner["fresh"][0]


def main() -> None:
    begin()
    print(f"Mean yield over MSY of {len(SEEDS)} seeds, in the search and on fresh replicates")
    for title, space in SPACES.items():
        for method in ("grid", "random", "sobol", "adaptive"):
            found = np.array(
                [best_yield(space | {"tune.method": method, "seed": x}) for x in SEEDS]
            )
            errors = found.std(axis=0, ddof=1) / np.sqrt(len(found))
            pairs = (f"{x:.3f} ± {e:.3f}" for x, e in zip(found.mean(axis=0), errors, strict=True))
            print(f"{title}  {method:<9}", *pairs, sep="  ", flush=True)


if __name__ == "__main__":
    main()
