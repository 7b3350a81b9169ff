import numpy as np
import pytest
from scipy import stats
from support import (
    DEPENSATION,
    KRILL,
    KRILL_MPC,
    SCOTIA_SEA,
    SMOM,
    TURBOT,
    TUTORIAL,
    experiment,
    mse,
    only,
    sets,
    simulate,
    write,
)

from mse_cli.core.streams import Streams

PATH = "model.source_biomass"


def drawn(config, changes, count):
    return experiment(config, changes).config.fishery.draw_parameters(Streams(1, range(count)))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"uniform": [3, 5]}, stats.uniform(3, 2)),
        ({"normal": {"sd": 100}}, stats.norm(10_000, 100)),
        ({"normal": [10, 2], "min": 9, "max": 14}, stats.truncnorm(-0.5, 2, 10, 2)),
        (
            {"lognormal": {"mean": 7, "cv": 0.5}},
            stats.lognorm(np.sqrt(np.log(1.25)), scale=7 / np.sqrt(1.25)),
        ),
    ],
)
def test_draws_follow_their_distribution(given, expected):
    values = drawn(KRILL, {"uncertainty.parameters": {PATH: given}}, 3000)[PATH]
    assert stats.kstest(values, expected.cdf).pvalue > 1e-3


def test_posterior_samples_keep_their_rows_together():
    write("samples.csv", f"{PATH},model.mortality.0\n9000,0.1\n11000,0.3\n")
    values = drawn(KRILL, {"uncertainty.samples": "samples.csv"}, 50)
    assert set(zip(*values.values(), strict=True)) == {(9000, 0.1), (11_000, 0.3)}


@pytest.mark.parametrize(
    ("config", "path", "ends"),
    [
        (KRILL, "model.growth_rate", [0.3, 0.5]),
        (KRILL, "uncertainty.process.source_biomass.sd", [100, 3000]),
        (DEPENSATION, "model.carrying_capacity", [180, 220]),
        (TURBOT, "model.life_history.growth_rate", [0.25, 0.3]),
        (TURBOT, "model.recruitment.steepness", [0.6, 0.9]),
        (SCOTIA_SEA, "model.movement_multiplier", [0.5, 1]),
        (SCOTIA_SEA, "model.parameters.predators.seals.SGW.mortality", [0.1, 0.15]),
        (SMOM, "model.predators.seals.survival", [0.75, 0.8]),
        (SMOM, "model.growth_rate", [0.4, 0.5]),
    ],
)
def test_a_replicate_with_a_drawn_value_equals_a_run_with_that_value(config, path, ends):
    small = {"replicates": 3, "years": 4, **only(fixed={"type": "fixed_catch", "catch": 10})}
    changes = small | {"uncertainty.parameters": {path: {"uniform": ends}}}
    together = simulate(config, changes)
    alone = simulate(config, small | {path: drawn(config, changes, 3)[path][2].tolist()})
    for name, values in alone.items():
        np.testing.assert_allclose(together[name][2], values[2], rtol=1e-7, err_msg=name)


def test_procedures_keep_the_nominal_model():
    changes = {
        "replicates": 4,
        "uncertainty.parameters": {"model.growth_rate": {"uniform": [0.3, 0.5]}},
    }
    advice = simulate(KRILL_MPC, changes, "fixed")["advice"]
    np.testing.assert_allclose(advice, np.broadcast_to([535.80, 594.92], advice.shape), atol=0.005)


@pytest.mark.parametrize("seed", range(1, 7))
def test_draws_that_are_impossible_only_together_are_refused_before_the_run(seed):
    mse("import", TUTORIAL / "taf", "-o", "stock.yaml")
    given = (
        "uncertainty.parameters={model.recruitment.multiplier: {uniform: [0.45, 1]}, "
        "model.mortality_multiplier: {uniform: [0.5, 1.9]}}"
    )
    refused = mse("validate", "stock.yaml", *sets(given, f"seed={seed}", "replicates=200"), code=2)
    assert "draws an impossible value: model.recruitment: is too weak" in refused.stderr


def test_an_impossible_draw_is_refused_before_the_run():
    given = "uncertainty.parameters={model.mortality: {normal: {sd: 0.2}}}"
    assert "draws an impossible value" in mse("validate", KRILL, *sets(given), code=2).stderr
