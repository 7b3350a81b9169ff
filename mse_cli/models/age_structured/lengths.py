"""The mean length of the landings."""

from dataclasses import dataclass
from math import erfc

import numpy as np

from mse_cli.core.arrays import Array, ratio
from mse_cli.models.age_structured.schedules import Schedules
from mse_cli.models.age_structured.stock import Year, total


@dataclass(frozen=True)
class LengthSampling:
    """By season and cell: the landed selectivity times the share above the first capture."""

    first_capture: float
    counted: Array
    counted_length: Array  # the same, times the mean length of those fish

    @classmethod
    def of(
        cls, stock: Schedules, first_capture: float | None, cv: float
    ) -> "LengthSampling | None":
        """Lengths at one age are normal, so that the mean changes smoothly with the threshold."""
        if stock.length is None:
            return None
        parts = (
            x.effort * x.selectivity * x.retention for x in stock.fleets.values() if not x.bycatch
        )
        landed = stock.full(sum(parts, np.zeros(())))
        if first_capture is None:
            by_age = landed.sum(axis=(0, 1, 2))
            rising = slice(0, int(np.argmax(by_age >= by_age.max() / 2)) + 1)
            first_capture = float(
                np.interp(by_age.max() / 2, by_age[rising][-2:], stock.length[rising][-2:])
            )
        sd = np.maximum(cv * stock.length, 1e-9)
        z = (first_capture - stock.length) / sd
        above = np.array([erfc(score / np.sqrt(2)) / 2 for score in z])
        lengths = stock.length * above + sd * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
        return cls(first_capture, stock.cells(landed * above), stock.cells(landed * lengths))

    def mean(self, year: Year) -> Array:
        count, length = (
            sum(total(x, own[..., season, :]) for season, x in enumerate(year.exposed))
            for own in (self.counted, self.counted_length)
        )
        return np.where(count > 1e-290, ratio(np.asarray(length), count), self.first_capture)
