import csv
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import (
    CONFIGS,
    SCOTIA_SEA,
    estimates,
    experiment,
    only,
    quantities,
    read_rows,
    simulate,
    write,
)

from mse_cli.errors import InputError

PROTOCOL = CONFIGS / "scotia_sea.yaml"
SMALL = Path(__file__).with_name("two_units.txt")
OPTIONS = {1: "catch", 2: "demand", 3: "stock", 4: "stock_less_demand"}
QUIET = {"uncertainty": None, "replicates": 1, "condition": None}


def from_file(path, **changes):
    return QUIET | {"model.parameters": str(path)} | changes


def allocation(option):
    return {"type": "allocation", "by": OPTIONS[option], "harvest_rate": 0.093, "fishing_years": 20}


def assert_follows(run, path):
    lines = list(csv.reader(path.read_text().splitlines()))[1:]
    for variable in dict.fromkeys(line[0] for line in lines):
        expected = np.array([line[2:] for line in lines if line[0] == variable], dtype=float)
        np.testing.assert_allclose(run[variable][0], expected, rtol=1e-8, err_msg=variable)


@pytest.mark.parametrize("name", ["mlt", "nst", "edited"])
def test_trajectories_match_the_r_model(name, data):
    folder = data / "kpfm2"
    changes = from_file(folder / f"{name}.txt")
    history = changes | {"model.history_years": 0, "years": 38} | only(own={"type": "no_fishing"})
    assert_follows(simulate(SCOTIA_SEA, history), folder / f"{name}_history.csv")
    for option in OPTIONS:
        run = simulate(SCOTIA_SEA, changes | only(own=allocation(option)))
        assert_follows(run, folder / f"{name}_option{option}.csv")


def test_risks_match_the_r_model_within_monte_carlo_error(data):
    changes = {"model.parameters": str(data / "kpfm2" / "mlt.txt"), "replicates": 500}
    for taxon in ("seals", "penguins", "whales", "fish"):
        for name, year in (("health", 20), ("resilience", 40)):
            ratio = {"variable": taxon, "relative_to": "unfished", "years": [year, year]}
            changes[f"statistics.{name}_{taxon}"] = {"type": "mean", **ratio}
    changes |= {"statistics.health.by": "group", "statistics.resilience.by": "group"}
    found, seen, scores = estimates(PROTOCOL, changes), {}, []
    lines = list(csv.DictReader((data / "kpfm2" / "mlt_risks.csv").read_text().splitlines()))
    order = ["", "seals", "penguins", "whales", "fish"]
    for line in sorted(lines, key=lambda line: order.index(line["taxon"])):
        procedure, statistic = OPTIONS[int(line["option"])], line["statistic"]

        def next_element(name, procedure=procedure):
            seen[procedure, name] = seen.get((procedure, name), -1) + 1
            return found["base", procedure, name].at(seen[procedure, name])

        ours, theirs = next_element(statistic), float(line["value"])
        if statistic != "services":
            pooled = (ours[0] + theirs) / 2
            assert abs(ours[0] - theirs) <= 4 * np.sqrt(2 * pooled * (1 - pooled) / 500), line
        if line["mean_ratio"]:
            mean, error = next_element(f"{statistic}_{line['taxon']}") if line["taxon"] else ours
            spread = np.hypot(error, float(line["sd_ratio"]) / np.sqrt(500))
            # The file gives five digits.
            scores.append(abs(mean - float(line["mean_ratio"])) / (spread + 5e-5))
    assert len(scores) == 207
    assert max(scores) < 4


