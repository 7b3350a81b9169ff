"""The MPC against cvxpy and do-mpc, on the decisions of a real run."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

from harness import (
    CONFIGS,
    KRILL_MPC,
    begin,
    first_case,
    in_turns,
    project,
    show,
    simulation,
    timed,
)

# isort: split
import cvxpy as cp
import numpy as np

from mse_cli.control.condensed import CondensedProblem
from mse_cli.control.cvxpy_planner import CvxpyPlanner
from mse_cli.control.daqp_planner import DaqpPlanner
from mse_cli.control.planning import PENALTY
from mse_cli.control.regulator import augmented, augmented_scale
from mse_cli.core.arrays import Array
from mse_cli.engine.batch import batches

Decide = Callable[[Array, Array], Array]  # one decision's deviations and previous advice


def recorded(config: Path) -> tuple[CondensedProblem, list[tuple[Array, Array]]]:
    """What the planner is asked in a run of the config, batch by batch and year by year."""
    case, asked, decide = first_case(config), [], DaqpPlanner.decide

    def noting(self: DaqpPlanner, deviations: Array, previous: Array) -> Any:
        asked.append((deviations, previous))
        return decide(self, deviations, previous)

    with patch.object(DaqpPlanner, "decide", noting):
        for replicates in batches(case):
            project(case, "mpc", replicates)
    policy: Any = case.plans["mpc"].policy
    return policy.problem, asked


def with_osqp(condensed: CondensedProblem, *, state_limits: bool) -> Decide:
    """A parametrised problem, compiled once and warm-started."""
    rows = np.flatnonzero(~condensed.soft | state_limits)
    plan, problem = cp.Variable(len(condensed.hessian)), condensed.problem
    lower, upper = cp.Parameter(len(rows)), cp.Parameter(len(rows))
    cost, slack = cp.quad_form(plan, cp.psd_wrap(condensed.hessian)) / 2, cp.Constant(0)
    if state_limits:
        soft = condensed.soft[rows]
        shortfall = cp.Variable(int(soft.sum()), nonneg=True)
        cost += PENALTY * (cp.sum(shortfall) + cp.sum_squares(shortfall) / 2)
        slack = np.eye(len(rows))[:, soft] @ shortfall
    values = condensed.on_plan[rows] @ plan
    program = cp.Problem(cp.Minimize(cost), [values + slack >= lower, values - slack <= upper])

    def decide(deviations: Array, previous: Array) -> Array:
        offset = condensed.on_start[rows] @ deviations[0]
        lower.value, upper.value = (
            np.clip(side[0, rows] - offset, -1e3, 1e3) for side in condensed.limits(previous)
        )
        program.solve(solver=cp.OSQP)
        move = plan.value[: previous.shape[1]] * problem.advice_unit
        return problem.regulator.advice(deviations) + move

    return decide


def with_do_mpc(condensed: CondensedProblem) -> Decide:
    """The same cost and catch limits, without the chance constraints."""
    import casadi
    import do_mpc

    problem = condensed.problem
    linear, unit, bounds = problem.regulator.model, problem.advice_unit, problem.bounds
    (A, B, _), scale = augmented(linear), augmented_scale(linear)
    model = do_mpc.model.Model("discrete")
    z, change = model.set_variable("_x", "z", len(A)), model.set_variable("_u", "du", B.shape[1])
    model.set_rhs("z", (A * scale / scale[:, None]) @ z + (B * unit / scale[:, None]) @ change)
    model.setup()
    mpc = do_mpc.controller.MPC(model)
    mpc.set_param(n_horizon=problem.horizon, t_step=1, store_full_solution=False)
    mpc.settings.supress_ipopt_output()
    move = change - (problem.regulator.gain * scale / unit) @ z
    mpc.set_objective(lterm=move.T @ problem.curvature @ move, mterm=casadi.DM(0))
    mpc.set_rterm(du=0)
    free = np.full(len(linear.state), np.inf)
    for side, sign, limit in (("lower", -1, bounds.lowest), ("upper", 1, bounds.highest)):
        levels = np.concatenate([sign * free, limit - linear.control]) / scale
        mpc.bounds[side, "_x", "z"] = mpc.terminal_bounds[side, "z"] = levels
        mpc.bounds[side, "_u", "du"] = sign * bounds.change / unit
    mpc.setup()
    mpc.set_initial_guess()
    return lambda deviations, previous: (
        previous + mpc.make_step(deviations.T / scale[:, None]).T * unit
    )


def compare(config: Path, sampled: int, baselines: dict[str, Any], goal: str) -> tuple[float, int]:
    """Gives the quickest baseline's seconds for a decision, and the number of decisions."""
    problem, asked = recorded(config)
    deviations, previous = (np.concatenate(own) for own in zip(*asked, strict=True))
    planner = DaqpPlanner(problem)

    def ours() -> float:
        return timed(lambda: [planner.decide(*own) for own in asked]) / len(previous)

    show(f"{config.stem}: DAQP, microseconds a decision", 1e6 * ours())
    rows = np.random.default_rng(0).choice(len(previous), sampled, replace=False)
    expected, times = planner.decide(deviations[rows], previous[rows]).advice, []
    for name, build in baselines.items():
        decide, found = build(problem), []
        decide(deviations[:1], previous[:1])  # compiles it

        def work(decide: Decide = decide, found: list[Array] = found) -> None:
            found.extend(decide(deviations[[row]], previous[[row]]) for row in rows)

        times.append(timed(work, 1) / sampled)
        gap = np.median(abs(np.concatenate(found) - expected)) / problem.problem.advice_unit
        show(f"  {name}, microseconds", 1e6 * times[-1], f"(median difference {gap:.0e})")
        # DAQP is timed again beside each baseline, since the machine's speed drifts.
        show("    times as long as DAQP", times[-1] / ours(), "" if "do-mpc" in name else goal)
    return min(times), len(previous)


def reference(problem: CondensedProblem) -> Decide:
    planner = CvxpyPlanner(problem.problem)
    return lambda deviations, previous: planner.decide(deviations, previous).advice


def main() -> None:
    begin()
    warnings.simplefilter("ignore")
    same = {
        "cvxpy and OSQP": lambda problem: with_osqp(problem, state_limits=True),
        "cvxpy and Clarabel, the reference back end": reference,
    }
    lighter = {
        "cvxpy and OSQP, catch limits only": lambda x: with_osqp(x, state_limits=False),
        "do-mpc, catch limits only": with_do_mpc,
    }
    seconds, decisions = compare(KRILL_MPC, 500, same | lighter, "goal: 200")
    (whole,) = in_turns(simulation("run", KRILL_MPC), rounds=5)
    show("the whole command, seconds", whole.seconds)
    show(
        "  the quickest baseline's loop, times as long",
        seconds * decisions / whole.seconds,
        "goal: 50",
    )
    compare(CONFIGS / "smom_mpc.yaml", 60, same, "goal: 20")


if __name__ == "__main__":
    main()
