"""The presets of `empirical`, against DLMtool and cat3advice, and its other keys by hand."""

import json

import numpy as np
import pytest
from support import (
    TURBOT,
    advised,
    mse,
    only,
    read_rows,
    said,
    simulate,
    small_stock,
    write,
    write_rows,
)

from mse_cli.procedures.empirical.empirical.presets import PRESETS
from mse_cli.studies.advice import advise, load_for_advice


def rule(first_year=None, **keys):
    return {"first_year": first_year, "procedures": {"own": {"type": "empirical", **keys}}}


def advice_of(config, year):
    """As `mse advise`, without the time that its output takes."""
    experiment = load_for_advice(write("rule.yaml", json.dumps(config)), [], "data.csv", None)
    return advise(experiment, "data.csv", year=year).quantities[0].values.item()


def table(**columns):
    length = len(next(iter(columns.values())))
    records = [
        {"year": 2020 - length + i, **{k: x[i] for k, x in columns.items()}} for i in range(length)
    ]
    return write_rows("data.csv", records)


@pytest.mark.parametrize("stock", ["cobia", "mackerel", "cobia_shrinking"])
def test_the_presets_give_dlmtools_advice(data, stock):
    series = read_rows(data / "rules" / f"{stock}_series.csv")
    for case in read_rows(data / "rules" / f"{stock}_advice.csv"):
        last, given = int(case["last_year"]), {k: float(x) for k, x in case.items() if x}
        own = [
            row
            | {
                "biomass": case["biomass"],
                "advice": case["previous_advice"] * (int(row["year"]) == last),
            }
            for row in series
            if int(row["year"]) <= last
        ]
        write_rows("data.csv", own)
        assumed = ["natural_mortality", "fmsy_over_m", "bmsy_over_b0", "depletion"]
        for name in (name for name in given if name in PRESETS):
            needs = assumed if name.startswith(("DCAC", "Frat")) else []
            needs = {"GB_target": ["reference_index", "reference_catch"]}.get(name, needs)
            needs = ["reference_index"] if name.startswith("IT") else needs
            config = rule(
                int(case["history_end"]) + 1, preset=name, **{key: given[key] for key in needs}
            )
            found = advice_of(config, last + 1)
            tolerance = 1e-4 if needs is assumed else 1e-8
            assert found == pytest.approx(given[name], rel=tolerance, abs=1e-9), (name, last)


def test_the_category_3_presets_give_cat3advices(data):
    folder = data / "ices" / "ple7e"
    observations = read_rows(folder / "observations.csv")
    for case in read_rows(folder / "reference_advice.csv"):
        last = int(case["last_data_year"])
        own = [row for row in observations if int(row["year"]) <= last + 1]
        own[-1] = dict.fromkeys(own[-1], "") | {key: own[-1][key] for key in ("year", "advice")}
        write_rows("data.csv", own)
        trigger = {"trigger": 1.2} if case["trigger"] == "given" else {}
        for column, keys in {
            "rfb": {"reference_length": 344.25, "multiplier": 0.95, **trigger},
            "rb": trigger,
            "chr": {"reference_length": 330, **trigger}
            if last >= 2019
            else {"harvest_rate": float(case["harvest_rate"]), **trigger},
            "two_over_three": {},
            "two_over_three_buffer": {"buffer": 0.8},
        }.items():
            found = advised(rule(preset=column.removesuffix("_buffer"), **keys), "data.csv")
            assert found["year"] == int(case["advice_year"])
            assert found["advice"] == pytest.approx(float(case[column]), rel=1e-8), (column, last)


def test_a_tuned_chr_has_the_benchmarks_values(data):
    keys = {"years": 2, "rate_from": "past", "reference_years": [2003, 2023], "trigger_ratio": 3.7}
    found = advised(
        rule(2025, preset="chr", multiplier=0.66, **keys), data / "ices/ple7e/benchmark_2024.csv"
    )
    assert [found["recent_index"], found["trigger"], found["b"]] == pytest.approx(
        [0.7164368, 1.0372478, 0.6907094]
    )


