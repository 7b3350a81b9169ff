"""ICES's advice rule, its shortcut assessment, and its reference points."""

import numpy as np
import pytest
from support import (
    advised,
    mse,
    only,
    quantities,
    read_rows,
    rows,
    said,
    simulate,
    small_stock,
    write,
)

NOISY = {"replicates": 20, "years": 15, "uncertainty.process.recruitment.sd": 0.5}


def run(changes=None, **keys):
    own = {"type": "ices_advice", "f_target": 0.2, **keys}
    return simulate(small_stock((changes or {}) | only(own=own)))


def test_the_forecast_is_that_of_flr(data):
    model = {
        "type": "age_structured",
        "assessment": str(data / "ices" / "ple4"),
        "mean_f_ages": [2, 6],
    }
    for case in read_rows(data / "ices" / "ple4" / "forecast.csv"):
        own = {
            "type": "ices_advice",
            "f_target": float(case["Ftarget"]),
            "b_trigger": float(case["Btrigger"]),
        }
        own |= {"intermediate_year": {"fsq": "status_quo"}.get(case["intermediate"], "tac")}
        own |= {
            "max_increase": 0.25,
            "max_decrease": 0.2,
            "assessment": {"type": "shortcut", "sd": 0.3},
        }
        config = {
            "model": model,
            "agreed_catches": [float(case["previous_tac"])],
            "procedures": {"own": own},
        }
        found = advised(config)
        assert found["year"] == 2019
        for column in list(case)[5:]:
            ours = found[{"tac_constrained": "advice"}.get(column, column.lower())]
            assert ours == pytest.approx(float(case[column]), rel=2e-6), column


@pytest.mark.parametrize(
    "changes",
    [{}, {"model.spawning_time": [0.3, 0.5]}, {"model.morphs": {"f": {}, "m": {"maturity": 0}}}],
)
def test_with_no_lag_or_error_the_true_f_follows_the_rule(changes):
    found = run(NOISY | changes, b_trigger=3000, assessment={"type": "shortcut", "lag": 0})
    np.testing.assert_allclose(
        found["fishing_mortality"], 0.2 * np.minimum(found["ssb"] / 3000, 1), rtol=1e-7
    )
    assert (found["ssb"] < 3000).mean() > 0


def test_only_unforeseen_recruits_spoil_a_forecast_through_the_intermediate_year():
    steady = {"model.recruitment.steepness": 1}
    np.testing.assert_allclose(
        run(steady, intermediate_year="tac")["fishing_mortality"], 0.2, rtol=1e-7
    )
    assert abs(run(steady)["fishing_mortality"][0, 1] - 0.2) > 1e-3  # status quo is then too high


def test_the_shortcuts_error_has_its_size_and_memory():
    shortcut = {"type": "shortcut", "sd": 0.3, "autocorrelation": 0.7, "bias": 1.2}
    found = run({"replicates": 600, "years": 20}, assessment=shortcut)
    errors = np.log(found.reported["estimated_stock"][:, 1:] / found["ssb"][:, :-1, 0])
    assert [errors.mean(), errors.std()] == pytest.approx([np.log(1.2), 0.3], abs=0.015)
    assert np.corrcoef(errors[:, 1:].ravel(), errors[:, :-1].ravel())[0, 1] == pytest.approx(
        0.7, abs=0.02
    )


def test_the_constraint_lifts_below_the_trigger():
    found = run(
        NOISY,
        b_trigger=2600,
        max_increase=0.05,
        max_decrease=0.05,
        assessment={"type": "shortcut", "lag": 0},
    )
    change, healthy = (
        abs(found["advice"][:, 1:] / found["advice"][:, :-1] - 1),
        found["ssb"][:, 1:] >= 2600,
    )
    assert change[healthy].max() == pytest.approx(0.05)
    assert change[~healthy].max() > 0.1


def test_banked_catch_is_taken_the_year_after():
    fixed = {"max_increase": 0, "max_decrease": 0, "initial_advice": 500}
    catch = run(transfers=[-0.1, 0.1], **fixed)["catch"].ravel()
    np.testing.assert_allclose(catch[:4], [450, 600, 400, 600])
    np.testing.assert_allclose(
        run(transfers=[-0.1], b_trigger=9000)["catch"], run(b_trigger=9000)["catch"]
    )


def test_escapement_leaves_its_spawners_or_closes():
    found = run(
        {"model.recruitment.steepness": 1}, f_target=1, b_escapement=4000, intermediate_year="tac"
    )
    assert found["catch"][0, 0] == 0
    np.testing.assert_allclose(found["ssb"][0, 3:], 4000, rtol=1e-6)


@pytest.mark.parametrize(("how", "f"), [("rebuild", 0), ("fixed", 0.05), ("floor", 0.05)])
def test_below_the_limit(how, f):
    found = run({"model.history.fishing": 0.6}, b_trigger=9000, b_limit=6000, below_limit=how)
    assert found["fishing_mortality"][0, 0, 0] == pytest.approx(f, abs=1e-6)


def points(config):
    mse("refpoints", config, "-o", "points.h5", "--force")
    return {
        row["quantity"]: (float(row["value"] or "nan"), float(row["std_error"] or "nan"))
        for row in rows("report", "points.h5")
    }


