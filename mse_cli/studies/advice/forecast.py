"""Advice from a real assessment that is the config's model, in place of a simulated shortcut."""

from dataclasses import replace

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.data import Data, Series
from mse_cli.core.events import Tally
from mse_cli.core.management import Manager, Plan
from mse_cli.errors import InputError
from mse_cli.experiment.loading import Experiment
from mse_cli.studies.advice.observations import Observations


def from_assessment(
    experiment: Experiment, plan: Plan, observations: Observations | None, year: float | None
) -> tuple[int, Array, Data]:
    """The year, the advice, and what the rule worked out. The shortcut's errors are left out."""
    nominal, lag = plan.setting.nominal, plan.lag
    past, start = nominal.model.assessed_past(nominal.quiet_start), nominal.layout.first_year
    if past is None or start is None:
        raise InputError(
            f"{experiment.path}: the shortcut stands for a real assessment, so advice needs one as "
            "the `model` (see `mse import`), or else a fitted `assessment`"
        )
    now = start + lag if year is None else int(year)
    if not start + lag <= now <= start + lag + 2 or now != (year or now):
        raise InputError(
            f"--year {year:g}: the assessment leads to advice for {start + lag} to "
            f"{start + lag + 2}"
        )
    surveys = {}
    for name, own in plan.commissions.items():
        values = np.ones((1, 1, 1)) if own.variable is None else past[own.variable]
        end = own.variable is None or nominal.layout.variable(own.variable).is_state
        surveys[name] = Series(np.arange(-len(values), 0) + end, values)
    manager = Manager(replace(plan, initial_advice=None), range(1), Tally(1), past["catch"][-1])
    manager.data.tables = {}
    tac = _last_tac(plan, observations, now, start)
    with np.errstate(all="ignore"):
        advice = manager.decide(now - start, surveys, tac)
        if tac is None:
            other = Manager(
                replace(plan, initial_advice=None), range(1), Tally(1), 3 * past["catch"][-1]
            )
            if not np.allclose(other.decide(now - start, surveys), advice):
                manager.data.doubts.append(
                    f"the TAC of {now - 1} is not given, so the last catch stands in for it; give "
                    "`agreed_catches`, `initial_advice` or a table with `advice`"
                )
    return now, advice, manager.data


def _last_tac(plan: Plan, observations: Observations | None, now: int, start: int) -> Array | None:
    if (
        observations
        and (found := observations.advice_before(now, now - plan.setting.interval)) is not None
    ):
        return found
    if agreed := plan.setting.agreed[: now - start]:
        return agreed[-1][None]
    return None if plan.initial_advice is None else plan.initial_advice[None]
