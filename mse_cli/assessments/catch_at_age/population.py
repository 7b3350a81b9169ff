"""The population of a statistical catch-at-age model. Arrays have the axes (age, year, fit).

The parameters are ln R0; a50 and ln width of each logistic curve, the fishery's first; ln q of each
index; ln N of the first year's older ages; then ln R and ln F, year by year.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse_cli.core.ages import Forecast
from mse_cli.core.arrays import Array
from mse_cli.core.solving import largest


@dataclass(frozen=True)
class Biology:
    """What is taken as known. The last axis has length 1."""

    ages: range
    mortality: Array
    fecundity: Array
    catch_weight: Array
    limited_weight: Array
    landed_weight: Array
    natural_before_spawning: Array
    fishing_before_spawning: Array
    f_weights: Array  # by age
    steepness: float
    recruitment_sd: float

    def steady(self, fishing: Array, year: int) -> tuple[Array, Array, Array]:
        """Per recruit: the numbers, the spawning output and the numbers caught, as (age, ...)."""
        M = self.mortality[:, year]
        Z = M + fishing
        numbers = np.exp(Z - Z.cumsum(axis=0))
        numbers[-1] /= -np.expm1(-Z[-1])
        before = (
            self.natural_before_spawning[:, year] * M
            + self.fishing_before_spawning[:, year] * fishing
        )
        return (
            numbers,
            numbers * np.exp(-before) * self.fecundity[:, year],
            numbers * fishing / Z * -np.expm1(-Z),
        )

    @cached_property
    def unfished_per_recruit(self) -> float:
        return float(self.steady(np.zeros((1, 1)), 0)[1].sum())

    def recruits(self, r0: Array, ssb: Array) -> tuple[Array, Array]:
        """Beverton and Holt's, and the slope of its logarithm on ln SSB."""
        h = self.steepness
        floor = self.unfished_per_recruit * r0 * (1 - h)
        below = floor + ssb * (5 * h - 1)
        return 4 * h * r0 * ssb / below, floor / below


@dataclass(frozen=True)
class Places:
    """Where each kind of parameter is."""

    ages: int
    curves: int
    indices: int

    @property
    def first_q(self) -> int:
        return 1 + 2 * self.curves

    @property
    def lasting(self) -> int:
        """The number of those that act in every year."""
        return self.first_q + self.indices

    @property
    def first_yearly(self) -> int:
        return self.lasting + self.ages - 1

    @property
    def recruits(self) -> slice:
        return slice(self.first_yearly, None, 2)

    @property
    def f(self) -> slice:
        return slice(self.first_yearly + 1, None, 2)


class Population:
    def __init__(self, biology: Biology, places: Places, theta: Array) -> None:
        """`theta` is (parameter, fit)."""
        ages, years = places.ages, biology.mortality.shape[1]
        self.theta, self.r0 = theta, np.exp(theta[0])
        # For each curve: the selectivity, and the slopes of its logarithm on the two parameters.
        self.curves = []
        for a50, log_width in theta[1 : places.first_q].reshape(-1, 2, theta.shape[1]):
            width = np.exp(log_width)
            x = (np.array(biology.ages)[:, None, None] - a50) / width
            s = 1 / (1 + np.exp(-x))
            self.curves.append((s, (s - 1) / width, (s - 1) * x))
        self.f = np.exp(theta[places.f])
        self.fishing = self.f * self.curves[0][0]
        self.total = biology.mortality + self.fishing
        self.survival = survival = np.exp(-self.total)
        N = np.zeros((ages, years + 1, theta.shape[1]))
        N[0, :-1], N[1:, 0] = (
            np.exp(theta[places.recruits]),
            np.exp(theta[places.lasting : places.first_yearly]),
        )
        for age in range(1, ages):
            N[age, 1:] = N[age - 1, :-1] * survival[age - 1]
        for year in range(years):
            N[-1, year + 1] += N[-1, year] * survival[-1, year]
        self.numbers, self.final = N[:, :-1], N[:, -1]
        self.staying = N[-1, :-1] * survival[-1] / N[-1, 1:]  # of next year's plus group
        spawners = self.numbers * (
            biology.fecundity * np.exp(-biology.natural_before_spawning * biology.mortality)
        )
        if biology.fishing_before_spawning.any():
            spawners = spawners * np.exp(-biology.fishing_before_spawning * self.fishing)
        self.ssb = spawners.sum(axis=0)
        self.ssb_shares = spawners / self.ssb
        self.parents = np.maximum(np.arange(years) - biology.ages[0], 0)
        self.expected, self.compensation = biology.recruits(self.r0, self.ssb[self.parents])
        # The log deviations of each year's recruits, and of the first year's older ages.
        Z, correction = self.total[:, 0], biology.recruitment_sd**2 / 2
        log_steady = Z - Z.cumsum(axis=0)
        log_steady[-1] -= np.log1p(-survival[-1, 0])
        self.deviations = theta[places.recruits] - np.log(self.expected) + correction
        self.first_deviations = np.log(N[1:, 0] / self.expected[0]) - log_steady[1:] + correction


@dataclass(frozen=True)
class FittedProjector:
    """The last year's biology with each fit's selectivity. Numbers are (fit, age)."""

    biology: Biology
    selectivity: Array  # at an F of 1

    def _now(self, name: str) -> Array:
        return getattr(self.biology, name)[:, -1, 0]

    def year(self, numbers: Array, f: Array) -> Forecast:
        Z = self._now("mortality") + f * self.selectivity
        caught, alive = numbers * f * self.selectivity / Z * -np.expm1(-Z), numbers * np.exp(-Z)
        survivors = np.hstack([0 * f, alive[:, :-1]])
        survivors[:, -1] += alive[:, -1]
        weighed = (_over_ages(caught * self._now(x)) for x in ("limited_weight", "landed_weight"))
        return Forecast(next(weighed), next(weighed), self.ssb(numbers, f), survivors)

    def ssb(self, numbers: Array, f: Array) -> Array:
        before = self._now("natural_before_spawning") * self._now("mortality")
        before = before + self._now("fishing_before_spawning") * f * self.selectivity
        return _over_ages(numbers * self._now("fecundity") * np.exp(-before))

    def f_for(self, numbers: Array, catch: Array) -> Array:
        return largest(lambda f: self.year(numbers, f).catch <= catch, np.full_like(catch, 5.0))

    def recruits(self, numbers: Array) -> Array:
        return numbers[..., :1]

    def with_recruits(self, numbers: Array, recruits: Array) -> Array:
        return np.hstack([recruits, numbers[:, 1:]])


def _over_ages(values: Array) -> Array:
    return np.ascontiguousarray(values).sum(axis=1, keepdims=True)
