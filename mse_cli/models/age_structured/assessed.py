"""What the model asks of an assessment, and the past that follows from it."""

import re
from abc import ABC, abstractmethod
from collections.abc import Container, Iterator
from dataclasses import dataclass

import numpy as np

from mse_cli.core.arrays import Array, ratio
from mse_cli.core.layout import Quantity
from mse_cli.models.age_structured.building import YearChooser, build_stock
from mse_cli.models.age_structured.curves import Curve
from mse_cli.models.age_structured.recruitment import Kind, OwnCurve, Pairs
from mse_cli.models.age_structured.schedules import Schedules
from mse_cli.models.age_structured.stock import Year


@dataclass(frozen=True)
class RealSeries:
    """A survey's or the fishery's own record, with the assessment's fit to it."""

    years: Array
    observed: Array
    expected: Array

    @property
    def residuals(self) -> Array:
        return np.log(self.observed / self.expected)


class Assessed(ABC):
    """The years of an assessment, and the stock that is projected after them."""

    years: range  # before the projection
    usual_curve: Kind
    limit_on_total: bool  # by default
    own_curve: OwnCurve | None = None

    @abstractmethod
    def past(self, on_total: bool) -> Schedules:
        """With a first axis of years, the real F as the efforts, and the numbers of each year."""

    @abstractmethod
    def future(
        self, on_total: bool, biology: range | None = None, selectivity: range | None = None
    ) -> Schedules:
        """With the starting numbers, whose recruits are NaN if they are not known.

        The ranges are years to average, in place of the assessment's own choice.
        """

    @abstractmethod
    def first_year_unfished(self) -> Array:
        """By cell, how much larger the first year's numbers would be without earlier fishing."""

    @abstractmethod
    def quantities(self, past: "Past") -> list[Quantity]:
        """The replay of its history, and how closely that follows it."""

    def doubts(self, past: "Past") -> Iterator[str]:
        return iter(())

    def deviations(self) -> tuple[Array, Array] | None:
        """Its own log recruitment deviations, with their years."""
        return None

    def real_series(self, past: "Past") -> dict[str, RealSeries]:
        return {}


@dataclass(frozen=True)
class Recorded:
    name: str
    values: Array  # (year, element)


class Past:
    """The assessment's own years, worked through the model's equations."""

    def __init__(self, source: Assessed, schedules: Schedules, on_total: bool) -> None:
        self.source, self.schedules, self.on_total = source, schedules, on_total
        count = len(self.source.years)
        self.stock = build_stock(self.schedules, self.on_total, count, scaled=False)
        self.numbers = self.schedules.cells(np.asarray(self.schedules.numbers))[:, 0]
        self.year: Year = self.stock.year(self.numbers, np.ones((count, 1)))

    def __eq__(self, other: object) -> bool:
        """Replicates with drawn parameters share the first one's."""
        return isinstance(other, Past)

    def pairs(self, lag: int) -> Pairs:
        count = max(len(self.numbers) - lag, 0)
        ssb, recruits = self.year.ssb[:count, 0], self.stock.by_age(self.numbers)[lag:, 0]
        known = (ssb > 0) & (recruits > 0)
        return Pairs(np.array(self.source.years[lag:], float)[known], ssb[known], recruits[known])

    def replayed(self) -> tuple[Array, Year]:
        """The numbers, to the year after the last, from the first year's, the recruits and F."""
        numbers, ages, one = [self.numbers[0]], self.stock.ages, np.ones(1)
        in_year = YearChooser(self.stock)
        for index, given in enumerate([*self.numbers[1:], 0 * self.numbers[0]]):
            following = in_year(index).year(numbers[-1], one).survivors
            following[::ages] = given[::ages]
            numbers.append(np.where(np.isnan(following), given, following))  # after a gap
        return np.array(numbers), self.stock.year(
            np.array(numbers[:-1]), np.ones((len(self.numbers), 1))
        )

    def never_fished(self, start: Array, curve: Curve, lag: int) -> tuple[Array, list[Array]]:
        """The starting numbers and the past SSB had there been no fishing.

        Each year class keeps its ratio to the curve. Years up to the last gap are passed over.
        """
        whole = np.isfinite(self.year.ssb[:, 0] + self.year.survivors.sum(axis=1))
        first = len(whole) - int(np.append(whole[::-1], False).argmin())
        unfished, ages, closed = (
            YearChooser(self.stock.without_bycatch),
            self.stock.ages,
            np.zeros((1, 1)),
        )
        real = [*self.numbers[first:, None], np.atleast_2d(start)]
        real_ssb, ssb = list(self.year.ssb[first:, None]), []
        numbers = real[0] * (1 if first else self.source.first_year_unfished())
        for index, following in enumerate(real[1:]):
            stock = unfished(first + index)
            year = stock.year(numbers, closed)
            ssb.append(year.ssb)
            # What an assessment adds or takes beyond its mortality stays, as a share.
            fished = self.year.survivors[first + index]
            numbers = year.survivors * np.nan_to_num(ratio(following, fished, 1), nan=1)
            if lag:
                parents = [x[max(index + 1 - lag, 0)] for x in (ssb, real_ssb)]
            else:
                parents = [stock.ssb(x, closed) for x in (numbers, np.nan_to_num(following))]
            gain = ratio(curve.recruits(parents[0]), curve.recruits(parents[1]), 1)
            numbers = numbers * np.ones_like(gain)
            numbers[:, ::ages] = following[:, ::ages] * gain
        return numbers, ssb


def largest_error(ours: Array, theirs: Array) -> float:
    """Relative. Values that are lost in the rounding of the largest do not count."""
    floor = 1e-6 * np.nanmax(abs(theirs), initial=1e-300)
    return float(np.nanmax(abs(ours - theirs) / np.maximum(abs(theirs), floor), initial=0))


def variable_name(text: str, taken: Container[str]) -> str:
    """A survey's own name as one word of a dotted path."""
    name = re.sub(r"[^a-z0-9]+", "_", text.casefold()).strip("_") or "survey"
    reserved = "ssb biomass recruits catch landings discards index numbers advice default year"
    while name in taken or name in reserved.split() or name.isdigit():
        name = f"{name}_survey"
    return name
