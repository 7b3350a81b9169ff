"""Apply a tested procedure to real observations."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse_cli.config.document import Section
from mse_cli.config.overrides import Override
from mse_cli.config.spec import SpecError
from mse_cli.config.yaml_io import read_config
from mse_cli.core.ages import AgeView
from mse_cli.core.data import Data
from mse_cli.core.layout import Quantity
from mse_cli.core.management import Plan
from mse_cli.engine.calibration import calibrated
from mse_cli.errors import InputError, RunError, counted, warn
from mse_cli.experiment.cases import design_cases
from mse_cli.experiment.loading import Experiment, load
from mse_cli.formats.tables import Table, read_table
from mse_cli.storage.reader import Results
from mse_cli.studies.advice import by_age, circumstances
from mse_cli.studies.advice.forecast import from_assessment
from mse_cli.studies.advice.observations import Observations
from mse_cli.studies.advice.replay import replayed
from mse_cli.studies.advice.stand_in import TableOnly


@dataclass(frozen=True)
class Advice:
    scenario: str
    procedure: str
    year: float
    quantities: list[Quantity]  # the advice first
    tables: dict[str, list[Quantity]]  # by title; the columns of each share their elements
    notes: list[str]

    def findings(self) -> list[tuple[str, str, Quantity]]:
        columns = [column for table in self.tables.values() for column in table]
        quantities = [*self.quantities, Quantity("year", self.year, ""), *columns]
        return [(self.scenario, self.procedure, quantity) for quantity in quantities]

    @property
    def title(self) -> str:
        return f"Advice for {self.year:g} from '{self.procedure}'"


def load_for_advice(
    config: Path,
    overrides: list[Override],
    data: str | Table | None,
    sheet: str | None,
    content: Section | None = None,
) -> Experiment:
    """A config without a model takes its variables from the observations."""
    if (
        data
        and "model" not in (read_config(config, []) if content is None else content)
        and not any(x.path.startswith("model") for x in overrides)
    ):
        table, ages = _read(_table(data, sheet), None)
        overrides = [Override("model", TableOnly.of(table, ages)), *overrides]
    return load(config, overrides, content)


def _table(data: str | Table, sheet: str | None) -> Table:
    return read_table(data, sheet) if isinstance(data, str) else data


def _read(table: Table, known: AgeView | None) -> tuple[Table, AgeView | None]:
    return by_age.by_year(table, known) if table.has("age") else (table, None)


def advise(
    experiment: Experiment,
    data: str | Table | None = None,
    *,
    procedure: str | None = None,
    scenario: str | None = None,
    year: float | None = None,
    sheet: str | None = None,
    results: Path | None = None,
    share: float = 0.95,
) -> Advice:
    scenario, procedure, plan = _plan(experiment, procedure, scenario)
    nominal, observations, remarks = plan.setting.nominal, None, []
    checks: dict[str, list[Quantity]] = {}
    past = nominal.uncertainty.past_observations
    if (
        table := _table(data, sheet)
        if data
        else past.table
        if past and not plan.commissions
        else None
    ):
        is_modelled = table.has("age") and not isinstance(nominal.model, TableOnly)
        table, ages = _read(table, nominal.age_view if is_modelled else None)
        checked: list[str] = []
        if results:
            with Results(results) as stored:
                checks, outside, checked = circumstances.compare(table, stored, procedure, share)
                circumstances.check_fitness(stored, experiment, procedure, share)
            for finding in outside:
                warn(f"{table.sheet.name}: exceptional circumstances: {finding}")
            count = sum(len(columns[0].elements) for columns in checks.values())
            remarks.append(
                f"Of {counted(count, 'new observation')}, {len(outside)} fell outside the "
                "simulated "
                f"range; by chance alone, {(1 - share) * count:.2g} would."
            )
        declared = experiment.config.procedures[procedure].names_its_data
        observations = Observations(table, plan, declared=declared, checked=checked, ages=ages)
    if plan.commissions and not (results and observations is None):
        found = from_assessment(experiment, plan, observations, year)
    elif observations:
        found = replayed(experiment, procedure, plan, observations, year)
    else:
        raise InputError(
            f"{experiment.path}: '{procedure}' needs a table of observations; name it after the "
            "config"
        )
    seen = found.seen
    variable = plan.setting.advice if seen else nominal.layout.controls["catch"]
    quantities = [Quantity.of("advice", found.advice[0], variable.description, variable)]
    if seen is None:
        return Advice(scenario, procedure, found.year, quantities, checks, found.notes + remarks)
    for doubt in seen.doubts:
        warn(f"{observations.name if data and observations else experiment.path}: {doubt}")
    events = [x.description for x, counts in seen.tally.counts.items() if counts.any()]
    notes = [f"{text[0].upper()}{text[1:]}." for text in events] + found.notes + remarks
    quantities += _workings(plan, seen)
    return Advice(scenario, procedure, found.year, quantities, (seen.tables or {}) | checks, notes)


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
    return scenario, procedure, calibrated(case).plans[procedure]


def _workings(plan: Plan, seen: Data) -> Iterator[Quantity]:
    advice, variables = plan.setting.advice, plan.setting.nominal.layout.variables
    for name, (_, values) in seen.surveys.items():
        if len(values) and name in variables:
            yield Quantity.of(f"latest_{name}", values[-1], "the newest value", variables[name])
    for name, values in ({"previous_advice": seen.previous_advice} | seen.workings).items():
        values = np.ravel(values).astype(float)
        areas = advice.elements.names if advice.elements and len(values) == advice.size else ()
        numbered = tuple(map(str, range(len(values)))) if len(values) > 1 else ()
        yield Quantity(name, values, seen.meanings.get(name, ""), "", areas or numbered)
