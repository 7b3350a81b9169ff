"""What a procedure promises, and the trials by which it can be made to keep it."""

from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mse_cli.core.arrays import Array, Mask
from mse_cli.core.fishery import Fishery

if TYPE_CHECKING:
    from mse_cli.core.procedure import Policy

# How the names of the events begin that count the steps outside a promised limit.
OUTSIDE, OUTSIDE_CLOSED = "outside ", "closed, outside "
IN_STEP = ", in step "


@dataclass(frozen=True)
class Limit:
    """One side of the range in which one element of a variable is to stay."""

    label: str
    variable: str
    element: int
    level: float
    is_upper: bool
    in_every_step: bool = False  # or else the promise is of the share of steps


def outside(limits: Sequence[Limit], trajectories: Mapping[str, Array], steps: int) -> Mask:
    """As (replicate, limit, step), from trajectories that are (replicate, time, element)."""
    series = (trajectories[x.variable][:, -steps:, x.element] for x in limits)
    found = [
        own > x.level if x.is_upper else own < x.level
        for own, x in zip(series, limits, strict=True)
    ]
    return np.stack(found, axis=1)


class Trial(NamedTuple):
    """A closed loop with random numbers of its own. It gives the risks, as (limit, step)."""

    policy: "Policy"
    truth: Fishery
    seed: int
    replicates: int


class Calibration(NamedTuple):
    key: str  # the same for all designs that are alike
    # For a number of years: yields trials, is sent their risks, and returns the finished policy.
    rounds: Callable[[int], Generator[list[Trial], list[Array], "Policy"]]
