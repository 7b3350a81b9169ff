"""Apply a tested procedure to real observations."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mse_cli.config.spec import SpecError
from mse_cli.core.arrays import Array
from mse_cli.core.data import Series
from mse_cli.core.events import Tally
from mse_cli.core.layout import Quantity
from mse_cli.core.management import Manager, Plan
from mse_cli.core.plugins import describe
from mse_cli.core.procedure import Procedure
from mse_cli.errors import InputError, RunError, warn
from mse_cli.experiment.cases import design_cases
from mse_cli.experiment.loading import Experiment
from mse_cli.studies.observations import Observations

_NO_ADVICE = ("too_few_data", "undefined_advice")


@dataclass(frozen=True)
class Advice:
    scenario: str
    procedure: str
    year: float
    quantities: list[Quantity]  # the advice first
    notes: list[str]


def advise(
    experiment: Experiment,
    data: str,
    *,
    procedure: str | None = None,
    scenario: str | None = None,
    year: float | None = None,
    sheet: str | None = None,
) -> Advice:
    """Every decision since `first_year` is made again, so that a rule's memory is as tested."""
    scenario, procedure, plan = _plan(experiment, procedure, scenario)
    per_year = plan.setting.nominal.layout.steps_per_year
    declared = type(experiment.config.procedures[procedure]).observes is not Procedure.observes
    observations = Observations(data, sheet, plan, declared=declared)
    now = observations.next_step() if year is None else observations.step_of(year)
    first_year = experiment.config.first_year
    start = now if first_year is None else observations.step_of(first_year)
    if not 0 <= now - start <= 1000 * per_year:
        raise InputError(
            f"{experiment.path}: first_year: is {first_year}, "
            f"but the advice is for {now / per_year:g}"
        )
    last = now - (now - start) % plan.setting.interval
    tally = Tally(1)
    manager = Manager(plan, range(1), tally)
    for step in range(start, last + 1, plan.setting.interval):
        surveys = observations.available(step, start)
        tally.step = step - start
        tally.counts.clear()
        manager.data.workings.clear()
        try:
            with np.errstate(all="ignore"):
                advice = manager.decide(step - start, surveys, observations.advice_before(step))
        except Exception as error:
            if isinstance(error, RunError) and "no earlier advice" in str(error):
                raise observations.refusal(
                    procedure, step, "no earlier advice or catch to start from"
                ) from None
            raise RunError(
                f"'{procedure}' failed in {step / per_year:g}: {describe(error)}"
            ) from None
    events = [event for event, counts in tally.counts.items() if counts.any()]
    if any(event.name in _NO_ADVICE for event in events):
        raise observations.refusal(procedure, last, "too few usable values")
    if stale := observations.stale(last):
        raise observations.refusal(procedure, last, f"the newest {stale} is too old")
    for gap in observations.gaps(last):
        warn(f"{data}: {gap}")
    notes = [f"{event.description[0].upper()}{event.description[1:]}." for event in events]
    if last != now:
        notes.append(
            f"This is not a year of decision, so the advice of {last / per_year:g} stands."
        )
        if (recorded := observations.advice_before(now)) is not None:
            manager.data.workings["advice_by_the_rule"] = advice
            advice = np.where(np.isnan(recorded), advice, recorded)
            notes.append("It is taken from the table's `advice`.")
    if first_year is None:
        notes.append("This is taken as the procedure's first year; if it is not, set `first_year`.")
    variable = plan.setting.advice
    result = Quantity.of("advice", advice[0], variable.description, variable)
    steps = _workings(plan, manager.data.previous_advice, manager.data.workings, surveys)
    return Advice(scenario, procedure, now / per_year, [result, *steps], notes)


def _plan(
    experiment: Experiment, procedure: str | None, scenario: str | None
) -> tuple[str, str, Plan]:
    config = experiment.config
    try:
        procedure = config.choose_procedure(
            procedure or (config.tune.procedure if config.tune else None)
        )
        # Procedures that are not told of the scenarios are the same in all of them.
        differ = any(member.known for member in config.reference_set.values())
        first = None if differ else next(iter(config.reference_set))
        scenario = config.choose_scenario(scenario or first, combined=False)
    except SpecError as error:
        raise InputError(f"{experiment.path}: --{error}") from None
    (case,) = design_cases(experiment, procedures=[procedure], scenarios=[scenario])
    if setback := case.setbacks.get(procedure):
        raise RunError(f"the design of '{procedure}' failed: {setback.message}")
    return scenario, procedure, case.plans[procedure]


def _workings(
    plan: Plan, previous: Array, workings: dict[str, Array], surveys: dict[str, Series]
) -> Iterator[Quantity]:
    advice, variables = plan.setting.advice, plan.setting.nominal.layout.variables
    for name, (_, values) in surveys.items():
        if len(values):
            yield Quantity.of(
                f"latest_{name}", values[-1], "the newest value used", variables[name]
            )
    for name, values in ({"previous_advice": previous} | workings).items():
        values = np.ravel(values).astype(float)
        areas = advice.elements.names if advice.elements and len(values) == advice.size else ()
        numbered = tuple(map(str, range(len(values)))) if len(values) > 1 else ()
        yield Quantity(name, values, "", "", areas or numbered)
