"""Run a model without noise, one replicate for each set of parameters, and read off the targets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse_cli.config.spec import SpecError, as_problems, under
from mse_cli.core.arrays import Array, Indices, ratio
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.loop import closed_loop
from mse_cli.core.management import Plan
from mse_cli.core.model import Dynamics, stacked
from mse_cli.core.procedure import Policy, Setting
from mse_cli.core.streams import Quiet
from mse_cli.core.uncertainty import ProcessNoise, Uncertainty
from mse_cli.core.world import World
from mse_cli.errors import warn
from mse_cli.experiment.blocks.condition import Condition
from mse_cli.experiment.schema import Config
from mse_cli.formats.names import column_key
from mse_cli.formats.tables import Table
from mse_cli.procedures.fixed.no_fishing import NoFishing
from mse_cli.studies.conditioning.targets import Target, read_targets, years_of


@dataclass(frozen=True)
class Past:
    fishery: Fishery
    plan: Plan
    years: int  # to project after the history
    targets: list[Target]
    start_year: int
    relative: bool

    @classmethod
    def of(cls, block: Condition, config: Config) -> "Past":
        # Without noise there is nothing for a mean of 1 to correct.
        none = {
            name: ProcessNoise(sd=0, mean_one=False)
            for name, source in config.fishery.layout.noise.items()
            if source.adjustable
        }
        fishery = Fishery(model=config.model, uncertainty=Uncertainty(process=none))
        layout, history = fishery.layout, config.fishery.quiet_start.past
        targets, per_year = read_targets(block, layout), layout.steps_per_year
        managed_from = block.start_year + max(map(len, history.values()), default=0) // per_year
        for name in dict.fromkeys(target.variable for target in targets):
            if history and name not in history:
                raise SpecError.at(
                    "", f"the model's history has no {name}; it has {', '.join(history)}"
                )
        # A state is read at the start of its year, and a flow over the year.
        years = (
            max(t.year + (not layout.variables[t.variable].is_state) for t in targets)
            - managed_from
        )
        if years > 1000:
            raise SpecError.at(
                "start_year", f"is {block.start_year}, {years:,} years before the last target"
            )
        if block.fishing:
            with under("fishing"), as_problems():
                plan = _known_fishing(
                    block.fishing.table, fishery, range(managed_from, managed_from + years)
                )
        else:
            rule = (
                config.procedures[config.choose_procedure(block.procedure)]
                if block.procedure
                else NoFishing()
            )
            plan = Plan.design(rule, config.fishery, config.management_interval, config.target)
        return cls(fishery, plan, max(years, 0), targets, block.start_year, block.relative)

    def simulate(self, variants: Sequence[Dynamics]) -> Array:
        """The model's value for each target, as (variant, target)."""
        streams, layout = Quiet(0, range(len(variants))), self.fishery.layout
        world = World(self.fishery, self.years, streams, stacked(variants[0], variants))
        later = closed_loop(world, self.plan).truth
        found = np.empty((len(variants), len(self.targets)))
        for name, (rows, years, columns) in self._places.items():
            variable, per_year = layout.variables[name], layout.steps_per_year
            values = np.concatenate([world.start.past.get(name, later[name][:0]), later[name]])
            if variable.is_state:
                values = values[::per_year]
            else:
                values = values.reshape(-1, per_year, *values.shape[1:])
                values = values.sum(axis=1) if variable.kind == "amount" else values.mean(axis=1)
            found[:, rows] = (ratio(values, values[0]) if self.relative else values)[
                years, :, columns
            ].T
        return found

    @cached_property
    def _places(self) -> dict[str, Indices]:
        places: dict[str, list[tuple[int, int, int]]] = {}
        for row, target in enumerate(self.targets):
            column = self.fishery.layout.variables[target.variable].element_names.index(
                target.element
            )
            places.setdefault(target.variable, []).append(
                (row, target.year - self.start_year, column)
            )
        return {name: np.array(own).T for name, own in places.items()}


@dataclass(frozen=True)
class _ByYear(Policy):
    values: Array

    def advise(self, data: Data) -> Array:
        return self.values[int(data.year)][None]


def _known_fishing(table: Table, fishery: Fishery, years: range) -> Plan:
    layout, given = fishery.layout, years_of(table)
    kinds = [name for name in layout.controls if name in (c.split(".")[0] for c in table.header)]
    if len(kinds) != 1:
        raise table.error(None, f"needs columns for one of: {', '.join(layout.controls)}")
    if odd := [year for year in years if given.count(year) != 1]:
        raise table.error(
            None, f"needs one row for each year from {years[0]} to {years[-1]}; see {odd[0]}"
        )
    names = layout.controls[kinds[0]].element_names
    columns = [column_key(f"{kinds[0]}.{x}" if x else kinds[0]) for x in names]
    values = np.column_stack(
        [table.numbers(x) * table.conversion(x, layout.controls[kinds[0]].units) for x in columns]
    )
    table.name_unused(["year", *columns])
    if others := [str(year) for year in given if year not in years]:
        span = f"{others[0]} to {others[-1]}" if len(others) > 3 else ", ".join(others)
        warn(f"{table.sheet.name}: the rows of {span} are not needed, and are not used")
    table.require(values.min(axis=1) >= 0, f"{kinds[0]}: is negative")
    policy = _ByYear(values[[given.index(year) for year in years]])
    return Plan(policy, Setting(fishery, kinds[0], layout.steps_per_year), (), None, None, ())
