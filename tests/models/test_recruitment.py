"""Recruitment and biology taken from an assessment."""

import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import TUTORIAL, first_case, only, quantities, simulate, small_stock

from mse_cli.core.streams import Streams
from mse_cli.core.world import World
from mse_cli.models.age_structured.fitting import fit_segmented, misfit

pytestmark = pytest.mark.filterwarnings("ignore::mse_cli.errors.InputWarning")


def assessed(source=TUTORIAL / "taf", **changes):
    model = {"type": "age_structured", "assessment": str(source), **changes}
    return small_stock({"model": None, **{f"model.{key}": x for key, x in model.items()}})


@given(st.integers(0, 10_000))
def test_no_breakpoint_fits_better_than_the_exact_one(seed):
    ssb, recruits = np.random.default_rng(seed).lognormal(size=(2, 1, 12))
    best = misfit(fit_segmented(ssb, recruits), ssb, recruits).item()
    for b in np.geomspace(ssb.min(), ssb.max(), 300):
        assert np.log(recruits / np.minimum(ssb, b)).var() >= best - 1e-12


@pytest.mark.parametrize("stock", ["ple4", "cod_ns_2013"])
def test_the_segmented_fit_is_the_reference_one(data, stock):
    (row,) = csv.DictReader((data / "ices" / stock / "segreg_exact.csv").read_text().splitlines())
    found = quantities(assessed(data / "ices" / stock))
    assert found["recruitment"] == pytest.approx([float(row["a"]), float(row["b"])], rel=1e-5)
    assert found["recruitment_sd"] == pytest.approx(float(row["sigma"]), rel=1e-5)


def deviations(residuals, **more):
    config = assessed(recruitment={"residuals": residuals, **more})
    run = simulate(config, {"replicates": 400, "years": 30})
    return np.log(run["recruits"][:, 1:, 0] / run["expected_recruits"][:, :-1, 0]), quantities(
        config
    )


@pytest.mark.parametrize("residuals", ["normal", "resampled"])
def test_noise_from_the_fit_has_its_spread(residuals):
    found, fit = deviations(residuals)
    assert found[:, 5:].std() == pytest.approx(fit["recruitment_sd"], rel=0.03)
    assert abs(found.mean()) < 0.02
    assert (len(np.unique(found.round(8))) == 29) == (residuals == "resampled")


def test_blocks_of_residuals_follow_each_other_as_in_the_past():
    found, _ = deviations("resampled", block_years=100)
    pairs = np.stack([found[:, :-1], found[:, 1:]], axis=-1).reshape(-1, 2)
    assert len(np.unique(pairs.round(8), axis=0)) == 29


def test_each_replicate_has_its_own_bootstrap_whatever_the_batch():
    truth = first_case(assessed(recruitment={"bootstrap": True})).truth
    whole, part = (
        World(truth, 1, Streams(1, own)).dynamics.reference_points()["msy"]
        for own in (range(60), range(45, 60))
    )
    assert len(np.unique(whole)) == 60
    np.testing.assert_array_equal(whole[45:], part)


def test_resampled_weights_are_those_of_the_chosen_years(data):
    folder = data / "ices" / "ple4"
    table = np.genfromtxt(folder / "stock.csv", delimiter=",", names=True)
    weights = table["stock_wt"].reshape(-1, 10)[-4:-1]
    run = simulate(assessed(folder, resample={"biology": [2014, 2016]}), {"replicates": 100})
    matches = np.isclose(run["numbers"][:, :-1] @ weights.T, run["biomass"], rtol=1e-9)
    assert (matches.sum(axis=-1) == 1).all()
    assert matches.mean(axis=(0, 1)) == pytest.approx([1 / 3] * 3, abs=0.05)


def test_recruits_of_a_stock_never_fished_come_from_its_own_spawners():
    config = assessed(recruitment={"steepness": 0.5, "unfished_ssb": 3e5, "lag": 3})
    world = World(
        first_case(config, only(own={"type": "no_fishing"})).truth, 5, Streams(1, range(1))
    )
    assert (world.never_fished().start.state["spawners"] > 2 * world.start.state["spawners"]).all()


@pytest.mark.parametrize("kind", ["ricker", "beverton_holt"])
def test_a_smooth_curve_that_the_data_determine_is_kept(kind):
    assert (quantities(assessed(recruitment={"type": kind}))["recruitment"] > 0).all()
