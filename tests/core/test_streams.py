import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import DEPENSATION, KRILL, KRILL_MPC, SCOTIA_SEA, SMOM, TURBOT, only, simulate

from mse_cli.core.streams import Streams


@given(st.integers(0, 120), st.integers(1, 120), st.integers(1, 6))
def test_a_draw_does_not_depend_on_its_batch_or_on_the_length_of_the_run(first, count, steps):
    whole = Streams(3, range(240)).normal("x", 6, 2)
    part = Streams(3, range(first, first + count)).normal("x", steps, 2)
    np.testing.assert_array_equal(part, whole[:steps, first : first + count])


def test_neighbouring_seeds_and_sources_share_no_draws():
    draws = [Streams(seed, range(200)).normal(name, 9, 1) for seed in (1, 2) for name in "ab"]
    assert len(np.unique(draws)) == np.size(draws)
    assert stats.kstest(np.ravel(draws), "norm").pvalue > 1e-3


def test_procedures_and_added_noise_leave_the_other_draws_alone():
    small = {"replicates": 5}
    fixed = simulate(KRILL_MPC, small, "fixed")
    noisier = simulate(KRILL_MPC, small | {"uncertainty.implementation.cv": 0.3}, "linear")
    np.testing.assert_array_equal(fixed["carrying_capacity"], noisier["carrying_capacity"])
    errors = [
        run.monitor("source_biomass").seen()[..., 0].T / run["source_biomass"][:, :-1, 0]
        for run in (fixed, noisier)
    ]
    np.testing.assert_array_equal(*errors)


FILTERED = {"type": "mpc", "estimator": "kalman", "limits": {"max": 700}}
SCHAEFER = {"type": "schaefer_allocation", "by": "stock", "total_catch": 1e6}


@pytest.mark.parametrize(
    ("config", "changes"),
    [
        (KRILL_MPC, {}),
        (KRILL, only(filtered=FILTERED)),
        (DEPENSATION, {"years": 2, "uncertainty.process.biomass.sd": 0.1}),
        (TURBOT, {}),
        (
            TURBOT,
            {"uncertainty.parameters": {"model.recruitment.steepness": {"uniform": [0.6, 0.9]}}},
        ),
        (SCOTIA_SEA, {}),
        (SMOM, only(fitted=SCHAEFER)),
    ],
)
def test_the_first_replicates_of_a_large_run_equal_a_small_run(config, changes):
    large, *small = (
        simulate(config, {"years": 8} | changes | {"replicates": count}) for count in (90, 37, 1)
    )
    for run in small:
        for name, values in run.items():
            np.testing.assert_array_equal(values, large[name][: len(values)], err_msg=name)