@pytest.mark.parametrize(
    ("name", "movement", "expected"),
    [
        ("mlt", 0.5, "0.425 1.086 0.694 0.177 0.905 0.729 0.854 1.390 0 1.876 1.215 1.741"),
        ("nlt", 1, "1.730 0.357 0.107 0.161 0.214 0.228 0.215 0.723 2.390 0.066 0.088 0.260"),
    ],
)
def test_balancing_matches_a_separate_implementation(name, movement, expected, data):
    model = {"balance": True, "movement_multiplier": movement}
    found = quantities(SCOTIA_SEA, from_file(data / "kpfm2" / f"{name}.txt", model=model))
    np.testing.assert_allclose(
        found["max_recruits"][:12] / 1e13, np.array(expected.split(), float), atol=5e-4
    )


def in_yaml(**parameters):
    write("model.yaml", "years: 5\nreplicates: 1\nprocedures: {none: {type: no_fishing}}")
    return {"model": {"type": "kpfm", "parameters": parameters}}


@given(st.lists(st.floats(0, 5), min_size=6, max_size=6))
def test_movement_conserves_krill(rates):
    units = {
        name: {
            "area": 1e10,
            "krill_density": 10 * (index + 1),
            "max_recruits": 0,
            "movement": dict(zip("abc".replace(name, ""), rates[2 * index :], strict=False)),
        }
        for index, name in enumerate("abc")
    }
    totals = simulate("model.yaml", in_yaml(units=units))["krill"].sum(axis=2)
    np.testing.assert_allclose(totals, totals[0, 0], rtol=2e-9)  # the model's least mortality


def test_a_balanced_model_with_one_season_is_steady_in_its_first_year():
    unit = {"area": 1e10, "krill_density": 50, "max_recruits": 0, "krill_mortality": 0.1}
    group = {"recruitment_age": 3, "numbers": 1e5, "mortality": 0.1, "recruits_per_adult": 0.3}
    group |= {"peak_adults": 2e5, "peak_recruits": 2e4, "max_consumption": 1e6}
    group |= {"half_saturation": 20, "feeding": {"a": 0.7, "b": 0.3}}
    changes = in_yaml(
        seasons=1,
        units={
            "a": unit | {"movement": {"b": 0.2, "out": 0.1}},
            "b": unit | {"movement": {"out": 0.4}},
        },
        boundary_areas={"out": {"area": 1e11, "krill": 1e13, "movement": {"a": 0.01}}},
        predators={"petrels": {"a": group}},
    )
    krill = simulate("model.yaml", changes | {"model.balance": True})["krill"][0]
    np.testing.assert_allclose(krill[1], krill[0], rtol=1e-6)


def parameters_in(path):
    return experiment(SCOTIA_SEA, from_file(path)).resolved["model"]


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\t\t\r\n").encode(),
        lambda text: text.replace("\t", ",").encode("utf-8-sig"),
        lambda text: text.replace("\t", ";").replace("0.", "0,").replace("1.5", "1,5").encode(),
        lambda text: text.replace("THRESHOLD", "THESHOLD").encode("utf-16"),
    ],
)
def test_a_file_is_the_same_as_excel_saves_it(save):
    Path("saved.csv").write_bytes(save(SMALL.read_text()))
    assert parameters_in("saved.csv") == parameters_in(SMALL)


def test_a_file_loads_into_the_parameters_that_yaml_gives():
    loaded = parameters_in(SMALL)["parameters"]
    assert loaded["predators"]["seals"]["South"]["feeding"][1] == {
        "North": 0.25,
        "South": 0.25,
        "Ocean": 0.5,
    }
    as_yaml = simulate("model.yaml", in_yaml(**loaded))
    changes = (
        from_file(SMALL, years=5) | {"model.history_years": None} | only(own={"type": "no_fishing"})
    )
    np.testing.assert_array_equal(as_yaml["seals"], simulate(SCOTIA_SEA, changes)["seals"])
    path = "model.parameters.predators.seals.South.mortality.1"
    assert (
        simulate(SCOTIA_SEA, changes | {path: 0.5})["seals"][0, -1, 1] < as_yaml["seals"][0, -1, 1]
    )


