import numpy as np
import pytest
from support import CONFIGS, KRILL, KRILL_MPC, mse, rows, sets

SMALL = ["--replicates", 20, *sets("years=10")]
PROBABILITY = "procedures.mpc.constraint_probability"


def test_each_point_equals_a_run_with_its_values():
    over = [
        "--over",
        "model.mortality.0=0.1:0.2:0.05",
        "--over",
        "procedures.fixed.multiplier=1,0.5",
    ]
    mse("sweep", KRILL, *SMALL, *over, "-o", "sweep.h5")
    mse("run", KRILL, *SMALL, *sets("model.mortality.0=0.15", "procedures.fixed.multiplier=0.5"))
    swept, single = rows("report", "sweep.h5"), rows("report")
    points = [
        (row.pop("model.mortality.0"), row.pop("procedures.fixed.multiplier")) for row in swept
    ]
    assert len(set(points)) == 6
    assert [row for row, at in zip(swept, points, strict=True) if at == ("0.15", "0.5")] == single


def test_an_infeasible_point_is_reported_and_the_sweep_goes_on():
    config, coarse = CONFIGS / "krill_constraint_sweep.yaml", "procedures.mpc.feasible_set_points=6"
    printed = mse(
        "sweep", config, *SMALL, *sets(coarse), "--over", f"{PROBABILITY}=0.999,0.9"
    ).stdout
    assert "mpc is infeasible" in printed
    found = {(r[PROBABILITY], r["statistic"], r["element"]): r["value"] for r in rows("report")}
    assert ("0.999", "infeasible", "") in found
    assert float(found["0.9", "promised_catch", ""]) == pytest.approx(1344.7, abs=0.5)
    risks = [float(found["0.9", "promised_risk", area]) for area in ("area_1", "area_2")]
    np.testing.assert_allclose(risks, 0.1, atol=1e-4)


def test_every_point_is_validated_before_any_runs(tmp_path):
    message = mse("sweep", KRILL_MPC, "--over", f"{PROBABILITY}=0.9,1.5,2", code=2).stderr
    assert "not 1.5" in message
    assert "not 2" in message
    assert not list(tmp_path.iterdir())
