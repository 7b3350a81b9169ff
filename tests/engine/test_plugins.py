import shutil
import sys
from pathlib import Path

import h5py
import pytest
from support import (
    KRILL,
    KRILL_MPC,
    TUTORIAL,
    assert_same_results,
    extending,
    mse,
    rows,
    sets,
    write,
)


def test_any_number_of_workers_gives_the_same_file():
    for workers in (1, 2):
        mse(
            "run",
            KRILL_MPC,
            *sets("years=8"),
            "--replicates",
            600,
            "--workers",
            workers,
            "-o",
            f"{workers}.h5",
        )
    assert_same_results("1.h5", "2.h5")


def test_own_classes_run_in_workers_from_an_awkward_folder():
    folder = shutil.copytree(TUTORIAL, Path("mes données") / "l'été")
    for workers in (1, 2):
        mse(
            "run",
            folder / "my_model.yaml",
            "--replicates",
            300,
            "--workers",
            workers,
            "-o",
            folder / f"{workers}.h5",
        )
    assert_same_results(folder / "1.h5", folder / "2.h5")


def with_rule(body):
    lines = [
        "from mse_cli import Procedure",
        "class Rule(Procedure):",
        "    def advise(self, data):",
    ]
    write("rule.py", "\n".join([*lines, f"        {body}"]))
    return extending(KRILL, "years: 5\nreplicates: 10\nprocedures: {own: {type: 'rule.py:Rule'}}")


@pytest.mark.parametrize("workers", [1, 2])
def test_a_rule_that_raises_shows_its_line_and_the_others_finish(workers):
    result = mse("run", with_rule("return 1 / (3 - data.step)"), "--workers", workers, code=1)
    for text in (result.stdout, mse("report").stdout):
        assert "rule.py:4: ZeroDivisionError" in text
        assert "return 1 / (3 - data.step)" in text
    found = {(row["procedure"], row["statistic"]) for row in rows("report")}
    assert {("fixed", "mean_catch"), ("own", "failed")} <= found


@pytest.mark.parametrize(
    ("body", "code", "cause"),
    [
        ("return 1 +", 2, "rule.py:4: SyntaxError"),
        ("return data.latest('prey')", 1, "prey_biomass"),
    ],
)
def test_mistakes_in_a_rule_are_explained(body, code, cause):
    assert cause in mse("run", with_rule(body), code=code).output


def test_a_state_that_is_not_finite_is_caught_where_it_appears():
    source = (TUTORIAL / "my_model.py").read_text()
    spoilt = "        grown[7:] *= np.inf if step.number == 3 else 1\n        catch ="
    write("model.py", source.replace("        catch = np", spoilt + " np"))
    result = mse("run", TUTORIAL / "my_model.yaml", *sets("model.type=model.py:Ricker"), code=1)
    assert "biomass is not a finite number in replicate 7 at year 4" in " ".join(
        result.stdout.split()
    )


def test_reading_a_result_runs_no_code():
    mse("run", with_rule("return 100"), "-o", "out.h5")
    write("rule.py", "open('ran', 'w').close()")
    with h5py.File("out.h5") as file:
        assert "rule.py:Rule" in file.attrs["config"]
    mse("report", "out.h5")
    assert not Path("ran").exists()


def test_an_entry_point_adds_a_type(monkeypatch):
    shutil.copy(TUTORIAL / "my_rule.py", write("site/house_rules.py", ""))
    write("site/house-1.dist-info/METADATA", "Name: house\nVersion: 1\n")
    write(
        "site/house-1.dist-info/entry_points.txt",
        "[mse_cli.procedures]\nhouse = house_rules:MyRule\n",
    )
    monkeypatch.syspath_prepend(Path("site").resolve())
    monkeypatch.delitem(sys.modules, "house_rules", raising=False)
    config = TUTORIAL / "my_rule.yaml"
    mse("run", config, "-o", "file.h5")
    mse("run", config, *sets("procedures.mine.type=house"), "-o", "installed.h5")
    assert_same_results("file.h5", "installed.h5")
    assert "Catch per unit of the index" in mse("list", "house").stdout
