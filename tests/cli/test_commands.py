import json
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest
from support import CONFIGS, KRILL, ROOT, SCENARIOS, TUTORIAL, experiment, mse, rows, sets

from mse_cli.config.document import plain
from mse_cli.config.yaml_io import read_value
from mse_cli.experiment.catalogue import components, definitions
from mse_cli.experiment.schema import Config

EXAMPLES = [
    path for folder in (CONFIGS, SCENARIOS, TUTORIAL) for path in sorted(folder.glob("*.yaml"))
]


def test_help_loads_no_heavy_library():
    program = """import sys
from mse_cli.cli import cli
cli(["--help"], standalone_mode=False)
assert not {"scipy", "cvxpy", "h5py", "numpy", "matplotlib"} & set(sys.modules)"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "sensitivity" in done.stdout


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_every_example_is_valid_and_runs(path, request):
    if path.stem.endswith("_in_r"):
        request.getfixturevalue("r")
    assert "warning" not in mse("validate", path).stderr
    procedures = experiment(path).config.procedures.items()
    quick = [
        f"procedures.{k}.calibrate=false" for k, x in procedures if getattr(x, "calibrate", None)
    ]
    mse("run", path, "--replicates", 2, "--workers", 1, "--quiet", *sets(*quick))
    assert all(row["value"] for row in rows("report"))


def test_results_go_to_standard_output_and_a_new_file_in_runs():
    first, _ = (mse("run", KRILL, "--replicates", 3) for _ in range(2))
    assert len(list(Path("runs").glob("krill_*.h5"))) == 2
    assert first.stdout == mse("report").stdout
    assert "Results are in runs" in first.stderr


def test_init_copies_the_examples_and_spares_changed_ones():
    mse("init", "my work")
    assert len(list(Path("my work").glob("*/*.yaml"))) == len(EXAMPLES)
    mse("validate", "my work/tutorial/my_rule.yaml", "my work/configs/krill_mpc.yaml")
    changed = Path("my work/scenarios/krill.yaml")
    changed.write_text("mine")
    assert "krill.yaml: exists and differs" in mse("init", "my work", code=2).stderr
    assert changed.read_text() == "mine"


def test_the_schema_accepts_the_examples_and_catches_mistakes():
    schema = json.loads(mse("schema").stdout)
    jsonschema.Draft202012Validator.check_schema(schema)
    validator = jsonschema.Draft202012Validator(schema)
    for path in EXAMPLES:
        validator.validate(plain(read_value(path.read_text(encoding="utf-8"), path.name)))
    for wrong in ({"horizn": 3}, {"horizon": 0}, {"limits": {"min": -1}}, {"type": "mcp"}):
        assert not validator.is_valid({"procedures": {"own": {"type": "mpc"} | wrong}})


def test_every_key_is_described():
    _, parts = definitions([Config, *components(installed=False).values()])
    keys = [(name, *own) for name, part in parts.items() for own in part["properties"].items()]
    assert not [(name, key) for name, key, value in keys if not value.get("description")]


def test_the_config_reference_is_current():
    written = (ROOT / "docs" / "config-reference.md").read_text(encoding="utf-8")
    assert written == mse("list", "--format", "md").stdout, "run: mse list --format md"
