import numpy as np
import pytest
from support import (
    CONFIGS,
    KRILL,
    SCENARIOS,
    SCOTIA_SEA,
    experiment,
    extending,
    first_case,
    mse,
    only,
    rows,
    sets,
    simulate,
    small_stock,
    write,
)

BLOCK = """condition:
  table: past.csv
  fishing: catches.csv
  parameters: {model.growth_rate.*: [0.1, 1], model.predator_mortality: {}}
"""


def simulated_past():
    truth = {"model.growth_rate": [0.47, 0.41], "model.predator_mortality": 0.06}
    fishing = only(own={"type": "fixed_catch", "catch": [400, 300]})
    run = simulate(KRILL, truth | fishing | {"uncertainty": None, "replicates": 1, "years": 15})
    lines = [
        f"{year},{variable},area_{area + 1},{run[variable][0, year, area]}"
        for variable in ("prey_biomass", "predator_biomass")
        for year in range(1, 16)
        for area in (0, 1)
    ]
    write("past.csv", "\n".join(["year,variable,element,value", *lines]))
    catches = [f"{year},400,300" for year in range(15)]
    write("catches.csv", "\n".join(["year,catch.area_1,catch.area_2", *catches]))


def test_known_parameters_are_recovered_and_written_as_a_scenario():
    simulated_past()
    mse("condition", extending(KRILL, BLOCK), "-o", "fits/out.h5")
    model = experiment("fits/out_conditioned.yaml").config.model
    assert model.growth_rate + model.predator_mortality == pytest.approx([0.47, 0.41, 0.06, 0.06])
    np.testing.assert_allclose(
        [float(r["ratio_from_1%_above"]) for r in rows("report", "fits/out.h5")], 1
    )
    mse("run", "fits/out_conditioned.yaml", "--replicates", 5)


def test_an_estimate_on_its_bound_is_marked():
    simulated_past()
    mse(
        "condition",
        extending(KRILL, BLOCK.replace("[0.1, 1]", "[0.44, 1]")),
        *sets("model.growth_rate=0.5"),
    )
    assert [row["on_bound"] for row in rows("report")] == ["False", "True", "False"]


def test_the_published_parameters_are_brought_to_the_calendar(data):
    published = sets(f"model.parameters={data / 'kpfm2' / 'mlt.txt'}")
    mse("condition", CONFIGS / "scotia_sea.yaml", *published, "--workers", 1)
    fit = rows("report", "--table", "fit")
    errors = [np.log(float(row["after"]) / float(row["target"])) for row in fit]
    assert np.sqrt(np.mean(np.square(errors))) <= 0.15
    in_range = [row["in_range"] for row in rows("report", "--table", "groups")]
    assert len(in_range) == 19
    assert in_range.count("yes") >= 16


def test_the_shipped_scenario_is_the_conditioned_one():
    from mse_cli.studies.conditioning.fit import Fit

    fit = Fit.of(experiment(SCENARIOS / "scotia_sea_start.yaml"))
    conditioned = fit.overrides(fit.solve()["positions"])
    again = experiment(SCENARIOS / "scotia_sea_start.yaml").variant(conditioned).config.fishery
    shipped = experiment(SCOTIA_SEA).config.fishery
    np.testing.assert_allclose(
        *(x.quiet_start.state["predators"] for x in (again, shipped)), rtol=1e-3
    )


def test_a_stock_is_fitted_without_its_noise_to_targets_within_its_history():
    truth = first_case(small_stock()).truth.quiet_start.past["ssb"]
    targets = {"ssb": {"variable": "ssb", "values": {3: truth[3].item(), 9: truth[9].item()}}}
    block = {"parameters": {"model.recruitment.unfished_ssb": [1e3, 1e5]}, "calendar": targets}
    changes = {"model.recruitment.unfished_ssb": 7000, "model.history.recruitment_sd": 0.5}
    mse("condition", small_stock(changes | {"condition": block}), "-o", "fit.h5")
    (row,) = rows("report", "fit.h5", "--table", "estimates")
    assert float(row["estimate"]) == pytest.approx(10_000, rel=1e-5)
