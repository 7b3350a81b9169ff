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
from mse_cli.studies.advice.replay import AGREED, Decided


def from_assessment(
    experiment: Experiment, plan: Plan, observations: Observations | None, year: float | None
) -> Decided:
    """The shortcut's errors are left out."""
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
    if now - start < len(agreed := plan.setting.agreed):
        return Decided(now, agreed[now - start][None], None, [AGREED])
    surveys = {}
    for name, own in plan.commissions.items():
        values = np.ones((1, 1, 1)) if own.variable is None else past[own.variable]
        end = own.variable is None or nominal.layout.variable(own.variable).is_state
        surveys[name] = Series(np.arange(-len(values), 0) + end, values)
    known = {year: catch[None] for year, catch in enumerate(agreed)}
    known |= observations.yearly_advice(now, start) if observations else {}
    if plan.initial_advice is not None:
        known.setdefault(now - start - 1, plan.initial_advice[None])
    # A TAC lasts until the next decision.
    lacking = [
        x for x in range(now - start) if not known.keys() & range(x, x - plan.setting.interval, -1)
    ]

    def decide(stand_in: Array) -> tuple[Array, Data]:
        manager = Manager(replace(plan, initial_advice=None), range(1), Tally(1), stand_in)
        tacs = dict.fromkeys(lacking, stand_in) | known
        manager.data.tables, manager.data.is_real, manager.data.advice_since = {}, True, tacs
        last = max((x for x in tacs if x < now - start), default=None)
        given = None if last is None or last in lacking else tacs[last]
        with np.errstate(all="ignore"):
            return manager.decide(now - start, surveys, given), manager.data

    last_catch = agreed[-1][None] if agreed else past["catch"][-1]
    advice, seen = decide(last_catch)
    if not np.allclose(decide(3 * last_catch + 1)[0], advice):
        years = ", ".join(str(start + x) for x in lacking or [-1])
        seen.doubts.append(
            f"the TAC of {years} is not given, so the last catch stands in for it; give "
            "`agreed_catches`, `initial_advice` or a table with `advice`"
        )
    return Decided(now, advice, seen, [])