def test_every_truncation_is_refused():
    lines = SMALL.read_text().strip().split("\n")
    for count in range(1, len(lines)):
        with pytest.raises(InputError, match=r"cut\.txt"):
            parameters_in(write("cut.txt", "\n".join(lines[:count])))


@pytest.mark.parametrize(
    ("old", "new", "place"),
    [
        ("5000\tNA\t0.12", "5000\tNA\t-0.12", ":21: block SEALS"),
        ("2\t1\t2\t2\t2\t1", "3\t1\t2\t2\t2\t1", ":9: block SSMU.INFO"),
        ("0.9\t0.9\t0.9", "0.9\tlots\t0.9", ":53: block AVAILABLE.FRACTION"),
    ],
)
def test_a_mistake_is_refused_with_its_block_and_line(old, new, place):
    with pytest.raises(InputError, match=place):
        parameters_in(write("bad.txt", SMALL.read_text().replace(old, new)))


def test_demand_is_assessed_in_the_first_season():
    changes = from_file(SMALL) | {"model.history_years": 0}
    winter = quantities(SCOTIA_SEA, changes | {"model.parameters.first_season": 2})
    # In winter the seals feed a quarter in the south, a quarter in the north and half outside.
    density = 0.25 * 80 + 0.25 * 60 + 0.5 * 2e13 * 0.5 / 5e11
    tonnes = 0.25 * 5000 * 2e6 * density / (25 + density) * 0.5 / 1e6
    assert winter["assessed_demand"][1] == pytest.approx(tonnes)


def later_study(data, procedure, thresholds=15, **changes):
    changes = from_file(data / "kpfm2" / "mlt.txt", years=30) | changes
    if thresholds:
        changes["model.parameters.units.*.threshold_density"] = thresholds
    return simulate(
        SCOTIA_SEA, changes | only(own={"type": "allocation", "harvest_rate": 0.093, **procedure})
    )


@pytest.mark.parametrize(
    ("name", "procedure", "thresholds"),
    [
        ("threshold", {"by": "stock"}, 25),
        ("feedback_krill", {"by": "stock", "reassess_every": 5}, 15),
        ("feedback_penguins", {"by": "predator_trend", "reassess_every": 5}, 15),
    ],
)
def test_feedback_follows_the_r_model(name, procedure, thresholds, data):
    assert_follows(later_study(data, procedure, thresholds), data / "kpfm2" / f"mlt_{name}.csv")


@pytest.mark.parametrize(
    ("name", "rule"),
    [
        ("open", "none"),
        ("local", "same_unit"),
        ("subarea", "subarea"),
        ("past_catch", "past_catch"),
    ],
)
def test_closed_areas_follow_the_r_model(name, rule, data):
    split = {"model.closed_areas": str(data / "kpfm2" / "split.csv")}
    run = later_study(data, {"by": "catch", "displaced": rule}, **split)
    assert_follows(run, data / "kpfm2" / f"mlt_split_{name}.csv")


def test_warming_follows_the_r_model(data):
    growth = {"model.growth_potential": str(data / "kpfm2" / "growth_rcp85.csv")}
    run = later_study(data, {"by": "catch"}, 0, years=93, **growth)
    assert_follows(run, data / "kpfm2" / "mlt_rcp85.csv")
    with pytest.raises(InputError, match="covers 186 steps, but 94 years have 188"):
        later_study(data, {"by": "catch"}, 0, years=94, **growth)


def test_pulses_follow_the_r_model(data):
    pulses = {"model.parameters.units.*.catch_by_season": [0, 0]}
    for unit, step in (("APPA", 0), ("SOPA", 2), ("SGPA", 5)):
        pulses[f"model.parameters.units.{unit}.catch_by_season"] = np.eye(6)[step].tolist()
    run = later_study(data, {"shares": [1] * 15, "multiplier": 15}, 0, **pulses)
    assert_follows(run, data / "kpfm2" / "mlt_option6.csv")


