"""Make a procedure's decisions again on real observations."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse_cli.core.arrays import Array, ratio
from mse_cli.core.data import Data
from mse_cli.core.events import Tally
from mse_cli.core.management import Manager, Plan
from mse_cli.core.plugins import describe
from mse_cli.errors import InputError, RunError, warn
from mse_cli.experiment.loading import Experiment
from mse_cli.studies.advice.observations import Observations

AGREED = "This year's catch is one of the `agreed_catches`; see --year for a later one."
_FAR = 30  # times the last catch or effort
_NO_ADVICE = {
    "assessment_failed": "the assessment failed; it needs five index values and every catch",
    "too_few_data": "too few usable values",
    "undefined_advice": "too few usable values",
}


class Decided(NamedTuple):
    year: float
    advice: Array
    seen: Data | None
    notes: list[str]


def replayed(
    experiment: Experiment,
    procedure: str,
    plan: Plan,
    observations: Observations,
    year: float | None,
) -> Decided:
    """Every decision since `first_year` is made again, so that a rule's memory is as tested."""
    per_year, data = plan.setting.nominal.layout.steps_per_year, observations.name
    first_year = experiment.config.first_year
    now = (
        observations.next_step((first_year or 0) * per_year)
        if year is None
        else observations.step_of(year)
    )
    start = now if first_year is None else observations.step_of(first_year)
    if not 0 <= now - start <= 1000 * per_year:
        raise InputError(
            f"{experiment.path}: first_year: is {first_year}, "
            f"but the advice is for {now / per_year:g}"
        )
    if plan.setting.agreed and first_year is None:
        raise InputError(f"{experiment.path}: agreed_catches: needs `first_year` for advice")
    if (waited := (now - start) // per_year) < len(plan.setting.agreed):
        return Decided(now / per_year, plan.setting.agreed[waited][None], None, [AGREED])
    start += len(plan.setting.agreed) * per_year
    decisions = [start + x for x in plan.decisions(now - start + 2) if start + x <= now]
    last = decisions[-1]
    advice, seen = _replay(procedure, plan, observations, decisions)
    happened = [event.name for event, counts in seen.tally.counts.items() if counts.any()]
    if causes := [cause for name, cause in _NO_ADVICE.items() if name in happened]:
        raise observations.refusal(procedure, last, "; ".join([causes[0], *seen.doubts]))
    if stale := observations.stale(last):
        raise observations.refusal(procedure, last, f"the newest {stale} is too old")
    for doubt in _doubts(procedure, plan, observations, decisions, advice, seen):
        warn(f"{data}: {doubt}")
    for oddity in observations.oddities(now):
        warn(f"{data}: {oddity}")
    notes = []
    if last == now and (given := observations.advice_before(now + 1, now)) is not None:
        listed = ", ".join(f"{value:,.6g}" for value in given[0])
        notes.append(f"The table already has advice for this year ({listed}), which is not used.")
    if last != now:
        notes.append(
            f"This is not a year of decision, so the advice of {last / per_year:g} stands."
        )
        if (recorded := observations.advice_before(now + 1, last)) is not None:
            seen.workings["advice_by_the_rule"] = advice
            advice = np.where(np.isnan(recorded), advice, recorded)
            notes.append("It is taken from the table's `advice`.")
    if first_year is None:
        notes.append("This is taken as the procedure's first year; if it is not, set `first_year`.")
    return Decided(now / per_year, advice, seen, notes)


def _in_force(plan: Plan, observations: Observations, step: int) -> Array | None:
    reach = max(plan.setting.interval, plan.setting.nominal.layout.steps_per_year)
    return observations.advice_before(step, step - reach)


def _replay(
    procedure: str, plan: Plan, observations: Observations, decisions: list[int]
) -> tuple[Array, Data]:
    """The last decision's advice, and what the rule saw and worked out for it."""
    start, tally = decisions[0], Tally(1)
    # The simulation's starting advice stands in for a real one that is now at hand.
    agreed, fished = plan.setting.agreed, observations.fishing_before(start)
    start -= plan.setting.nominal.layout.steps_in(len(agreed))
    if agreed and plan.setting.control == "catch":
        fished = agreed[-1][None]
    if fished is not None:
        if plan.initial_advice is not None:
            fished = np.where(np.isnan(fished), plan.initial_advice, fished)
        plan = replace(plan, initial_advice=None)
    manager = Manager(plan, range(1), tally, fished)
    manager.data.first_year = year_0 = start // plan.setting.nominal.layout.steps_per_year
    manager.data.is_real = True
    manager.data.advice_since |= observations.yearly_advice(decisions[0], start)
    if view := observations.ages:
        manager.data.age_view = replace(view, first_year=view.first_year - year_0)
    for step in decisions:
        manager.data.tables = {} if step == decisions[-1] else None
        surveys, standing = observations.available(step, start), _in_force(plan, observations, step)
        tally.step = step - start
        for latest in (
            tally.counts,
            manager.data.workings,
            manager.data.wanted_years,
            manager.data.doubts,
        ):
            latest.clear()
        try:
            with np.errstate(all="ignore"):
                advice = manager.decide(step - start, surveys, standing)
        except Exception as error:
            if isinstance(error, RunError) and "no earlier advice" in str(error):
                cause = "no earlier advice or catch to start from"
                raise observations.refusal(procedure, step, cause) from None
            year = step / plan.setting.nominal.layout.steps_per_year
            raise RunError(f"'{procedure}' failed in {year:g}: {describe(error)}") from None
    return advice, manager.data


def _doubts(
    procedure: str,
    plan: Plan,
    observations: Observations,
    decisions: list[int],
    advice: Array,
    seen: Data,
) -> Iterator[str]:
    """Everything about the data that whoever passes this advice on should know."""
    start, last, control = decisions[0], decisions[-1], plan.setting.control
    yield from observations.gaps(last)
    yield from (observations.shortfall(name, last, n) for name, n in seen.wanted_years.items())
    for cause, rescaled in observations.out_of_scale():
        # A rule that reads only the changes in an index needs no particular units.
        with suppress(InputError, RunError):
            if np.allclose(_replay(procedure, plan, rescaled, decisions)[0], advice, atol=0):
                continue
        yield f"{cause}, and the advice depends on that; are the units the same?"

    yield from observations.starting_point(last)
    fished, recorded = observations.fishing_before(last), _in_force(plan, observations, last)
    times = 0 if fished is None else ratio(advice.sum(), fished.sum(), 0)
    if times > 0 and not 1 / _FAR < times < _FAR:
        yield f"the advice is {times:.2g} times the last {control}; check the units of the data"
    if recorded is not None or (plan.setting.agreed and last == start):
        return
    before = ", ".join(f"{value:,.6g}" for value in seen.previous_advice[0])
    if last > start:
        if fished is not None and not np.allclose(fished, seen.previous_advice, 0.25, 0):
            yield (
                f"there is no recent advice, so the previous one is taken as the rule's own "
                f"({before}), which is far from the last {control}; add an `advice` column"
            )
    elif fished is not None and plan.initial_advice is not None:
        if not np.allclose(plan.initial_advice, seen.previous_advice):
            yield (
                f"the rule starts from the last {control} ({before}), not from the config's "
                "initial advice; for another start, add an `advice` column"
            )
    elif plan.initial_advice is not None:
        yield f"there is no past {control} or advice, so the rule starts from the config's {before}"
    elif fished is None and not np.isnan(seen.previous_advice).all():
        yield (
            f"there is no recent {control} or advice, so the rule starts from an old one ({before})"
        )
    elif fished is None and plan.bounds and plan.bounds.on_change:
        yield f"there is no past {control} or advice, so the limits on change do not hold"
