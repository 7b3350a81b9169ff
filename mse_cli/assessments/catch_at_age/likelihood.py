"""The objective of the catch-at-age model, and its gradient by one backward sweep."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse_cli.assessments.catch_at_age.information import Information, Term
from mse_cli.assessments.catch_at_age.population import Biology, Places, Population
from mse_cli.core.arrays import Array, Indices, Mask


@dataclass(frozen=True)
class Observed:
    """The catch, or one index. Arrays end in (year, fit)."""

    log_total: Array  # NaN for a gap
    sd: float
    weight: Array  # (age, year, 1)
    shares: Array | None  # (age, year, fit)
    sample_size: Array
    # Of an index alone.
    covered: Array | None = None
    timing: tuple[float, float] = (0.0, 0.0)
    curve: int | None = 0

    @cached_property
    def entropy(self) -> Array:
        assert self.shares is not None
        return (self.shares * np.log(np.where(self.shares > 0, self.shares, 1))).sum(axis=0)


@dataclass(frozen=True)
class Likelihood:
    biology: Biology
    places: Places
    series: tuple[Observed, ...]  # the catch first

    @cached_property
    def curve_priors(self) -> tuple[Array, Array]:
        """The means and the weights."""
        ages, curves = self.biology.ages, self.places.curves
        means, sds = [ages[0] + (len(ages) - 1) / 4, 0], np.array([len(ages), 1.5])
        return np.tile(means, curves)[:, None], np.tile(sds**-2.0, curves)[:, None]

    def predicted(self, stock: Population, index: int) -> tuple[Array, Array]:
        """The numbers at age, and the slope of their logarithm on that of the F at age."""
        own, M = self.series[index], self.biology.mortality
        if own.covered is None:
            dying = (1 - stock.survival) / stock.total
            return stock.numbers * stock.fishing * dying, (
                M + stock.fishing * stock.survival / dying
            ) / stock.total
        slope = -own.timing[1] * stock.fishing
        there = np.exp(stock.theta[self.places.first_q + index - 1]) * own.covered
        there = there if own.curve is None else there * stock.curves[own.curve][0]
        return stock.numbers * there * np.exp(slope - own.timing[0] * M), slope

    def __call__(self, theta: Array, rows: Indices, wanted: Mask) -> tuple[Array, Array, Array]:
        objective, gradient, information = self.evaluate(theta, rows)
        return objective, gradient, information.matrices(np.flatnonzero(wanted))

    def evaluate(self, theta: Array, rows: Indices) -> tuple[Array, Array, Information]:
        places, precision = self.places, self.biology.recruitment_sd**-2
        stock = Population(self.biology, places, theta.T.copy())
        g, (on_numbers, on_fishing) = (
            np.zeros_like(stock.theta),
            np.zeros((2, *stock.fishing.shape)),
        )
        yearly, terms = precision * stock.deviations**2 / 2, []  # the recruits
        for index, own in enumerate(self.series):
            numbers, slope = self.predicted(stock, index)
            weights = numbers * own.weight
            total, seen = weights.sum(axis=0), own.log_total.take(rows, -1)
            weights /= total
            known = ~np.isnan(seen) / own.sd**2
            error = np.nan_to_num(seen) - np.log(total)
            yearly = yearly + known * error**2 / 2  # the totals
            pull, size, shares = -known * error * weights, own.sample_size.take(rows, -1), None
            if own.shares is not None:
                observed, shares = own.shares.take(rows, -1), numbers / numbers.sum(axis=0)
                cross = (observed * np.log(np.maximum(shares, 1e-300))).sum(axis=0)
                yearly = yearly + size * (own.entropy.take(rows, -1) - cross)  # the compositions
                pull += size * (shares - observed)
            on_numbers += pull
            on_fishing += pull * slope
            if index:
                g[places.first_q + index - 1] = _over_years(pull.sum(axis=0))
                self._add_curve(g, stock, own.curve, pull)
            terms.append(Term(slope, weights, known, shares, size, own.curve if index else None))
        self._add_recruitment(g, stock, on_numbers, on_fishing)
        _sweep_back(stock, on_numbers, on_fishing)
        g[places.recruits] += on_numbers[0]
        g[places.lasting : places.first_yearly] += on_numbers[1:, 0]
        g[places.f] = on_fishing.sum(axis=0)
        self._add_curve(g, stock, 0, on_fishing)
        means, weights = self.curve_priors
        g[1 : places.first_q] += weights * (gap := stock.theta[1 : places.first_q] - means)
        rest = np.concatenate([weights * gap**2, precision * stock.first_deviations**2]) / 2
        objective = _over_years(np.concatenate([yearly, rest]))
        return objective, g.T.copy(), Information(self.biology, places, stock, terms, weights[:, 0])

    def _add_curve(self, g: Array, stock: Population, curve: int | None, pull: Array) -> None:
        if curve is not None:
            for place, slope in enumerate(stock.curves[curve][1:], 1 + 2 * curve):
                g[place] += _over_years((pull * slope).sum(axis=0))

    def _add_recruitment(
        self, g: Array, stock: Population, on_numbers: Array, on_fishing: Array
    ) -> None:
        precision, places = self.biology.recruitment_sd**-2, self.places
        later, first = precision * stock.deviations, precision * stock.first_deviations
        g[places.recruits], g[places.lasting : places.first_yearly] = later, first
        older = first[::-1].cumsum(axis=0)[::-1]
        on_fishing[:-1, 0] += stock.fishing[:-1, 0] * older
        on_fishing[-1, 0] += stock.fishing[-1, 0] * first[-1] / np.expm1(stock.total[-1, 0])
        on_expected = -later
        on_expected[0] -= older[0]
        g[0] = _over_years(on_expected * (1 - stock.compensation))
        on_ssb = np.zeros_like(later)
        np.add.at(on_ssb, stock.parents, on_expected * stock.compensation)
        on_numbers += (pull := on_ssb * stock.ssb_shares)
        if self.biology.fishing_before_spawning.any():
            on_fishing -= pull * self.biology.fishing_before_spawning * stock.fishing


def _sweep_back(stock: Population, on_numbers: Array, on_fishing: Array) -> None:
    """Each ln N inherits the gradient of its successor, by its share of it."""
    plus, staying = on_numbers[-1], stock.staying[:-1]
    for year in range(len(staying) - 1, -1, -1):
        plus[year] += staying[year] * plus[year + 1]
    on_fishing[-1, :-1] -= stock.fishing[-1, :-1] * staying * plus[1:]
    inherited = (1 - staying) * plus[1:]
    for age in range(len(on_numbers) - 2, -1, -1):
        on_numbers[age, :-1] += inherited
        on_fishing[age, :-1] -= stock.fishing[age, :-1] * inherited
        inherited = on_numbers[age, 1:]


def _over_years(values: Array) -> Array:
    return np.ascontiguousarray(values.T).sum(axis=1)
