"""Per-recruit and MSY reference points, for every replicate at once."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.models.age_structured.curves import Curve
from mse_cli.models.age_structured.stock import Stock

# The fishing mortalities that have reference points, by the ending of their names.
POINTS = {"msy": "F_MSY", "01": "F_0.1", "max": "F_max", "spr30": "F_SPR30"}
_GRID = np.concatenate([[0], np.geomspace(1e-3, 30, 60)])
_IMAGINARY_STEP = 1e-30  # f(x + ih) = f(x) + ih f'(x), with no rounding error in f'


class PerRecruit(NamedTuple):
    numbers: Array
    ssb: Array
    biomass: Array
    catch: Array


def steady_numbers(stock: Stock, f: Any) -> Array:
    """Per recruit, at the start of the year (equation 9). `f` has the axes (..., replicate, 1)."""
    if stock.seasons[0].movement is not None:
        return _with_movement(stock, f)
    Z: Any = sum(season.natural_mortality + season.fishing_mortality(f) for season in stock.seasons)
    Z = Z.reshape(*Z.shape[:-1], -1, stock.ages)
    numbers = np.exp(Z - np.cumsum(Z, axis=-1))
    numbers[..., -1] /= 1 - np.exp(-Z[..., -1])
    numbers = numbers * stock.recruit_shares[..., None]
    return numbers.reshape(*numbers.shape[:-2], -1)


def _with_movement(stock: Stock, f: Any) -> Array:
    """A year takes each morph and age from area to area by a matrix of its own."""
    areas, ages = stock.seasons[0].movement.shape[-2], stock.ages  # type: ignore[union-attr]
    year: Any = np.eye(areas)
    for season in stock.seasons:
        surviving, moving = season.fate(f)[1], np.moveaxis(np.asarray(season.movement), -1, -3)
        surviving = np.swapaxes(surviving.reshape(*surviving.shape[:-1], areas, -1), -1, -2)
        if season is stock.seasons[-1] and not stock.moves_before_ageing:
            cells = np.arange(moving.shape[-3])
            moving = moving.take(cells + (cells % ages < ages - 1), axis=-3)
        year = moving @ (surviving[..., None] * year)
    year = np.nan_to_num(year).reshape(*year.shape[:-3], -1, ages, areas, areas)
    shares = stock.recruit_shares.reshape(*stock.recruit_shares.shape[:-1], areas, -1)
    cohort = [np.swapaxes(shares, -1, -2)[..., None] + 0 * year[..., 0, :, :1]]
    for age in range(ages - 1):
        cohort.append(year[..., age, :, :] @ cohort[-1])
    cohort[-1] = np.linalg.solve(np.eye(areas) - year[..., -1, :, :], cohort[-1])
    numbers = np.swapaxes(np.concatenate(cohort, axis=-1), -3, -2)
    return numbers.reshape(*numbers.shape[:-3], -1)


def per_recruit(stock: Stock, f: Any) -> PerRecruit:
    """Equation 10."""
    year = stock.year(numbers := steady_numbers(stock, f), f)
    return PerRecruit(numbers, year.ssb, year.biomass, stock.catch(year))


def unfished_per_recruit(stock: Stock) -> PerRecruit:
    return per_recruit(stock.without_bycatch, np.zeros((1, 1)))


@dataclass(frozen=True)
class Equilibria:
    stock: Stock
    curve: Curve

    def recruits(self, each: PerRecruit) -> Array:
        return np.maximum(self.curve.steady_recruits(each.ssb), 0)

    def reference_points(self) -> dict[str, Array]:
        """NaN for a point that does not exist at any F up to 30."""
        with np.errstate(all="ignore"):
            unfished = unfished_per_recruit(self.stock)
            *mortalities, crash = self._mortalities(unfished.ssb)
            recruits = self.recruits(unfished)
            found = {
                "unfished_ssb": recruits * unfished.ssb,
                "unfished_biomass": recruits * unfished.biomass,
                "unfished_recruits": recruits,
                "f_crash": crash,
            }
            for ending, f in zip(POINTS, mortalities, strict=True):
                each = per_recruit(self.stock, f)
                recruits = self.recruits(each)
                found |= {
                    f"f_{ending}": f,
                    "msy" if ending == "msy" else f"yield_{ending}": recruits * each.catch,
                    f"ssb_{ending}": recruits * each.ssb,
                    f"biomass_{ending}": recruits * each.biomass,
                    f"recruits_{ending}": recruits,
                }
        return found

    def _mortalities(self, unfished_ssb: Array) -> Array:
        """Those of `POINTS`, then F_crash. Each is where a condition falls through zero."""
        first_slope = per_recruit(self.stock, np.full((1, 1), 1j * _IMAGINARY_STEP)).catch.imag

        def conditions(f: Array) -> tuple[Array, Array, Array]:
            each = per_recruit(self.stock, f + 1j * _IMAGINARY_STEP)
            recruits = self.curve.steady_recruits(each.ssb)
            landings, slope = recruits * each.catch, each.catch.imag
            spare = each.ssb.real - 0.3 * unfished_ssb
            rows = np.broadcast_arrays(
                landings.imag, slope - 0.1 * first_slope, slope, spare, recruits.real
            )
            return np.array(rows), landings.real, each.catch.real

        values, landings, per_head = conditions(_GRID[:, None, None])
        falls = (values[:, :-1] > 0) & (values[:, 1:] <= 0)
        # Of several peaks the highest counts. Yield per recruit may rise again at an enormous F,
        # where whole cohorts are caught as recruits; as in FLR, its peak is still F_max.
        for row, height in ((0, landings), (2, per_head)):
            peaks = np.where(falls[row], np.fmax(height[:-1], height[1:]), -np.inf)
            falls[row] &= peaks >= (peaks.max(axis=0) if row else np.nanmax(height, axis=0))
        low, high = _GRID[falls.argmax(axis=1)], _GRID[falls.argmax(axis=1) + 1]
        own = np.arange(len(values))
        for _ in range(42):
            middle = (low + high) / 2
            above = conditions(middle)[0][own, own] > 0
            low, high = np.where(above, middle, low), np.where(above, high, middle)
        # The low end, since the segmented curve's yield may be greatest just before it crashes.
        return np.where(falls.any(axis=1), low * (1 - 1e-12), np.nan)