@pytest.mark.parametrize(("combine", "expected"), [("arithmetic", 1.625), ("geometric", 2**0.5)])
def test_indices_are_scaled_and_combined(combine, expected):
    data = table(catch=[9] * 4, a=[10, 10, 10, 20], b=[4, "", 4, 2])
    keys = {"indices": {"a": 3, "b": 1}, "combine": combine, "reference_years": [2016, 2018]}
    assert advised(rule(2020, response="rate", harvest_rate=1, **keys), data)[
        "advice"
    ] == pytest.approx(expected)


@pytest.mark.parametrize(("last", "expected"), [(10.4, 100), (11, 110)])
def test_a_small_change_is_not_made(last, expected):
    data = table(catch=[100] * 4, index=[10, 10, 10, last])
    assert advised(rule(response="ratio", dead_band=5), data)["advice"] == pytest.approx(expected)


@pytest.mark.parametrize(("index", "factor"), [(0.4, 0.5), (0.9, 1), (1.3, 1.25), (3, 1.85)])
def test_the_swordfish_steps(index, factor):
    records = [
        {"year": year, "catch": 1e4, "index": 1 if year < 2020 else index}
        for year in range(2015, 2024)
    ]
    found = advised(rule(2024, preset="MCC11"), write_rows("data.csv", records))
    assert found["advice"] == pytest.approx(factor * 0.7562 * 12600)


def test_the_bluefin_rules_largest_cut_grows_as_the_index_falls():
    records = [
        {"year": year, "catch": 100, "index": 4 if year < 2020 else 3} for year in range(2015, 2024)
    ]
    assert advised(rule(2024, preset="BR"), write_rows("data.csv", records))[
        "advice"
    ] == pytest.approx(75)


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_runs_in_the_loop(preset):
    keys = {"natural_mortality": 0.2} if preset.startswith(("DCAC", "Frat")) else {}
    keys |= {"reference_catch": 80} if preset == "GB_target" else {}
    changes = only(own={"type": "empirical", "preset": preset, **keys})
    run = simulate(TURBOT, changes | {"replicates": 3, "years": 8, "first_year": 2025})
    assert np.isfinite(run["advice"]).all()


def test_the_ices_preset_is_the_rfb_rule_with_its_lag():
    lagged = {"replicates": 5, "years": 12, "uncertainty.observation.catch.lag": 1}
    expected = simulate(TURBOT, lagged | only(own={"type": "rfb"}))["advice"]
    prompt = {
        f"uncertainty.observation.{name}.lag": 0 for name in ("index", "mean_length", "catch")
    }
    found = simulate(TURBOT, lagged | prompt | only(own={"type": "empirical", "preset": "rfb"}))
    np.testing.assert_allclose(found["advice"], expected)


def test_a_new_observation_outside_the_simulated_range_is_flagged():
    changes = {
        "first_year": 2020,
        "replicates": 400,
        "uncertainty.observation.index": {"cv": 0.2, "lag": 1},
    }
    config = small_stock(changes | only(own={"type": "empirical", "preset": "CurC"}))
    mse("run", config, "-o", "run.h5")
    truth = simulate(config)["index"][0, :, 0]
    lines = [f"{year},700,{truth[0] * (2 if year == 2021 else 1)}" for year in range(2015, 2023)]
    arguments = write("data.csv", "\n".join(["year,catch,index", *lines])), "--results", "run.h5"
    found, sd = advised(config, *arguments), np.sqrt(np.log1p(0.04))
    assert [found["index_outside", str(year)] for year in (2020, 2021, 2022)] == [0, 1, 0]
    assert found["index_upper", "2022"] == pytest.approx(
        truth[2] * np.exp(1.96 * sd - sd**2 / 2), rel=0.07
    )
    assert "exceptional circumstances: index in 2021" in said("advise", config, *arguments)
