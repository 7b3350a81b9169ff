"""Warnings for input that is valid, but does nothing or is unlikely to be what was meant."""

from collections.abc import Iterator, Mapping

import numpy as np

from mse_cli.config.spec import Problem, unused_within
from mse_cli.core.arrays import ratio
from mse_cli.core.fishery import Fishery
from mse_cli.core.loop import starts_extinct
from mse_cli.core.management import Plan
from mse_cli.core.statistic import Context
from mse_cli.core.streams import Streams
from mse_cli.core.world import World
from mse_cli.experiment.schema import Config


def about_procedures(config: Config, plans: Mapping[str, Plan]) -> Iterator[Problem]:
    for name, plan in plans.items():
        procedure, control = config.procedures[name], plan.setting.control
        yield from (p.under("procedures", name) for p in procedure.unused_with(plan.setting))
        idle = procedure.idle("initial_advice", config.agreed_catches, "after `agreed_catches`")
        yield from (problem.under("procedures", name) for problem in idle)
        if plan.setting.nominal.layout.closed and not procedure.heeds_closures:
            yield Problem(
                ("procedures", name), "fishes closed areas like any other; `allocation` keeps out"
            )
        limited = procedure.limits and procedure.limits.on_change
        if limited and plan.initial_advice is None and not plan.setting.has_past_fishing:
            yield Problem(
                ("procedures", name, "limits"),
                f"the limits on change cannot hold the first decision, since the model has no "
                f"past {control}; give `initial_advice`",
            )
    if len(plans) == len(config.procedures):
        followed = any(config.procedures[n].follows_target(p.setting) for n, p in plans.items())
        yield from config.idle("target", not followed, "on these procedures")


def about_truth(config: Config, scenario: str) -> Iterator[Problem]:
    fishery = config.fishery
    yield from unused_within(config)
    if config.first_year and fishery.layout.first_year not in (None, config.first_year):
        yield Problem(
            ("first_year",), f"the model's own data start the run in {fishery.layout.first_year}"
        )
    for event in fishery.quiet_start.events:
        yield Problem(("model",), event.description)
    yield from _unlike_the_real_past(fishery)
    context = Context(fishery.layout, config.years)
    for name, statistic in config.statistics.items():
        yield from (p.under("statistics", name) for p in statistic.unused_with(fishery, context))
    if (key := ("extinct", config.seed)) not in fishery.checked:
        with np.errstate(all="ignore"):
            world = World(fishery, 1, Streams(config.seed, range(1)), fishery.dynamics)
            fishery.checked[key] = starts_extinct(world)[0]
    if fishery.checked[key]:
        where = f" in scenario {scenario}" * (len(config.reference_set) > 1)
        yield Problem(("model",), f"there is no stock left when management begins{where}")


def _unlike_the_real_past(fishery: Fishery) -> Iterator[Problem]:
    """A rule would take the step from the real series to the simulated one for a real change."""
    for name, (steps, values) in fishery.real_past.items():
        own = fishery.quiet_start.past.get(name, np.zeros((0, 1, 1)))
        is_catch, known = name == "catch", steps >= -len(own)
        ratios = ratio(values[known], own[steps[known], 0])[-3 if is_catch else 0 :]
        if (ratios > 0).any():
            times = np.exp(np.log(ratios[ratios > 0]).mean())
            if abs(np.log(times)) > np.log(1.2 if is_catch else 1.5):
                yield Problem(
                    ("uncertainty", "past_observations"),
                    f"{name} is {times:.2g} times the model's own past, so the rules will see a "
                    "jump "
                    f"when management begins; check its units{' and `catch_limit`' * is_catch}",
                )
