from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from support import (
    CONFIGS,
    KRILL,
    KRILL_MPC,
    TURBOT,
    estimates,
    only,
    quantities,
    simulate,
    small_stock,
)

from mse_cli.core.estimates import difference
from mse_cli.core.statistic import Samples
from mse_cli.statistics._quantiles import pooled_quantiles

SMALL = {"replicates": 60, "years": 30, **only(own={"type": "lqr"})}


def measured(config=KRILL, changes=SMALL, **statistics):
    found = estimates(config, changes | {"statistics": statistics})
    return {key[2]: estimate for key, estimate in found.items()}


@pytest.mark.parametrize("base", [None, "initial", "unfished"])
def test_the_four_risks(base):
    biomass = simulate(KRILL, SMALL)["predator_biomass"]
    unfished = simulate(KRILL, SMALL | only(own={"type": "no_fishing"}))["predator_biomass"]
    factor, level = {None: (31, 1), "initial": (0.7, 45), "unfished": (0.7, unfished)}[base]
    below = (biomass < factor * level)[:, 11:26]
    risk = {"type": "risk", "variable": "predator_biomass", "below": factor, "years": [11, 25]}
    expected = {
        "share_of_years": below.mean(axis=(0, 1)),
        "worst_year": below.mean(axis=0).max(axis=0),
        "ever": below.any(axis=1).mean(axis=0),
        "final_year": below[:, -1].mean(axis=0),
    }
    found = measured(**{over: risk | {"over": over, "relative_to": base} for over in expected})
    for over, values in expected.items():
        np.testing.assert_allclose(found[over].value, values, err_msg=over)
    first, third, second = (found[over].value for over in list(expected)[:3])
    assert first.any()
    assert ((first <= third) & (third <= second)).all()


def test_mean_sd_quantile_and_aav():
    catch = simulate(KRILL, SMALL)["catch"]
    found = measured(
        mean={"type": "mean", "variable": "catch", "total": True},
        sd={"type": "sd", "variable": "catch"},
        low={"type": "quantile", "variable": "catch", "probability": 0.3, "years": [5, 9]},
        aav={"type": "aav"},
    )
    means = catch.sum(axis=2).mean(axis=1)
    assert found["mean"].at(0) == pytest.approx((means.mean(), means.std(ddof=1) / np.sqrt(60)))
    np.testing.assert_allclose(found["sd"].value, np.sqrt(catch.var(axis=1).mean(axis=0)))
    np.testing.assert_allclose(found["low"].value, np.quantile(catch[:, 4:9], 0.3, axis=(0, 1)))
    assert (catch == 0).any()

    def change(before, after):
        return abs(after - before) / before if before else float(after > 0)

    changes = np.vectorize(change)(catch[:, :-1], catch[:, 1:])
    np.testing.assert_allclose(found["aav"].value, changes.mean(axis=(0, 1)))


def test_standard_errors_are_the_spread_between_seeds():
    series = {"variable": "prey_biomass", "elements": ["area_1"]}
    statistics = {
        "risk": {"type": "risk", "below": 4500, "over": "final_year", **series},
        "sd": {"type": "sd", **series},
        "quantile": {"type": "quantile", "probability": 0.2, **series},
    }
    changes = {"replicates": 100, "years": 15}
    runs = [measured(KRILL, changes | {"seed": seed}, **statistics) for seed in range(80)]
    for name in statistics:
        values, errors = np.transpose([run[name].at(0) for run in runs])
        # The sd of 80 values is itself uncertain by 8%.
        assert values.std(ddof=1) == pytest.approx(errors.mean(), rel=0.25), name


def test_a_paired_difference_has_the_error_of_the_pairs():
    small = {"replicates": 50, "years": 20, "procedures.mpc": None}
    found = estimates(KRILL_MPC, small)
    catches = [simulate(KRILL_MPC, small, x)["catch"].mean(axis=1) for x in ("linear", "fixed")]
    paired = difference(*(found["base", x, "mean_catch"] for x in ("linear", "fixed")))
    np.testing.assert_allclose(
        paired.std_error, np.subtract(*catches).std(axis=0, ddof=1) / 50**0.5
    )


class _InBlocks(Samples):
    def __iter__(self):
        return (self.read(slice(row, row + 2)) for row in range(0, self.replicates, 2))


