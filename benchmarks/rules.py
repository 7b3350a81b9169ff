"""Reference points against bare NumPy, and fits in the loop against SciPy."""

import numpy as np
from harness import (
    CONFIGS,
    KRILL_MPC,
    SCENARIOS,
    begin,
    execute,
    first_case,
    in_turns,
    project,
    show,
    simulation,
    timed,
)
from scipy.optimize import minimize

from mse_cli.assessments import _optimiser
from mse_cli.assessments.catch_at_age import estimates
from mse_cli.assessments.production import spec
from mse_cli.experiment.blocks.refpoints import Refpoints
from mse_cli.studies.refpoints.scan import Scan

GROUNDFISH = SCENARIOS / "groundfish.yaml"
F_VALUES, REPLICATES, YEARS = np.linspace(0, 0.8, 41), 300, 200


def bare_scan(M, weight, maturity, selectivity):
    """EqSim's rule with its errors, for all replicates at once."""
    random = np.random.default_rng(1)
    recruits, on_f, on_ssb = np.exp(0.2 * random.standard_normal((3, YEARS, REPLICATES)))
    found = np.empty((2, len(F_VALUES), YEARS, REPLICATES))
    for row, target in enumerate(F_VALUES):
        N = np.full((REPLICATES, len(M)), 1e4)
        for year in range(YEARS):
            ssb = (N * weight * maturity).sum(axis=1)
            F = (target * np.minimum(ssb * on_ssb[year] / 8e4, 1) * on_f[year])[
                :, None
            ] * selectivity
            survival = np.exp(-F - M)
            found[:, row, year] = ssb, (N * F / (F + M) * (1 - survival) * weight).sum(axis=1)
            alive = N * survival
            N[:, 1:], N[:, 0] = alive[:, :-1], 6e4 * ssb / (3e4 + ssb) * recruits[year]
            N[:, -1] += alive[:, -1]
    return np.quantile(found[:, :, -50:], [0.05, 0.5, 0.95], axis=(2, 3))


def reference_points() -> None:
    truth = first_case(GROUNDFISH).truth
    table = truth.model.at_age.columns
    columns = [
        np.array(table[x]) for x in ("natural_mortality", "weight", "maturity", "selectivity")
    ]
    scan = Scan(truth, Refpoints(ssb_cv=0.2), F_VALUES, True, 8e4)

    def ours():
        parts = [scan.run(1, range(first, first + 50)) for first in range(0, REPLICATES, 50)]
        return [
            np.quantile(np.hstack([x[key] for x in parts]), [0.05, 0.5, 0.95], axis=(1, 2))
            for key in parts[0]
        ]

    bare, own = timed(lambda: bare_scan(*columns)), timed(ours)
    show("41 F x 200 years x 300 replicates, seconds", own)
    show("  over bare NumPy", own / bare, "goal: 3")


def fits(name: str, module) -> None:
    """SciPy has the same objective, gradient, bounds and warm start."""
    calls, rule = [], {"type": "hockey_stick", "trigger": 1e5, "assessment": name}
    case = first_case(GROUNDFISH, {"procedures.own": rule})
    module.minimise = lambda *arguments: calls.append(arguments) or _optimiser.minimise(*arguments)
    project(case, "own", range(250))
    objective, _, warm, bounds, *_ = middle = calls[15]

    reached = _optimiser.minimise(*middle).objective

    def one(row: int, equal: bool) -> float:
        """With `equal`, SciPy stops as soon as it is within 0.001 of our objective."""

        def stop(intermediate_result):
            if intermediate_result.fun < reached[row] + 1e-3:
                raise StopIteration

        def evaluate(theta):
            f, g, _ = objective(theta[None], np.array([row]), np.array([False]))
            return f[0], g[0]

        until = {"callback": stop, "options": {"ftol": 0, "gtol": 0}} if equal else {}
        limits = bounds[:, row].T
        return minimize(
            evaluate, warm[row], jac=True, method="L-BFGS-B", bounds=limits, **until
        ).fun

    # In turns, because the machine's speed drifts.
    works = [lambda: _optimiser.minimise(*middle)]
    works += [lambda x=equal: [one(row, x) for row in range(8)] for equal in (False, True)]
    rounds = np.array([[timed(work, 1) for work in works] for _ in range(15)]) / [250, 8, 8]
    show(f"{name}: a fit in the loop, milliseconds", 1000 * np.median(rounds[:, 0]))
    for equal, title in ((False, "with its own stopping rule"), (True, "to the same objective")):
        ratio = np.median(rounds[:, 1 + equal] / rounds[:, 0])
        show(f"  SciPy one at a time, {title}, over that", ratio, "goal: 30")
        gap = np.median([one(row, equal) - reached[row] for row in range(8)])
        show("    thousandths by which its objective is higher", 1000 * gap)


def full_mse() -> None:
    (krill,) = in_turns(simulation("run", KRILL_MPC))
    usage = execute(*simulation("run", CONFIGS / "full_mse.yaml"))
    show("full_mse, seconds", usage.seconds)
    show("  in krill runs", usage.seconds / krill.seconds, "goal: 50")
    show("  megabytes", usage.megabytes, "goal: 1,000")


if __name__ == "__main__":
    begin()
    reference_points()
    fits("production", spec)
    fits("catch_at_age", estimates)
    full_mse()