@pytest.mark.parametrize(
    ("stock", "file"),
    [
        ("ple4", "eqsim_points"),
        ("cod_ns_2013", "eqsim_points"),
        ("cod_ns_2013", "eqsim_timing_points"),
    ],
)
def test_the_reference_points_are_eqsims(data, stock, file):
    import json

    folder = data / "ices" / stock
    cases = {
        row.pop("run"): {k: float(x.replace("NA", "nan")) for k, x in row.items()}
        for row in read_rows(folder / f"{file}.csv")
    }
    own = cases["rule"]
    model = {
        "type": "age_structured",
        "assessment": str(folder),
        "mean_f_ages": [own["fbar_min"], own["fbar_max"]],
    }
    model["recruitment"] = {"slope": own["a"], "breakpoint": own["b"], "limit_sd": 3}
    model["resample"] = {
        key: [own[f"{key[:3]}_first"], own["last_year"]] for key in ("biology", "selectivity")
    }
    model |= {"spawning_time": [0.3, 0.4]} if "timing" in file else {}
    noise = {"sd": own["sigma"], "autocorrelation": own["rho"], "mean_one": False}
    config = {
        "replicates": 300,
        "model": model,
        "uncertainty": {"process": {"recruitment": noise}},
        "refpoints": {"ssb_cv": 0.2},
    }
    found = points(write("config.yaml", json.dumps(config)))
    expected = {"f_p05": own["F05"], "f_msy_lower": own["Flower"], "f_msy_upper": own["Fupper"]}
    if "plain" in cases:
        expected |= {"f_lim": cases["plain"]["F50"], "f_p05_without_trigger": cases["error"]["F05"]}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected, abs=0.01)
    assert found["f_msy"][0] == pytest.approx(own["Fmsy_landings"], abs=0.025)
    assert found["b_pa"][0] == pytest.approx(own["Bpa"], rel=1e-4)


def test_without_noise_the_points_are_the_equilibrium_ones_and_make_a_rule():
    block = {
        "b_limit": 1000,
        "f_cv": 0,
        "years": 150,
        "f_values": {"start": 0, "stop": 0.6, "step": 0.005},
    }
    config = small_stock({"refpoints": block})
    found = points(config)
    assert found["f_msy"][0] == pytest.approx(quantities(config)["f_msy"][0], abs=0.005)
    at_limit = simulate(
        config, {"years": 200} | only(own={"type": "constant_f", "f": found["f_lim"][0]})
    )
    assert at_limit["ssb"][0, -1] == pytest.approx(1000, rel=0.02)
    assert "msy_rule" in said("run", "points_refpoints.yaml")
    assert "range of F_MSY" in mse("report", "points.h5", "--format", "html").stdout


def test_the_errors_of_the_points_match_their_spread_over_seeds():
    block = {"b_limit": 1000, "years": 40, "kept_years": 20}
    found = [
        points(small_stock(NOISY | {"replicates": 50, "seed": seed, "refpoints": block}))
        for seed in range(16)
    ]
    for name in ("f_p05", "f_lim", "msy"):
        values, errors = np.transpose([own[name] for own in found])
        assert 0.6 < errors.mean() / values.std(ddof=1) < 1.6, name


def test_the_ends_of_the_msy_range_are_no_surer_than_their_grid():
    block = {"b_limit": 1000, "f_cv": 0, "years": 150}
    config = small_stock({"replicates": 2, "refpoints": block})
    found = points(config)
    most = max(float(row["f"]) for row in rows("report", "points.h5", "--table", "curves"))
    for name in ("f_msy_lower", "f_msy_upper_unconstrained"):
        assert found[name][1] == pytest.approx(most / 199 / np.sqrt(12)), name


def test_each_year_that_is_bridged_takes_its_own_tac():
    changes = {"agreed_catches": [1500, 200], "uncertainty": None}
    keys = {"intermediate_year": "tac", "assessment": {"type": "shortcut", "lag": 2}}
    # The forecast's recruits are a past mean, which moves F a little.
    np.testing.assert_allclose(run(changes, **keys)["fishing_mortality"][0, 2:], 0.2, rtol=0.03)


def test_a_fitted_assessment_holds_its_constraint_from_the_last_catch():
    changes = {
        "years": 1,
        "model.history": {"years": 15, "at_years": [14, 15], "fishing": [0.1, 0.3]},
    }
    held = {"max_increase": 0, "max_decrease": 0}
    fitted, known = (run(changes, assessment=x, **held) for x in ("catch_at_age", "shortcut"))
    assert fitted["advice"].item() == pytest.approx(known["advice"].item())


@pytest.mark.parametrize(
    ("changes", "keys", "words", "code"),
    [
        ({"model.fleets": {"a": {}, "b": {"bycatch_f": 0.1}}}, {}, "leaves out its bycatch", 0),
        ({"model.at_age.columns.selectivity": [0.1, 1, 1, 0.7, 0.4, 0.2]}, {}, "is domed", 0),
        ({}, {"transfers": [0.1], "limits": {"max": 9}}, "would undo", 2),
        ({"procedures.own.assessment.mean_f_ages": [1, 2]}, {}, "must be a number", 2),
    ],
)
def test_options_that_do_not_go_together_are_named(changes, keys, words, code):
    own = {"type": "ices_advice", "assessment": {"type": "catch_at_age"}, **keys}
    assert words in said("validate", small_stock(only(own=own) | changes), code=code)


@pytest.mark.parametrize(
    ("b_pa", "f_pa", "banks"),
    [(0.9, 0.01, True), (1.02, 0.2, True), (1.02, 0.01, False), (3, 0.2, False)],
)
def test_below_b_pa_banking_needs_a_low_f_and_a_recovery(b_pa, f_pa, banks):
    plain = run(f_target=0.05, assessment={"type": "shortcut", "lag": 0})
    now, after = plain["ssb"][0, :2, 0]
    assert 1.02 * now < after < 3 * now
    keys = {"transfers": [-0.1], "b_pa": b_pa * now, "f_pa": f_pa}
    found = run(f_target=0.05, assessment={"type": "shortcut", "lag": 0}, **keys)
    assert found["catch"][0, 0] == pytest.approx(plain["catch"][0, 0] * (0.9 if banks else 1))
