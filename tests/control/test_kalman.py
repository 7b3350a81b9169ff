import numpy as np
import pytest
from scipy.linalg import solve_discrete_are
from support import KRILL, mse, only, sets, simulate

from mse_cli.control.kalman import KalmanFilter, Sensor, Tracker
from mse_cli.control.linear import LinearModel
from mse_cli.core.data import Series

A, B = np.array([[0.9, 0.3], [0.0, 0.7]]), np.array([[1.0], [0.5]])
W, H, NOISE = np.diag([0.2, 0.5]), np.array([[1.0, 0.0]]), 0.8


def design(lag=0, every=1):
    model = LinearModel(np.zeros(2), np.zeros(1), A, B, W, {}, {})
    sensor = Sensor("y", np.array([0]), np.zeros(1), H, np.ones(1), np.array([NOISE]), lag, every)
    return KalmanFilter(model, (sensor,), 1, np.zeros(2), np.eye(2))


@pytest.mark.parametrize(("lag", "every"), [(0, 1), (2, 1), (1, 3)])
def test_the_covariance_is_that_of_the_errors_made(lag, every):
    generator, count = np.random.default_rng(0), 20_000
    tracker, x, u = (
        Tracker(design(lag, every)),
        generator.normal(size=(count, 2)),
        np.zeros((count, 1)),
    )

    def survey():
        return x @ H.T + generator.normal(0, np.sqrt(NOISE), (count, 1))

    surveys = {step: survey() for step in range(-lag // every * every, 0, every)}
    for step in range(14):
        if step % every == 0:
            surveys[step] = survey()
        known = [made for made in surveys if made <= step - lag]
        series = Series(np.array(known), np.array([surveys[made] for made in known]))
        belief = tracker.update(step, {"y": series}, u)
        np.testing.assert_allclose(
            np.cov((x - belief.mean).T), belief.covariance, rtol=0.05, atol=0.02
        )
        u = 1 - 0.2 * belief.mean[:, :1]
        x = x @ A.T + u @ B.T + generator.normal(0, np.sqrt(np.diag(W)), (count, 2))


def test_the_long_run_covariance_solves_the_riccati_equation():
    ahead = solve_discrete_are(A.T, H.T, W, NOISE)
    expected = ahead - ahead @ H.T @ H @ ahead / (ahead[0, 0] + NOISE)
    np.testing.assert_allclose(design().error, expected, rtol=1e-6)


def test_three_late_measurements_bring_the_krill_to_their_target():
    estimator = {"measurements": ["predator_biomass", "source_biomass"]}
    changes = {
        "replicates": 1,
        "years": 200,
        "uncertainty.observation.default": {"cv": 1e-6, "lag": 2},
    }
    changes |= {"uncertainty.process.*.sd": 1e-3} | only(
        own={"type": "lqr", "estimator": estimator}
    )
    np.testing.assert_allclose(
        simulate(KRILL, changes)["prey_biomass"][0, -1], [5200, 4000], rtol=1e-3
    )


def test_an_unobservable_choice_names_what_cannot_be_inferred():
    given = "procedures.own={type: lqr, estimator: {measurements: [prey_biomass, source_biomass]}}"
    message = mse("validate", KRILL, *sets(given), code=2).stderr
    assert "predator_biomass.area_1, predator_biomass.area_2 cannot be inferred" in message
