"""Changes to a config that must leave its results alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import KRILL, SMALL_STOCK, estimates, experiment, only, simulate, small_stock

pytestmark = pytest.mark.filterwarnings("ignore::mse_cli.errors.InputWarning")
few = settings(max_examples=12)

RULES = [
    {"type": "constant_f", "multiplier": 1.2},
    {"type": "fixed_catch", "catch": "msy", "multiplier": 0.7},
    {"type": "derivative"},
    {"type": "proportional"},
    {"type": "two_over_three"},
    {"type": "rfb", "use_length": False},
    {"type": "hockey_stick", "trigger": 1, "relative_to": "ssb_msy"},
]
SSB = {"variable": "ssb", "relative_to": "unfished_ssb"}
STATISTICS = {
    "catch": {"type": "relative_yield"},
    "f": {"type": "mean", "variable": "fishing_mortality"},
    "aav": {"type": "aav"},
    "sd": {"type": "sd", **SSB},
    "quantiles": {"type": "quantile", "probability": [0.1, 0.5], **SSB},
    "risk_3": {"type": "risk", "below": 0.3, "over": "worst_year", **SSB},
    "initial": {"type": "mean", "variable": "ssb", "relative_to": "initial"},
    "b0": {"type": "mean", "variable": "ssb", "relative_to": "dynamic_b0"},
}
DRAWN = {"model.recruitment.steepness": {"uniform": [0.7, 0.9]}}
configs = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 99),
        "replicates": st.integers(2, 12),
        "statistics": st.just(STATISTICS),
        "procedures.own": st.sampled_from(RULES),
        "model.history.fishing": st.floats(0.05, 0.3),
        "uncertainty.process.recruitment.sd": st.floats(0.1, 0.8),
    },
    optional={
        "management_interval": st.integers(1, 3),
        "procedures.own.limits.max_decrease": st.floats(0.05, 0.5),
        "model.spawning_time": st.floats(0, 1),
        "model.mean_f_ages": st.just([2, 4]),
        "model.recruitment.type": st.just("ricker"),
        "uncertainty.observation.default": st.just({"cv": 0.2, "lag": 1}),
        "uncertainty.implementation.cv": st.just(0.1),
        "uncertainty.parameters": st.just(DRAWN),
    },
)


def assert_unchanged(config, changes, scenario="base", procedure="own"):
    path = small_stock(config)
    before, after = estimates(path), estimates(path, changes)
    for name in STATISTICS:
        old, new = before["base", "own", name], after[scenario, procedure, name]
        np.testing.assert_allclose(
            [new.value, new.std_error], [old.value, old.std_error], 1e-6, 1e-9, err_msg=name
        )


@few
@given(configs, st.lists(st.floats(0.1, 10), min_size=2, max_size=4))
def test_splitting_a_fleet(config, efforts):
    assert_unchanged(
        config, {"model.fleets": {f"f{i}": {"effort": x} for i, x in enumerate(efforts)}}
    )


@few
@given(configs, st.text("abXY/%. é1", min_size=1, max_size=6))
def test_renaming_things(config, name):
    own = experiment(small_stock(config)).resolved["procedures"]["own"]
    changes = {"procedures": {"own": None, name: own}, "reference_set": {name: {}}}
    assert_unchanged(
        config, changes | {"model.fleets": {name: {}}, "model.units": name}, name, name
    )


@few
@given(configs, *[st.sampled_from([1e-3, 1, 1e3])] * 3)
def test_rescaling_units(config, weight, biomass, index):
    changes = {"model.at_age.columns.weight": [weight * x for x in SMALL_STOCK["weight"]]}
    changes |= {"model.recruitment.unfished_ssb": 1e4 * biomass, "model.catchability": index}
    assert_unchanged(config, changes)


@few
@given(configs, st.sampled_from(RULES))
def test_adding_a_procedure_and_a_statistic(config, rule):
    added = {"type": "mean", "variable": "biomass", "relative_to": "unfished"}
    path = small_stock(config)
    own = experiment(path).resolved["procedures"]["own"]
    assert_unchanged(config, only(first=rule, own=own) | {"statistics.added": added})


@few
@given(configs, st.lists(st.floats(0.1, 10), min_size=2, max_size=3))
def test_a_reference_set_of_identical_members(config, weights):
    members = {f"s{i}": {"weight": x, "known": bool(i % 2)} for i, x in enumerate(weights)}
    assert_unchanged(config, {"reference_set": members}, "weighted")


@few
@given(st.sampled_from(["fixed_catch", "lqr", "mpc"]), st.sampled_from([1e-2, 1e3]))
def test_rescaling_the_krill(kind, unit):
    sizes = {"carrying_capacity": 1e4, "initial_prey": 6500, "source_biomass": 1e4}
    changes = {f"model.{key}": unit * x for key, x in (sizes | {"initial_predators": 45}).items()}
    changes["uncertainty.process.carrying_capacity.sd"] = [2700 * unit, 1800 * unit]
    changes |= {
        "uncertainty.process.source_biomass.sd": 2000 * unit,
        "target": [5200 * unit, 4000 * unit],
    }
    small = {"replicates": 4, "years": 12, **only(own={"type": kind})}
    runs = simulate(KRILL, small), simulate(KRILL, small | changes)
    np.testing.assert_allclose(runs[1]["catch"] / unit, runs[0]["catch"], atol=1e-3)
