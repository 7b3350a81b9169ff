"""Choose krill recruitment so that gains match losses in the first year.

Hill & Matthews, equations 4 to 9, with the year as one step.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse_cli.config.spec import SpecError
from mse_cli.core.arrays import Array, ratio
from mse_cli.models.kpfm.ecosystem import Ecosystem
from mse_cli.models.kpfm.season import SeasonRules


def needed_recruits(system: Ecosystem, units: Sequence[str]) -> Array:
    """Equation 9. It is negative where the inflow alone exceeds the losses."""
    krill, count = system.initial_krill()[0], len(units)
    movement = sum((season.movement for season in system.seasons), np.zeros(()))
    eaten = sum((system.initial_demand(season) for season in system.seasons), np.zeros(()))[
        0, :count
    ]
    other = sum((season.krill_mortality for season in system.seasons), np.zeros(()))
    loss = movement.sum(axis=0)
    # Without movement the losses are simply what is eaten, however much that is.
    if (starved := (eaten >= krill[:count]) & (eaten > 0) & (loss[:count] + other > 0)).any():
        names = ", ".join(np.array(units)[starved])
        raise SpecError.at(
            "balance", f"is impossible: a year's demand exceeds the krill in {names}"
        )
    still = loss[:count] + other == 0
    share = ratio(np.where(still, 0, eaten), krill[:count], 0)
    predation = -np.log1p(-share)  # equation 7
    if len(system.seasons) == 1:
        # The year is then the model's own step, whose mortality equation 7 only approximates.
        rules = SeasonRules(system, system.seasons[0])
        predation = rules.predation(np.minimum(share, system.available_fraction[:count]))[0]
    loss[:count] += other + predation
    dying = -np.expm1(-loss)
    arriving = movement @ (krill * ratio(dying, loss, 1))
    return np.where(still, eaten, (dying * krill)[:count]) - arriving[:count]


def balanced(system: Ecosystem, recruits: Array) -> Ecosystem:
    """The year's recruits are spread over the seasons as before, or else come in the first."""
    before = np.array([season.max_recruits for season in system.seasons])
    before[0] += before.sum(axis=0) == 0
    shares = before / before.sum(axis=0)
    seasons = zip(system.seasons, shares, strict=True)
    return replace(
        system, seasons=tuple(replace(s, max_recruits=recruits * share) for s, share in seasons)
    )
