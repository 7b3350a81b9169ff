"""A stock by age as its managers know it: what an assessment assumes, and what a forecast needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from mse_cli.core.arrays import Array


class Forecast(NamedTuple):
    catch: Array  # what counts against the limit
    landings: Array
    ssb: Array
    survivors: Array  # a year older, with no recruits yet


class Projector(Protocol):
    """Numbers have the axes (replicate, cell), and everything else (replicate, 1)."""

    def year(self, numbers: Array, f: Array) -> Forecast: ...

    def ssb(self, numbers: Array, f: Array) -> Array: ...

    def f_for(self, numbers: Array, catch: Array) -> Array: ...

    def recruits(self, numbers: Array) -> Array: ...

    def with_recruits(self, numbers: Array, recruits: Array) -> Array: ...


class AgeIndex(NamedTuple):
    weight: Array  # (year, age): what one fish adds to it
    covered: Array  # by age: 1 or 0
    timing: tuple[float, float]  # the shares of M and of F that come before it


@dataclass(frozen=True)
class AgeView:
    """Sexes, seasons and areas are pooled. Schedules are (year, age); the last year lasts."""

    ages: range
    first_year: int  # counted from the start of management
    mortality: Array
    weight: Array
    fecundity: Array
    catch_weight: Array  # of all that die by fishing
    limited_weight: Array  # the part of that which counts against the catch limit
    landed_weight: Array
    natural_before_spawning: Array
    fishing_before_spawning: Array
    # Typical numbers in the stock and in the catch, by which ages are pooled into a plus group.
    numbers: Array
    caught: Array
    f_weights: Array  # by age: F is their sum with the F at age
    indices: Mapping[str, AgeIndex]
    catch_variable: str = "catch"
    steepness: float | None = None
    recruitment_sd: float | None = None
    is_real: bool = False  # it came with the observations, not from a model
    unlike_one_fleet: tuple[str, ...] = ()  # what a simple assessment will get wrong, in words

    def rows(self, years: range) -> np.typing.NDArray[np.intp]:
        return np.clip(np.array(years) - self.first_year, 0, len(self.mortality) - 1)
