"""Per-recruit and MSY reference points, for every replicate at once."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.models.age_structured.recruitment import Curve
from mse_cli.models.age_structured.stock import Stock, total

# The fishing mortalities that have reference points, by the ending of their names.
POINTS = {"msy": "F_MSY", "01": "F_0.1", "max": "F_max", "spr30": "F_SPR30"}
_GRID = np.concatenate([[0], np.geomspace(1e-3, 30, 60)])
_IMAGINARY_STEP = 1e-30  # f(x + ih) = f(x) + ih f'(x), with no rounding error in f'


class PerRecruit(NamedTuple):
    numbers: Array
    ssb: Array
    biomass: Array
    landings: Array


def per_recruit(stock: Stock, f: Any) -> PerRecruit:
    """Equations 9 and 10. `f` has the axes (..., replicate, 1)."""
    Z = stock.natural_mortality + f * stock.selectivity
    numbers = np.exp(Z - np.cumsum(Z, axis=-1))
    dying = 1 - np.exp(-Z)
    numbers[..., -1] /= dying[..., -1]
    spawning = stock.spawning_weights(numbers, f)
    return PerRecruit(
        numbers,
        total(spawning, stock.maturity),
        spawning.sum(axis=-1, keepdims=True),
        f * total(numbers * dying / Z, stock.all_landed),
    )


@dataclass(frozen=True)
class Equilibria:
    stock: Stock
    curve: Curve

    def recruits(self, each: PerRecruit) -> Array:
        return np.maximum(self.curve.steady_recruits(each.ssb), 0)

    def reference_points(self) -> dict[str, Array]:
        """NaN for a point that does not exist at any F up to 30."""
        with np.errstate(all="ignore"):
            unfished = per_recruit(self.stock, np.zeros((1, 1)))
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
                    "msy" if ending == "msy" else f"yield_{ending}": recruits * each.landings,
                    f"ssb_{ending}": recruits * each.ssb,
                    f"biomass_{ending}": recruits * each.biomass,
                    f"recruits_{ending}": recruits,
                }
        return found

    def _mortalities(self, unfished_ssb: Array) -> Array:
        """Those of `POINTS`, then F_crash. Each is where a condition falls through zero."""
        first_slope = per_recruit(self.stock, np.full((1, 1), 1j * _IMAGINARY_STEP)).landings.imag

        def conditions(f: Array) -> tuple[Array, Array, Array]:
            each = per_recruit(self.stock, f + 1j * _IMAGINARY_STEP)
            recruits = self.curve.steady_recruits(each.ssb)
            landings, slope = recruits * each.landings, each.landings.imag
            spare = each.ssb.real - 0.3 * unfished_ssb
            rows = np.broadcast_arrays(
                landings.imag, slope - 0.1 * first_slope, slope, spare, recruits.real
            )
            return np.array(rows), landings.real, each.landings.real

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
        return np.where(falls.any(axis=1), (low + high) / 2, np.nan)
