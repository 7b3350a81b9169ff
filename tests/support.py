"""Ways to drive the product that all the tests share."""

import csv
import io
import json
import os
import sys
from pathlib import Path

import h5py
import numpy as np
from click.testing import CliRunner

from mse_cli.cli import cli
from mse_cli.config.overrides import apply, overrides_in
from mse_cli.core.loop import closed_loop
from mse_cli.core.streams import Streams
from mse_cli.core.world import World
from mse_cli.engine.batch import PackedCase, batches, run_batch
from mse_cli.engine.evaluation import summarise
from mse_cli.experiment.cases import design_cases
from mse_cli.experiment.loading import load

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("MSE_REFERENCE_DATA", ROOT.parent / "shared" / "data")).resolve()
CONFIGS, SCENARIOS, TUTORIAL = ROOT / "configs", ROOT / "scenarios", ROOT / "tutorial"
KRILL, TURBOT, SMOM = (SCENARIOS / f"{name}.yaml" for name in ("krill", "turbot", "smom"))
DEPENSATION, SCOTIA_SEA = SCENARIOS / "depensation.yaml", SCENARIOS / "scotia_sea.yaml"
KRILL_MPC = CONFIGS / "krill_mpc.yaml"
COMMAND = [sys.executable, "-m", "mse_cli"]


def mse(*arguments, code=0):
    """Run a command in this process, and check its exit code."""
    result = CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def sets(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


def rows(*arguments):
    return list(csv.DictReader(io.StringIO(mse(*arguments, "--format", "csv").stdout)))


def write(name, text):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def extending(base, text="", name="config.yaml"):
    return write(name, f"extends: '{base}'\n{text}")


SMALL_STOCK = {
    "age": [1, 2, 3, 4, 5, 6],
    "natural_mortality": [0.4, 0.3, 0.25, 0.2, 0.2, 0.2],
    "maturity": [0, 0.1, 0.5, 0.9, 1, 1],
    "weight": [0.2, 0.7, 1.6, 2.7, 3.9, 5.1],
    "selectivity": [0.05, 0.4, 0.85, 1, 1, 1],
}


def small_stock(changes=None, name="stock.yaml"):
    """A six-age stock after 15 years at an F of 0.3, with no noise. Changes are by path."""
    model = {
        "type": "age_structured",
        "at_age": {"columns": SMALL_STOCK},
        "recruitment": {"steepness": 0.75, "unfished_ssb": 10000},
        "history": {"years": 15, "fishing": 0.3},
    }
    config = {"years": 10, "replicates": 1, "model": model}
    config["procedures"] = {"own": {"type": "no_fishing"}}
    for change in overrides_in(changes or {}):
        config = apply(config, change)
    return write(name, json.dumps(config))


def said(*arguments, code=0):
    """A command's whole output as one line, however it was wrapped."""
    return " ".join(mse(*arguments, code=code).output.split())


def experiment(path, changes=None):
    return load(Path(path), overrides_in(changes or {}))


def only(**procedures):
    """Changes that replace a config's procedures, whatever they were."""
    return {"procedures": None, **{f"procedures.{name}": own for name, own in procedures.items()}}


def first_case(path, changes=None):
    return design_cases(experiment(path, changes))[0]


class Simulated(dict):
    """True trajectories, as (replicate, time, element), with the events by replicate."""

    def __init__(self, projection):
        super().__init__({name: x.transpose(1, 0, 2) for name, x in projection.truth.items()})
        self.events = {event.name: counts for event, counts in projection.tally.counts.items()}
        self.monitor = projection.monitor
        self.reported = {name: x[..., 0].T for name, x in projection.reported.items()}


def simulate(path, changes=None, procedure=None):
    case = first_case(path, changes)
    world = World(case.truth, case.years, Streams(case.seed, case.replicates))
    with np.errstate(all="ignore"):
        return Simulated(closed_loop(world, case.plans[procedure or list(case.plans)[-1]]))


def estimates(path, changes=None):
    """By (scenario, procedure, statistic)."""
    cases = design_cases(experiment(path, changes))
    results = [[run_batch(PackedCase.of(c), part, False) for part in batches(c)] for c in cases]
    found = summarise(cases, results)
    assert not found.setbacks
    return found.estimates


def quantities(path, changes=None):
    return {
        q.name: np.ravel(q.values) for q in experiment(path, changes).config.fishery.quantities()
    }


def datasets(path):
    """Every dataset of a result file, by its path."""
    found = {}
    with h5py.File(path) as file:
        file.visititems(
            lambda name, item: found.update(
                {name: item[()]} if isinstance(item, h5py.Dataset) else {}
            )
        )
    return found


def assert_same_results(first, second):
    one, other = datasets(first), datasets(second)
    assert one
    assert one.keys() == other.keys()
    for name, values in one.items():
        np.testing.assert_array_equal(values, other[name], err_msg=name)
    assert rows("report", first) == rows("report", second)


def read_rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def write_rows(name, records):
    lines = [records[0], *(record.values() for record in records)]
    return write(name, "".join(",".join(map(str, line)) + "\n" for line in lines))


def advised(config, *arguments):
    """What `mse advise` gives, by quantity or by (quantity, element). The config may be a dict."""
    path = write("advice.yaml", json.dumps(config)) if isinstance(config, dict) else config
    return {
        (row["quantity"], row["element"]) if row["element"] else row["quantity"]: float(
            row["value"] or "nan"
        )
        for row in rows("advise", path, *arguments)
    }