@given(arrays(float, (5, 2, 3), elements=st.floats(-1e6, 1e6)), st.floats(0, 1))
def test_streamed_quantiles_equal_numpys(values, level):
    found = pooled_quantiles(_InBlocks(values.__getitem__, values.shape), np.full((1, 2), level))
    np.testing.assert_allclose(found[0], np.quantile(values, level, axis=(0, 2)), atol=1e-8)


def test_the_utilities():
    changes = {"replicates": 20}
    run = {name: values[..., 0] for name, values in simulate(TURBOT, changes).items()}
    points = {name: values[0] for name, values in quantities(TURBOT).items()}
    green = (run["ssb"] > points["ssb_msy"]) & (run["fishing_mortality"] < points["f_msy"])
    floored, ssb = np.maximum(run["catch"], 0.1 * points["msy"]), run["ssb"].min(axis=1)
    expected = {
        "kobe": green.mean(),
        "kobe_biomass": (run["ssb"] > points["ssb_msy"]).mean(),
        "kobe_after_first": (np.maximum(green.sum(axis=1) - 1, 0) / 45).mean(),
        "relative_yield": run["catch"].mean() / points["msy"],
        "yield_stability": 1 - (abs(np.diff(floored)) / floored[:, :-1]).mean(),
        "recruitment_safety": (3.2 * ssb / (200 + 3 * ssb)).mean(),
    }
    found = measured(TURBOT, changes, **{name: {"type": name} for name in expected})
    assert {name: found[name].value.item() for name in expected} == pytest.approx(expected)


def test_a_reference_set_is_weighted_and_has_a_worst_case():
    changes = {"replicates": 30, "years": 20, **only(own={"type": "lqr"})}
    changes["statistics.low"] = {"type": "quantile", "variable": "prey_biomass", "probability": 0.1}
    found = estimates(CONFIGS / "krill_robustness.yaml", changes)
    weights = {
        "base": 1,
        "slow_growth": 0.5,
        "fast_growth": 0.5,
        "noisy_surveys": 1,
        "late_surveys": 1,
    }
    for name, worst in (("predator_risk", np.max), ("mean_catch", np.min)):
        values = np.array([found[scenario, "own", name].value for scenario in weights])
        np.testing.assert_allclose(
            found["weighted", "own", name].value, [*weights.values()] @ values / 4
        )
        np.testing.assert_array_equal(found["worst_case", "own", name].value, worst(values, axis=0))
    lows = [found[scenario, "own", "low"].value for scenario in weights]
    mixed = found["weighted", "own", "low"].value
    assert ((np.min(lows, axis=0) < mixed) & (mixed < np.max(lows, axis=0))).all()


def test_a_steady_catch_is_discounted_as_an_annuity():
    own = {"type": "discounted_revenue", "variable": "catch", "discount_rate": 0.1, "years": [3, 8]}
    config = small_stock(
        {"statistics.x": own, "procedures.own": {"type": "fixed_catch", "catch": 50}}
    )
    expected = 50 * (np.exp(-0.1 * 2) - np.exp(-0.1 * 8)) / 0.1
    assert estimates(config)["base", "own", "x"].value == pytest.approx(expected)


def test_the_lowest_value_the_cycles_the_rebuilding_and_the_closures():
    rule = {"type": "hockey_stick", "limit": 2400, "trigger": 4000, "management_interval": 3}
    statistics = {
        "lowest": {"type": "lowest", "variable": "ssb"},
        "change": {"type": "cycle_change", "years": [4, 15]},
        "time": {"type": "rebuilding_time", "variable": "ssb", "above": 5000},
        "closed": {"type": "closure"},
    }
    noise = {"replicates": 30, "years": 15, "uncertainty.process.recruitment.sd": 0.6}
    config = small_stock(only(own=rule) | noise | {"statistics": statistics})
    found = {name: own.value[0] for (_, _, name), own in estimates(config).items()}
    ssb, advice = (simulate(config)[name][..., 0] for name in ("ssb", "advice"))
    cycles = [(a, b) for row in advice[:, 3::3] for a, b in pairwise(row)]
    assert 0 < found["closed"] == pytest.approx((advice == 0).mean())
    assert found["lowest"] == pytest.approx(ssb.min(axis=1).mean())
    assert found["change"] == pytest.approx(
        np.mean([abs(b / a - 1) if a else b > 0 for a, b in cycles])
    )
    assert found["time"] == pytest.approx(
        np.mean([[*(row >= 5000), True].index(True) for row in ssb])
    )
