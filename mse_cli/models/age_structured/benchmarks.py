"""Stock Synthesis's reference points, worked out again under a report's own settings."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np

from mse_cli.config.spec import SpecError
from mse_cli.core.arrays import Array
from mse_cli.core.layout import Quantity
from mse_cli.models.age_structured.building import build_stock
from mse_cli.models.age_structured.equilibrium import (
    steady_numbers,
    unfished_per_recruit,
)
from mse_cli.models.age_structured.recruitment import OwnCurve, Recruitment
from mse_cli.models.age_structured.schedules import Schedules
from mse_cli.models.age_structured.stock import Stock

_REPORTED = {"unfished_ssb": "ssb_unfished", "msy": "dead_catch_msy", "ssb_msy": "ssb_msy"}
_MEANINGS = {
    "unfished_ssb": "unfished SSB",
    "msy": "MSY of the dead catch, or the yield at the report's proxy for it",
    "ssb_msy": "SSB there",
    "greatest_yield": "the greatest steady dead catch",
}
_GRID = np.concatenate([[0], np.geomspace(1e-3, 30, 60)])


class Benchmarks:
    def __init__(
        self, schedules: Schedules, curve: OwnCurve, reported: Mapping[str, float]
    ) -> None:
        self.schedules, self._curve, self._reported = schedules, curve, reported

    def _settings(self) -> Iterator[tuple[Stock, bool, bool]]:
        """A report does not say how bycatch is treated, nor always which curve is used."""
        fleets = self.schedules.fleets
        has_bycatch = any(fleet.bycatch for fleet in fleets.values())
        scaled = replace(
            self.schedules, fleets={name: replace(x, bycatch=False) for name, x in fleets.items()}
        )
        for schedules in (self.schedules, scaled)[: 1 + has_bycatch]:
            for counts_bycatch, virgin in product((True, False)[: 1 + has_bycatch], (False, True)):
                yield build_stock(schedules, True), counts_bycatch, virgin

    def _under(self, stock: Stock, counts_bycatch: bool, virgin: bool) -> dict[str, float]:
        unfished = unfished_per_recruit(stock).ssb.item()
        own, recruits = (
            self._curve,
            self._reported.get("recr_unfished") or self._curve.unfished_recruits,
        )
        own = (
            own
            if virgin
            else own._replace(unfished_ssb=recruits * unfished, unfished_recruits=recruits)
        )
        curve = Recruitment().given_curve(own.kind, unfished, own)
        counted = (
            np.array([counts_bycatch or not x.bycatch for x in self.schedules.fleets.values()])
            * 1.0
        )

        def steady(f: Array) -> tuple[Array, Array, Array]:
            year = stock.year(steady_numbers(stock, f[:, None]), f[:, None])
            recruits = np.maximum(curve.steady_recruits(year.ssb[:, 0]), 0)
            return (
                recruits * ((year.landings + year.discards) @ counted),
                recruits * year.ssb[:, 0],
                year.ssb[:, 0] / unfished,
            )

        def at_peak(of: Callable[[tuple[Array, ...]], Array]) -> dict[str, float]:
            grid = _GRID
            for _ in range(7):
                best = int(np.nan_to_num(of(found := steady(grid)), nan=-np.inf).argmax())
                grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)], 21)
            return {"msy": float(found[0][best]), "ssb_msy": float(found[1][best])}

        found = at_peak(lambda values: values[0])
        found |= {
            "greatest_yield": found["msy"],
            "unfished_ssb": (curve.steady_recruits(np.array(unfished)) * unfished).item(),
        }
        if self._error(found) > 1e-4 and (spr := self._reported.get("spr_msy")):
            # The report's MSY may be a proxy, or its search may have stopped short.
            return min(
                found, found | at_peak(lambda values: -abs(values[2] - spr)), key=self._error
            )
        return found

    def _errors(self, found: Mapping[str, float]) -> dict[str, float]:
        known = {
            name: x for name, key in _REPORTED.items() if (x := self._reported.get(key, 0)) > 0
        }
        return {f"benchmark {name}": abs(found[name] / value - 1) for name, value in known.items()}

    def _error(self, found: Mapping[str, float]) -> float:
        return max(self._errors(found).values(), default=0)

    @cached_property
    def values(self) -> dict[str, float]:
        """Under the first setting that gives the report's own values, or else the nearest."""
        tried = []
        with np.errstate(all="ignore"), suppress(SpecError):  # the benchmarks may not have been run
            for setting in self._settings():
                tried.append(self._under(*setting))
                if self._error(tried[-1]) < 1e-4:
                    break
        return min(tried, key=self._error, default={})

    @property
    def errors(self) -> dict[str, float]:
        return self._errors(self.values) if self.values else {}

    def quantities(self) -> list[Quantity]:
        return [
            Quantity(
                f"benchmark_{name}",
                self.values[name],
                f"{meaning}, under the report's benchmark settings",
            )
            for name, meaning in _MEANINGS.items()
            if self.values
        ]
