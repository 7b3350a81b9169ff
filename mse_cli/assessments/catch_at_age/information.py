"""The expected information of the catch-at-age model.

Each year's data depend on a few local variables: ln N at age, ln F, and the lasting parameters. The
information in those is carried to all the parameters by the slopes of ln N, worked forward.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse_cli.assessments.catch_at_age.population import Biology, Places, Population
from mse_cli.core.arrays import Array, Indices

_VALUES_IN_CACHE, _BLOCK_YEARS = 400_000, 12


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
        together = max(_VALUES_IN_CACHE // (size * self.stock.fishing[..., 0].size), 1)
        for first in range(0, len(fits), together):
            found[first : first + together] = _Slopes(
                self, fits[first : first + together]
            ).information()
        return found

    def ssb_slopes(self, fits: Indices, final_shares: Array) -> Array:
        """Of ln SSB in each year and the next, as (fit, year, parameter)."""
        own = _Slopes(self, fits)
        return np.concatenate([own.ssb(), final_shares[:, None] @ own.numbers[:, -1]], axis=1)


class _Slopes:
    """For a few fits. Here arrays are (fit, year, age, ...)."""

    def __init__(self, whole: Information, fits: Indices) -> None:
        self._whole, self._fits, self._places = whole, fits, whole.places
        stock, places = whole.stock, whole.places
        self._fishing = fishing = self._own(stock.fishing)
        self._curves = [np.stack([self._own(x) for x in own[1:]], axis=-1) for own in stock.curves]
        count, years, ages = fishing.shape
        self._years = np.arange(years)
        self._f_columns = places.first_yearly + 1 + 2 * self._years
        staying, on_curve = (
            self._own(stock.staying)[..., None],
            fishing[..., None] * self._curves[0],
        )
        self.numbers = T = np.zeros((count, years + 1, ages, len(stock.theta)))
        T[:, self._years, 0, self._f_columns - 1] = 1
        T[:, 0, 1:, places.lasting : places.first_yearly] = np.eye(ages - 1)
        for year, column in enumerate(self._f_columns):
            alive = T[:, year, :, : column + 1].copy()
            alive[..., 1:3] -= on_curve[:, year]
            alive[..., column] = -fishing[:, year]
            alive[:, -2] += staying[:, year] * (alive[:, -1] - alive[:, -2])
            T[:, year + 1, 1:, : column + 1] = alive[:, :-1]

    def _own(self, values: Array) -> Array:
        return np.ascontiguousarray(values.take(self._fits, -1).T)

    def _local(self, on_fishing: Array) -> Array:
        """The slopes of something by age on ln F and the lasting parameters."""
        found = np.zeros((*on_fishing.shape, 1 + self._places.lasting))
        found[..., 0], found[..., 2:4] = on_fishing, on_fishing[..., None] * self._curves[0]
        return found

    def _carried(self, local: Array, years: slice = slice(0, None)) -> Array:
        """From (fit, year, row, local variable) to (fit, year, row, parameter so far)."""
        ages, columns, local = self._places.ages, self._f_columns[years], local[:, years]
        found = local[..., :ages] @ self.numbers[:, :-1][:, years, :, : columns[-1] + 1]
        found[..., : self._places.lasting] += local[..., ages + 1 :]
        found[:, np.arange(len(columns)), :, columns] += local[..., ages].swapaxes(0, 1)
        return found

    def ssb(self) -> Array:
        shares = self._own(self._whole.stock.ssb_shares)[:, :, None]
        on_fishing = -self._whole.biology.fishing_before_spawning.T * self._fishing
        return self._carried(np.concatenate([shares, shares @ self._local(on_fishing)], axis=-1))[
            :, :, 0
        ]

    def _data_roots(self) -> Array:
        """Rows in the local variables, whose outer products add up to each year's information."""
        ages, roots = self._places.ages, []
        for index, term in enumerate(self._whole.terms):
            slopes = self._local(self._own(term.on_fishing))
            if index:
                slopes[..., self._places.first_q + index] = 1
            if term.curve is not None:
                slopes[..., 2 + 2 * term.curve : 4 + 2 * term.curve] += self._curves[term.curve]
            root = (self._own(term.weights) * np.sqrt(self._own(term.precision))[..., None])[
                :, :, None
            ]
            if term.shares is not None:
                shares = self._own(term.shares)
                scale = np.sqrt(shares * self._own(term.sample_size)[..., None])[..., None]
                root = np.concatenate([root, scale * (np.eye(ages) - shares[:, :, None])], axis=2)
            roots.append(np.concatenate([root, root @ slopes], axis=-1))
        return np.concatenate(roots, axis=2)

    def _deviations(self) -> Array:
        """The slopes of the recruits' and the first year's deviations."""
        stock, places = self._whole.stock, self._places
        compensation = self._own(stock.compensation)
        expected = compensation[..., None] * self.ssb().take(stock.parents, 1)
        expected[..., 0] += 1 - compensation
        lost = self._local(self._fishing[:, :1])[:, 0]
        steady = lost.cumsum(axis=1) - lost
        steady[:, -1] += lost[:, -1] / np.expm1(self._own(stock.total[-1, 0]))[:, None]
        first = self.numbers[:, 0, 1:] - expected[:, :1]
        first[..., : places.lasting] += steady[:, 1:, 1:]
        first[..., self._f_columns[0]] += steady[:, 1:, 0]
        return np.concatenate([self.numbers[:, :-1, 0] - expected, first], axis=1)

    def information(self) -> Array:
        places, roots = self._places, self._data_roots()
        local = roots.swapaxes(-1, -2) @ roots
        deviations = self._deviations() / self._whole.biology.recruitment_sd
        H = deviations.swapaxes(1, 2) @ deviations
        # No year depends on later parameters, so the earlier blocks are smaller.
        for first in self._years[::_BLOCK_YEARS]:
            years = slice(first, first + _BLOCK_YEARS)
            by_numbers = self._carried(local[:, :, : places.ages], years)
            by_rest, size = self._carried(local[:, :, places.ages :], years), by_numbers.shape[-1]
            slopes = self.numbers[:, :-1][:, years].reshape(len(H), -1, len(H[0]))[..., :size]
            H[:, :size, :size] += slopes.swapaxes(1, 2) @ by_numbers.reshape(slopes.shape)
            H[:, self._f_columns[years], :size] += by_rest[:, :, 0]
            H[:, : places.lasting, :size] += by_rest[:, :, 1:].sum(axis=1)
        curves = np.arange(1, places.first_q)
        H[:, curves, curves] += self._whole.curve_weights
        return H
