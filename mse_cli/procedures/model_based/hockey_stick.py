from collections.abc import Iterator

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Count, Each, Name, NonNegative, Positive, Problem
from mse_cli.core.arrays import Array, known_mean
from mse_cli.core.assessment import Status
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Layout, check_each
from mse_cli.errors import unknown
from mse_cli.procedures.empirical._index_rule import IndexRule
from mse_cli.procedures.model_based._estimated import AnyAssessment, Estimated, Harvest


class HockeyStick(Estimated, IndexRule):
    """A share of the estimated biomass, which falls to zero between a trigger and a limit."""

    assessment: AnyAssessment | None = Field(
        None, description="Gives the estimate and the reference points, in place of `index`."
    )

    index: Name | None = Field(
        None, description="The biomass whose surveys are the estimate. By default, the stock."
    )
    trigger: Each[Positive] = Field(description="At and above it, the full harvest rate applies.")
    limit: Each[NonNegative] = Field(0.0, description="At and below it, there is no catch.")
    relative_to: Name | None = Field(
        None, description="A reference point, such as `ssb_msy`, of which both are multiples."
    )
    harvest_rate: Each[NonNegative] | None = Field(
        None, description="Catch per unit of biomass. By default, MSY over the biomass at MSY."
    )
    years: Count = Field(1, le=1000, description="The estimate is the mean of this many years.")

    def index_name(self, layout: Layout) -> str:
        return self.index or layout.stock

    def unused(self) -> Iterator[Problem]:
        yield from self.idle("index years", self.assessment, "beside `assessment`")
        yield from self.like_per_cent("harvest_rate" * (self.index != "index"))
        yield from self.like_per_cent("trigger limit" * bool(self.relative_to))

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        layout, problems = nominal.layout, list(super().check(nominal))
        for key in ("trigger", "limit", "harvest_rate"):
            problems += check_each((key,), getattr(self, key), layout.controls["catch"].elements)
        yield from problems
        if problems:
            return
        if np.any(np.greater_equal(self.limit, self.trigger)):
            yield Problem(("limit",), "must be below `trigger`")
        yield from (
            self._check_estimated(nominal) if self.assessment else self._check_surveyed(nominal)
        )

    def _check_estimated(self, nominal: Fishery) -> Iterator[Problem]:
        stock, needed = nominal.layout.stock, []
        known = {"b_msy": f"{stock}_msy", "unfished": f"unfished_{stock}"}
        known |= {name: name for name in known.values()}
        if self.relative_to in known:
            needed.append(known[self.relative_to])
        elif self.relative_to:
            yield Problem(("relative_to",), unknown("estimated level", self.relative_to, known))
        needed += ["msy", f"{stock}_msy"] * (self.harvest_rate is None)
        yield from self.check_msy_points(nominal, *dict.fromkeys(needed))

    def _check_surveyed(self, nominal: Fishery) -> Iterator[Problem]:
        layout, name = nominal.layout, self.index_name(nominal.layout)
        levels = layout.levels_of(layout.variables[name])
        if self.relative_to and self.relative_to not in levels:
            yield Problem(("relative_to",), unknown(f"level of {name}", self.relative_to, levels))
        elif (
            self.relative_to
            and np.isnan(nominal.dynamics.reference_points()[self.relative_to]).any()
        ):
            yield Problem(("relative_to",), f"{self.relative_to} does not exist for this model")
        if self.harvest_rate is None and np.isnan(self._rate(nominal)).any():
            yield Problem(("harvest_rate",), f"is required, since the model has no {name}_msy")

    def _rate(self, nominal: Fishery) -> Array:
        points = nominal.dynamics.reference_points()
        at_msy = points.get("msy", np.nan) / points.get(
            f"{self.index_name(nominal.layout)}_msy", np.nan
        )
        return np.asarray(at_msy if self.harvest_rate is None else self.harvest_rate)

    def advise(self, data: Data) -> Array:
        unit = data.nominal.dynamics.reference_points()[self.relative_to] if self.relative_to else 1
        return self._catch(
            data, known_mean(self.recent(data, self.years)), unit, self._rate(data.nominal)
        )

    def harvest(self) -> Harvest:
        def rule(data: Data, status: Status) -> Array:
            level = status.b_msy if str(self.relative_to).endswith("msy") else status.unfished
            rate = (
                status.msy / status.b_msy
                if self.harvest_rate is None
                else np.asarray(self.harvest_rate)
            )
            return (
                self._catch(data, status.biomass, level if self.relative_to else 1, rate)
                * status.f_error
            )

        return rule

    def _catch(self, data: Data, estimate: Array, unit: Array | float, full_rate: Array) -> Array:
        data.workings["estimate"] = estimate
        ramp = (estimate / unit - self.limit) / np.subtract(self.trigger, self.limit)
        data.workings["harvest_rate"] = rate = full_rate * np.clip(ramp, 0, 1)
        return rate * estimate
