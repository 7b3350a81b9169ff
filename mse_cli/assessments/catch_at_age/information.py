"""The expected information of the catch-at-age model.

Each year's data depend on a few local variables: ln N at age, ln F, and the lasting parameters but
R0. A backward sweep adds to each year's information in those all that later years hold. A forward
sweep then carries the rows of that year's own two parameters to the earlier parameters.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse_cli.assessments.catch_at_age.population import Biology, Places, Population
from mse_cli.core.arrays import Array, Indices

_VALUES_IN_CACHE = 260_000


class Term(NamedTuple):
    """One series. Arrays are (age, year, fit) or (year, fit)."""

    on_fishing: Array  # the slope of ln(numbers) on ln(F at age)
    weights: Array  # each age's share of the total
    precision: Array
    shares: Array | None
    sample_size: Array
    curve: int | None


@dataclass(frozen=True)
class Information:
    biology: Biology
    places: Places
    stock: Population
    terms: list[Term]
    curve_weights: Array

    def matrices(self, fits: Indices) -> Array:
        size = len(self.stock.theta)
        found = np.empty((len(fits), size, size))
        together = max(_VALUES_IN_CACHE // size**2, 1)
        for first in range(0, len(fits), together):
            part = slice(first, first + together)
            _Slopes(self, fits[part]).fill(found[part])
        return found

    def ssb_slopes(self, fits: Indices, final_shares: Array) -> Array:
        """Of ln SSB in each year and the next, as (fit, year, parameter)."""
        own = _Slopes(self, fits)
        ssb, final = own.carried(own.ssb())
        return np.concatenate([ssb[:, :, 0], final_shares[:, None, 1:] @ final], axis=1)


class _Slopes:
    """For a few fits. Slopes on the local variables are (year, fit, row, variable)."""

    def __init__(self, whole: Information, fits: Indices) -> None:
        self._whole, self._fits, self._places = whole, fits, whole.places
        stock, ages = whole.stock, whole.places.ages
        self._fishing = self._own(stock.fishing)
        self._curves = [np.stack([self._own(x) for x in own[1:]], axis=1) for own in stock.curves]
        self._years, self._variables = self._fishing.shape[1], ages + self._places.lasting
        # Of next year's local variables. Its recruits and its F are parameters of their own.
        self._onward, rows = self._zeros(self._variables)
        lost, staying = self._on_rest(-self._fishing), self._own(stock.staying)
        lost[-2] += staying * (lost[-1] - lost[-2])
        younger, lasting = np.arange(ages - 2), np.arange(ages + 1, self._variables)
        rows[younger + 1, younger] = rows[lasting, lasting] = 1
        rows[ages - 1, ages - 2], rows[ages - 1, ages - 1] = 1 - staying, staying
        rows[1:ages, ages:] = lost[:-1]

    def _own(self, values: Array) -> Array:
        return values.take(self._fits, -1)

    def _zeros(self, rows: int) -> tuple[Array, Array]:
        """Slopes, and a view of them as (row, variable, year, fit) to fill them by."""
        found = np.zeros((self._years, len(self._fits), rows, self._variables))
        return found, found.transpose(2, 3, 0, 1)

    def _on_rest(self, on_fishing: Array) -> Array:
        """On ln F, in R0's place, and the lasting parameters, as (age, variable, year, fit)."""
        found = np.zeros((len(on_fishing), self._places.lasting, *on_fishing.shape[1:]))
        found[:, 0], found[:, 1:3] = on_fishing, on_fishing[:, None] * self._curves[0]
        return found

    def ssb(self) -> Array:
        found, rows = self._zeros(1)
        on_rest = self._on_rest(-self._whole.biology.fishing_before_spawning * self._fishing)
        rows[0] = _of_sum(self._own(self._whole.stock.ssb_shares), on_rest)
        return found

    def carried(self, local: Array) -> tuple[Array, Array]:
        """As (fit, year, row, parameter); and the slopes of the final ln N, less the recruits."""
        places, ages, size = self._places, self._places.ages, len(self._whole.stock.theta)
        found = np.zeros((len(self._fits), self._years, local.shape[2], size))
        both = np.concatenate([self._onward[:, :, 1:ages], local], axis=2)
        slopes = np.zeros((len(self._fits), self._variables, size))
        slopes[:, 1:ages, places.lasting : places.first_yearly] = np.eye(ages - 1)
        slopes[:, ages + 1 :, 1 : places.lasting] = np.eye(places.lasting - 1)
        for year, end in enumerate(range(places.first_yearly + 2, size + 1, 2)):
            slopes[:, 0, end - 2] = slopes[:, ages, end - 1] = 1
            product = both[year] @ slopes[..., :end]
            slopes[:, 0, end - 2] = slopes[:, ages, end - 1] = 0
            slopes[:, 1:ages, :end] = product[:, : ages - 1]
            found[:, year, :, :end] = product[:, ages - 1 :]
        return found, slopes[:, 1:ages]

    def _yearly(self) -> Array:
        """The information of each year's own data: a weighted sum of outer products of slopes."""
        ages, terms, weights = self._places.ages, self._whole.terms, list[Array]()
        slopes, rows = self._zeros(sum(1 if x.shares is None else ages + 2 for x in terms))
        for index, term in enumerate(terms):
            on_rest = self._on_rest(self._own(term.on_fishing))
            if index:
                on_rest[:, self._places.first_q + index - 1] = 1
            if term.curve is not None:
                on_rest[:, 1 + 2 * term.curve : 3 + 2 * term.curve] += self._curves[term.curve]
            rows[len(weights)] = _of_sum(self._own(term.weights), on_rest)
            weights.append(self._own(term.precision))
            if term.shares is not None:  # n (diag p - pp')
                shares, size = self._own(term.shares), self._own(term.sample_size)
                own = rows[len(weights) :]
                own[range(ages), range(ages)], own[:ages, ages:] = 1, on_rest
                own[ages] = _of_sum(shares, on_rest)
                weights += [*(size * shares), -size]
        return slopes.swapaxes(2, 3) @ (slopes * np.stack(weights, axis=-1)[..., None])

    def _deviations(self, ssb: Array) -> Array:
        """The deviations' slopes, negated: the first year's older ages, then the recruits."""
        stock, places = self._whole.stock, self._places
        parents = np.r_[np.zeros(places.ages - 1, int), np.arange(self._years)]
        compensation = self._own(stock.compensation)[parents].T
        found = ssb.take(stock.parents[parents], 1)
        found *= compensation[..., None]
        found[..., 0] += 1 - compensation
        lost = self._on_rest(self._fishing[:, :1])[:, :, 0]
        steady = lost.cumsum(axis=0) - lost
        steady[-1] += lost[-1] / np.expm1(self._own(stock.total[-1, 0]))
        first = found[:, : places.ages - 1].transpose(1, 2, 0)
        first[:, 1 : places.lasting] -= steady[1:, 1:]
        first[:, places.first_yearly + 1] -= steady[1:, 0]
        columns = np.arange(len(stock.theta))
        own = np.r_[places.lasting : places.first_yearly, columns[places.recruits]]
        found[:, range(len(own)), own] -= 1
        return found

    def fill(self, H: Array) -> None:
        places, ages, local = self._places, self._places.ages, self._yearly()
        for year in range(self._years - 2, -1, -1):
            onward = self._onward[year]
            local[year] += onward.swapaxes(1, 2) @ (local[year + 1] @ onward)
        rows, _ = self.carried(np.concatenate([local.take([0, ages], 2), self.ssb()], axis=2))
        deviations = self._deviations(rows[:, :, 2])
        lower = deviations.swapaxes(1, 2) @ (deviations * self._whole.biology.recruitment_sd**-2)
        first = np.r_[ages + 1 : self._variables, 1:ages, 0, ages]  # in the parameters' order
        end = 1 + len(first)
        lower[:, 1:end, 1:end] += local[0].take(first, 1).take(first, 2)
        lower[:, end::2] += rows[:, 1:, 0]
        lower[:, end + 1 :: 2] += rows[:, 1:, 1]
        curves = np.arange(1, places.first_q)
        lower[:, curves, curves] += self._whole.curve_weights
        H[:] = lower.swapaxes(1, 2)
        np.copyto(H, lower, where=np.tri(H.shape[1], dtype=bool))


def _of_sum(shares: Array, on_rest: Array) -> Array:
    """The local slopes of the logarithm of a sum over ages, as (variable, year, fit)."""
    return np.concatenate([shares, (shares[:, None] * on_rest).sum(axis=0)])
