import numpy as np
import pytest
from support import DEPENSATION, KRILL, estimates, extending, mse, rows, sets

from mse_cli.studies.sensitivity.global_indices import Design

SETTLED = """years: 150
model: {steps_per_year: 1, integration_step: 0.25}
procedures: {optimal: null, own: {type: fixed_effort, effort: 0.2}}
statistics:
  biomass: {type: mean, variable: biomass, years: [150, 150]}
sensitivity:
  parameters: {r: model.growth_rate, k: model.carrying_capacity, q: model.catchability}
"""


def test_local_responses_match_the_analytic_derivatives():
    mse("sensitivity", extending(DEPENSATION, SETTLED))
    # The stock settles at x = k/2 + root, with root^2 = k^2/4 - qEk/r.
    r, k, fishing = 0.0025, 200, 0.3 * 0.2
    root = np.sqrt(k**2 / 4 - fishing * k / r)
    by_log_r = fishing * k / r / (2 * root)
    by_log_k = k / 2 + (k**2 / 2 - fishing * k / r) / (2 * root)
    found = {row["parameter"]: float(row["value"]) for row in rows("report")}
    expected = {"r": 0.01 * by_log_r, "k": 0.01 * by_log_k, "q": -0.01 * by_log_r}
    assert found == pytest.approx(expected, rel=1e-3)


def test_responses_have_paired_errors_and_a_step_out_of_range_is_reported():
    text = """replicates: 40
statistics: {prey: {type: mean, variable: prey_biomass, total: true}}
sensitivity: {known: false, parameters: {r: model.growth_rate, floor: model.capacity_floor}}
"""
    config = extending(KRILL, text)
    printed = mse("sensitivity", config, *sets("model.capacity_floor=1")).stdout
    assert "floor leaves its valid range 1% above" in printed
    response = rows("report")[0]
    alone = estimates(config, {"model.capacity_floor": 1})["base", "fixed", "prey"].std_error
    assert 0 < float(response["std_error"]) < alone.item() / 10


def test_sobol_indices_match_those_of_the_ishigami_function():
    design = Design("sobol", dict.fromkeys("abc", (-np.pi, np.pi)), seed=1)
    points = design.sample(4096)
    a, b, c = points.T
    outputs = np.sin(a) + 7 * np.sin(b) ** 2 + 0.1 * c**4 * np.sin(a)
    exact = {"first_order": [0.3139, 0.4424, 0], "total": [0.5576, 0.4424, 0.2437]}
    for name, index, value, reach in design.analyse(points, outputs):
        assert abs(value - exact[index]["abc".index(name)]) < min(reach, 0.02)


@pytest.mark.parametrize("method", ["morris", "sobol"])
def test_a_global_analysis_tells_what_matters_from_what_does_not(method):
    text = f"""years: 5
replicates: 1
statistics: {{prey: {{type: mean, variable: prey_biomass, total: true}}}}
sensitivity:
  method: {method}
  samples: 8
  known: false
  parameters: {{model.mortality: [0.1, 0.3], model.predator_mortality: [0.04, 0.06]}}
"""
    mse("sensitivity", extending(KRILL, text))
    matters, idle = (float(row["value"]) for row in rows("report")[:2])
    assert matters > 0.5
    assert idle == 0


def test_a_range_scan_equals_a_sweep():
    small = ["--replicates", 10, *sets("years=5")]
    scan = "sensitivity={method: range, parameters: {model.source_biomass: {values: [9e3, 11e3]}}}"
    mse("sensitivity", KRILL, *small, *sets(scan), "-o", "scan.h5")
    mse("sweep", KRILL, *small, "--over", "model.source_biomass=9e3,11e3", "-o", "sweep.h5")
    assert rows("report", "scan.h5") == rows("report", "sweep.h5")
