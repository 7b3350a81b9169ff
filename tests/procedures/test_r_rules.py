import os
import subprocess
import sys

import numpy as np
import pytest
from support import COMMAND, KRILL, TUTORIAL, advised, mse, only, rows, said, sets, simulate, write

IN_R, IN_PYTHON = TUTORIAL / "my_rule_in_r.yaml", TUTORIAL / "my_rule.yaml"
pytestmark = pytest.mark.usefixtures("r")


def rule(code, **keys):
    write("rule.R", code)
    return only(own={"type": "rule.R:advise", **keys}) | {"replicates": 3, "years": 4}


def values(*arguments):
    return [float(row["value"]) for row in rows("report", *arguments)]


def test_the_r_rule_gives_the_python_rules_numbers_under_run_tune_and_advise():
    found = []
    for config in (IN_R, IN_PYTHON):
        mse(
            "run",
            config,
            "--replicates",
            300,
            *sets("years=11", "statistics.risk.years=null"),
            "--workers",
            1 + (config == IN_R),
            "-o",
            "run.h5",
            "--force",
        )
        small = sets("tune.candidates=4", "tune.confidence=null", "tune.constraints=null")
        mse("tune", config, "--replicates", 5, *small, "-o", "tuned.h5", "--force")
        advice = advised("tuned_tuned.yaml", TUTORIAL / "my_surveys.csv", "--procedure", "mine")[
            "advice"
        ]
        found.append([*values("run.h5"), *values("tuned.h5"), advice])
    np.testing.assert_allclose(*found, rtol=1e-12)


def test_areas_memory_and_parameters_of_every_kind_reach_r():
    code = """advise <- function(data, parameters) {
      print("deciding")
      data$memory$count <- sum(data$memory$count, 1)
      stopifnot(parameters$on, parameters$deep$word == "caf\\u00e9")
      parameters$shares * data$prey_biomass[1, c("area_1", "area_2")] + data$memory$count
    }"""
    changes = rule(code, shares=[0.01, 0.02], on=True, deep={"word": "café"})
    advice = simulate(KRILL, changes | {"uncertainty": None})["advice"]
    np.testing.assert_allclose(advice[1], np.add.outer([1, 2, 3, 4], [65, 130]))


def test_advice_goes_to_the_areas_that_it_names():
    advice = simulate(KRILL, rule("advise <- function(data) c(area_2 = 200, area_1 = 50)"))[
        "advice"
    ]
    assert advice[0, 0].tolist() == [50, 200]


def test_random_numbers_belong_to_the_replicate():
    changes = rule("advise <- function(data) runif(1)")
    few, many = (simulate(KRILL, changes | {"replicates": n})["advice"] for n in (2, 5))
    np.testing.assert_array_equal(few, many[:2])
    assert len(np.unique(many)) == 20


@pytest.mark.parametrize(
    ("code", "keys", "words", "status"),
    [
        ("advise <- function(data) {\n  x <- 1\n  log('a')\n}", "", "rule.R:3: non-numeric", 1),
        (
            "advise <- function(data) {\n  mean(data$indx)\n}",
            "",
            "rule.R:2: the data have no 'indx'",
            1,
        ),
        ("advise <- function(data) 'a'", "", "must return 1 number or 2", 1),
        ("n <- 0\nadvise <- function(data) n <<- n + 1", "", "state in data$memory", 1),
        ("advise <- function(data) n <<- 1", "", "state in data$memory", 1),
        ("advise <- function(data, cap = TRUE) 1", "cap: yes", "expected true or false", 2),
        ("advise <- function(data, ...) 1", "rtae: 1", "is it misspelt", 0),
        ("advise <- function(data) quit()", "", "R ended", 1),
        ("advise <- function(data) {\n  1 +* 2\n}", "", "rule.R:2:6: unexpected", 2),
        ("\nlibrary(absent)\nadvise <- function(data) 1", "", "rule.R:2: there is no package", 2),
        ("advice <- function(data) 1", "", "the file has advice", 2),
        ("advise <- function(data, rate = 1) rate", "rat: 2", "did you mean 'rate'", 2),
        ("advise <- function(data, rate) rate", "", "rate: is required", 2),
        ("advise <- function(data) max(1, sqrt(-1), na.rm = TRUE)", "", "R gave a warning", 0),
    ],
)
def test_mistakes_are_named(code, keys, words, status):
    write("rule.R", code)
    own = sets(f"procedures.own={{type: 'rule.R:advise', {keys}}}", "years=2")
    assert words in said("run", KRILL, "--replicates", 2, *own, code=status)


def test_a_missing_r_is_a_clear_message():
    bare = {**os.environ, "PATH": "", "R_HOME": ""}
    done = subprocess.run([*COMMAND, "validate", IN_R], env=bare, capture_output=True, text=True)
    if sys.platform == "linux":  # elsewhere R is found in its usual folder
        assert done.returncode == 2
        assert "Rscript was not found" in done.stderr
