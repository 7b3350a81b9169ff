"""The cost of a 40-year replicate of KPFM2 with one worker, and how it grows with the units.

A KPFM2 parameter file may be given as the argument, in place of the shipped parameters.
"""

import sys
from pathlib import Path
from typing import Any

from harness import SCENARIOS, SCRATCH, begin, first_case, project, show, timed

# isort: split
import numpy as np

import mse_cli
from mse_cli.core.arrays import Array
from mse_cli.experiment.cases import Case

CONFIG = SCENARIOS / "scotia_sea.yaml"


def bare_numpy(case: Case, replicates: int) -> Array:
    """The main arithmetic alone: no surveys, checks, options or statistics, and nothing kept."""
    dynamics: Any = case.truth.dynamics
    system, generator = dynamics.system, np.random.default_rng(0)
    state = dynamics.start(replicates, {}).state
    krill, predators, units = state["krill"], state["predators"], system.krill.shape[-1]
    catch, parents, young = 0.04 * krill[:, :units], [krill] * system.krill_lag, [0.0] * 8
    for step in range(case.years * len(system.seasons)):
        season = system.seasons[step % len(system.seasons)]
        shares, leaving = season.feeding_shares, season.movement.sum(axis=0)
        density = (krill * system.krill_weight / system.area) @ shares.T
        fed = density / (season.half_saturation + density)
        wanted = (fed * season.max_consumption * predators) @ shares
        wanted[:, :units] += catch
        met = np.minimum(1, system.available_fraction * krill / (wanted + 1))
        removed = (met * wanted / krill)[:, :units]
        x = 1e-10 - np.log1p(-removed)
        for _ in range(5):  # Newton's method
            Z = x + leaving[:units]
            dying = 1 - np.exp(-Z)
            x -= (x * dying / Z - removed) / ((dying * (Z - x) / Z + x * (1 - dying)) / Z)
        Z = np.tile(leaving + 1e-12, (replicates, 1))
        Z[:, :units] += x
        surviving, stock = np.exp(-Z), parents.pop(0)[:, :units]
        krill = krill * surviving + (krill * (1 - surviving) / Z) @ season.movement.T
        luck = generator.lognormal([-0.245, -0.361], [0.7, 0.85], (replicates, 2))
        krill[:, :units] += (
            season.max_recruits * stock / (season.half_recruits_at + stock) * luck[:, :1] / 2
        )
        krill[:, units:] = system.boundary_krill[-1] * luck[:, 1:]
        fed *= met @ shares.T
        predators = (
            predators * np.exp(-season.mortality) + young.pop(0) * fed**system.juvenile_exponent
        )
        peak = np.log(season.peak_recruits / (season.recruits_per_adult + 1e-9))
        shape = peak / (np.log(season.peak_adults) - 1)
        breeders = (predators * fed**season.breeding_exponent) ** shape
        young.append(
            season.recruits_per_adult * breeders * np.exp(-shape * predators / season.peak_adults)
        )
        parents.append(krill)
    return predators


def stored(changes: dict[str, Any], replicates: int) -> float:
    """Seconds for each further replicate and procedure, with all trajectories in the file."""

    def run(count: int) -> None:
        settings = {"replicates": count, "statistics": {"services": {"type": "services"}}}
        mse_cli.run(config, settings, output=SCRATCH / "out.h5", workers=1).close()
        (SCRATCH / "out.h5").unlink()

    config = mse_cli.load(CONFIG, changes)
    return (timed(lambda: run(250 + replicates), 1) - timed(lambda: run(250), 1)) / replicates


def tenfold(parameters: dict[str, Any]) -> dict[str, Any]:
    """Ten copies of the ecosystem, side by side."""
    areas = {*parameters["units"], *parameters["boundary_areas"]}

    def renamed(value: Any, copy: int) -> Any:
        if isinstance(value, dict):
            return {f"{k}{copy}" if k in areas else k: renamed(x, copy) for k, x in value.items()}
        return [renamed(x, copy) for x in value] if isinstance(value, list) else value

    def copies(by_area: dict[str, Any]) -> dict[str, Any]:
        return {name: x for copy in range(10) for name, x in renamed(by_area, copy).items()}

    return parameters | {
        "units": copies(parameters["units"]),
        "boundary_areas": copies(parameters["boundary_areas"]),
        "predators": {taxon: copies(own) for taxon, own in parameters["predators"].items()},
    }


def main(path: Path | None) -> None:
    begin()
    changes: dict[str, Any] = {"condition": None} | (
        {"model.parameters": str(path)} if path else {}
    )
    case = first_case(CONFIG, changes)
    parameters = tenfold(mse_cli.load(CONFIG, changes).values["model"]["parameters"])
    larger = {"condition": None, "model.parameters": None, "model": {"parameters": parameters}}
    rounds = []  # in turns, since the machine's speed drifts
    for _ in range(15):
        with np.errstate(all="ignore"):
            bare = timed(lambda: bare_numpy(case, 250), 9) / 250
        loop = timed(lambda: project(case, "demand", range(250)), 5) / 250
        rounds.append([bare, loop, stored(changes, 4000), stored(larger, 250)])
    bare, loop, whole, large = np.transpose(rounds)
    show("bare NumPy, milliseconds a replicate", 1e3 * np.median(bare))
    show("the closed loop", 1e3 * np.median(loop))
    show("  over bare NumPy", np.median(loop / bare))
    show("with statistics, and all trajectories stored", 1e3 * np.median(whole))
    show("  over bare NumPy", np.median(whole / bare), "goal: 2")
    show("ten times the units, times the cost", np.median(large / whole))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