def test_values_that_change_after_the_history_follow_the_r_model(data):
    given, later = parameters_in(data / "kpfm2" / "mlt.txt")["parameters"], {}
    names = [*given["units"], *given["boundary_areas"]]
    for row in read_rows(data / "kpfm2" / "klein2018_changes.csv"):
        values = {
            name: float(x) for name, x in zip(names, list(row.values())[4:], strict=True) if x
        }
        if row["quantity"] == "feeding":
            later[f"predators.{row['taxon']}.{names[int(row['unit']) - 1]}.feeding.1"] = values
        else:
            season = f".{int(row['season']) - 1}" if row["season"] else ""
            later |= {f"units.{unit}.{row['quantity']}{season}": x for unit, x in values.items()}
    for taxon, unit in (("seals", 3), ("seals", 4), ("seals", 7), ("whales", 1)):
        summer, winter = given["predators"][taxon][names[unit - 1]]["max_consumption"]
        value = 0.867441 * winter if taxon == "seals" else 0.407784266 * summer
        later[f"predators.{taxon}.{names[unit - 1]}.max_consumption.1"] = value
    run = later_study(
        data, {"by": "catch", "harvest_rate": 0.01}, 0, model={"after_history": later}
    )
    assert_follows(run, data / "kpfm2" / "mlt_klein2018.csv")


def test_the_undisturbed_baseline_has_neither_fishing_nor_warming():
    cool = from_file(SMALL, years=4) | {"model.history_years": 2}
    warm = cool | {
        "model.growth_potential": {"columns": {"step": list(range(1, 9)), "default": [0.9] * 8}}
    }
    fishing = only(own={"type": "allocation", "by": "stock", "harvest_rate": 0.05})
    ratio = {"type": "mean", "variable": "krill_biomass", "relative_to": "undisturbed"}
    found = estimates(
        SCOTIA_SEA, warm | fishing | {"statistics.own": ratio | {"season": 2, "years": [4, 4]}}
    )
    ends = (
        simulate(SCOTIA_SEA, x)["krill_biomass"][0, -1]
        for x in (warm | fishing, cool | only(own={"type": "no_fishing"}))
    )
    np.testing.assert_allclose(found["base", "own", "own"].value, np.divide(*ends))
    np.testing.assert_allclose(
        simulate(SCOTIA_SEA, warm | fishing)["krill_weight"][0, -1], 0.5 * 0.9**8
    )


def test_statistics_add_up_the_parts_of_a_unit():
    changes = from_file(SMALL, years=4) | {"model.closed_areas.South.closed_area": 0.4}
    changes |= only(own={"type": "allocation", "by": "catch", "harvest_rate": 0.05})
    for name, keys in (("units", {}), ("parts", {"by_part": True})):
        changes[f"statistics.{name}"] = {"type": "mean", "variable": "krill", **keys}
    units, parts = (
        estimates(SCOTIA_SEA, changes)["base", "own", x].value for x in ("units", "parts")
    )
    np.testing.assert_allclose(units, [parts[0], parts[1] + parts[2]])
    assert not simulate(SCOTIA_SEA, changes)["catch"][..., 2].any()


def test_only_an_assessment_turns_an_allocation_into_numbers_again():
    growth = {"columns": {"step": list(range(1, 9)), "default": [0.9] * 8}}
    warm, own = (
        from_file(SMALL, years=4) | {"model.growth_potential": growth},
        {"by": "catch", "total_catch": 10},
    )
    plain, growing, renewed = (
        simulate(SCOTIA_SEA, warm | only(own={"type": "allocation", **own, **keys}))["catch"][0, -2]
        for keys in ({}, {"growth": 1e-9}, {"reassess_every": 3})
    )
    np.testing.assert_allclose(growing, plain, rtol=1e-7)
    np.testing.assert_allclose(renewed, plain / 0.9**5)
