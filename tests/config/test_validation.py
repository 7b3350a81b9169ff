import pytest
from support import KRILL, KRILL_MPC, experiment, extending, mse, sets, write

from mse_cli.errors import InputError


def test_all_mistakes_are_reported_at_once_with_their_lines():
    text = """replicats: 5
years: 10
years: 20
model:
  mortality: -0.2
procedures:
  a: {type: mpc, horizn: 5}
  b: {type: fixed_effort, effort: 1}
  c: {type: lqe}
statistics:
  r: {type: risk, variable: predator_biomas, below: 1}
"""
    result = mse("run", extending(KRILL, text), code=2)
    for expected in (
        "config.yaml:2: replicats: unknown key 'replicats'; did you mean 'replicates'?",
        "config.yaml:4: repeated key 'years' (first on line 3)",
        "config.yaml:6: model.mortality: must be at least 0, not -0.2",
        "config.yaml:8: procedures.a.horizn: unknown key 'horizn'; did you mean 'horizon'?",
        "config.yaml:9: procedures.b.type: 'fixed_effort' sets effort",
        "config.yaml:10: procedures.c.type: unknown procedure 'lqe'; did you mean 'lqr'?",
        "config.yaml:12: statistics.r.variable: unknown variable 'predator_biomas'",
    ):
        assert expected in result.stderr
    assert not result.stdout


@pytest.mark.parametrize(
    ("assignment", "cause"),
    [
        ("model.growth_rate=[0,2, 0,3]", "write 0.2 for 0,2"),
        ("model.mortality=nan", "expected a finite number"),
        ("model.mortality=1e999", "expected a finite number"),
        ("model.mortality=true", "expected a number"),
        ("model.mortality=20%", "0.1 for 10%"),
        ("replicates=1.000", "is ambiguous"),
        ("model.growth_rate.2=0.3", "numbered 0 to 1"),
        ("model.growthrate=0.3", "did you mean 'growth_rate'"),
        ("procedures.mpx.horizon=3", "needs a `type`"),
        ("uncertainty.process.wind.sd=1", "unknown noise source"),
        ("uncertainty.observation.default.lag=0.5", "multiple of the model's step"),
        ("target=[9000, 9000]", "negative catch"),
        ("years", "expected PATH=VALUE"),
    ],
)
def test_a_bad_override_names_itself_and_the_cause(assignment, cause):
    message = mse("validate", KRILL_MPC, *sets(assignment), code=2).stderr
    assert f"--set {assignment}" in message
    assert cause in message


def test_an_override_reaches_one_value_of_a_default():
    assert experiment(KRILL, {"model.mortality.1": 0.3}).config.model.mortality == [0.2, 0.3]


def test_a_wildcard_reaches_every_entry_that_has_the_key():
    procedures = experiment(KRILL_MPC, {"procedures.*.advice_weight": 3}).resolved["procedures"]
    assert [own.get("advice_weight") for own in procedures.values()] == [None, 3, 3]


def test_data_files_are_relative_to_the_file_that_names_them():
    write("a b/é/samples.csv", "model.source_biomass\n9000\n11000\n")
    extending(KRILL, "uncertainty: {samples: samples.csv}", "a b/é/base.yaml")
    loaded = experiment(write("other/top.yaml", "extends: ../a b/é/base.yaml"))
    assert [path.endswith("samples.csv") for path in loaded.hashes] == [True]
    mse("validate", KRILL, *sets("uncertainty.samples=a b/é/samples.csv"))


def test_a_scenario_cannot_change_the_procedures_unless_they_know():
    changes = {"reference_set.other.set": {"procedures.fixed.multiplier": 2}}
    with pytest.raises(InputError, match="needs `known: true`"):
        experiment(KRILL, changes)
