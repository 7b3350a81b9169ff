from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Correlation, NonNegative, Positive, Problem
from mse_cli.core.arrays import Array, ratio
from mse_cli.core.assessment import Assessment, Outlook, Status
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.monitoring import Commission


class Shortcut(Assessment):
    """The true stock seen through an error and a lag, in place of a fit.

    The errors have a median of 1. It sees the true numbers at age, but weights, maturity, M and
    reference points are the nominal ones, so a scenario that changes those misleads it.
    """

    learns_from_surveys = False

    sd: NonNegative = Field(0.0, description="Of the log error in the stock, shared by all ages.")
    autocorrelation: Correlation = Field(0.0, description="Of that error, from step to step.")
    bias: Positive = Field(1.0, description="Multiplies the stock that is seen.")
    ssb_cv: NonNegative = Field(
        0.0, description="Sd of a further, independent log error in the SSB that the rule sees."
    )
    f_cv: NonNegative = Field(
        0.0, description="Of a log error in the F that it sets: the innovation's sd, as in EqSim."
    )
    f_phi: Correlation = Field(0.0, description="The autocorrelation of that error.")

    def unused(self) -> Iterator[Problem]:
        yield from self.like_per_cent("sd bias ssb_cv f_cv")
        yield from self.idle("autocorrelation", not self.sd, "without `sd`")
        yield from self.idle("f_phi", not self.f_cv, "without `f_cv`")

    def gives_ages(self, nominal: Fishery) -> bool:
        return "cohorts" in nominal.layout.on_request

    def commissions(self, nominal: Fishery, lag: int) -> Mapping[str, Commission]:
        layout = nominal.layout
        steps = layout.steps_in(lag)
        seen = ("cohorts", "ssb") if self.gives_ages(nominal) else (layout.stock,)
        found = {
            f"assessed {name}": Commission(
                name, "shortcut", self.sd, self.autocorrelation, self.bias, steps
            )
            for name in seen
        }
        if self.gives_ages(nominal):
            found["assessed f"] = Commission(layout.record_of("effort"), "shortcut", lag=steps)
        return found | {
            "ssb error": Commission(None, "ssb error", self.ssb_cv),
            "f error": f_error(self.f_cv, self.f_phi),
        }

    def start(self) -> Callable[[Data], Status]:
        return self._estimate

    def _estimate(self, data: Data) -> Status:
        layout, points = data.nominal.layout, data.nominal.dynamics.reference_points()
        names = f"{layout.stock}_msy", f"unfished_{layout.stock}", "msy", "f_msy"
        b_msy, unfished, msy, f_msy = (np.asarray(points.get(name, np.nan)) for name in names)
        outlook = _outlook(data) if self.gives_ages(data.nominal) else None
        if outlook:
            stock, f = outlook.projector, outlook.recent_f()
            numbers = outlook.at_advice(data)
            seen, biomass = stock.ssb(outlook.numbers, f), stock.ssb(numbers, f)
            year, catch = data.year - outlook.gap, stock.year(numbers, f_msy + 0 * f).catch
        else:
            steps, _ = data.series(name := f"assessed {layout.stock}")
            seen = biomass = data.latest(name)
            year = steps[-1] / layout.steps_per_year if len(steps) else np.nan
            catch = ratio(msy, b_msy) * biomass
        data.reported |= {
            "assessed_year": np.array(year),
            "estimated_stock": seen,
            "estimated_status": ratio(seen, b_msy),
        }
        ssb_error, sd = (
            data.latest("ssb error"),
            np.hypot(self.sd, f_error(self.f_cv, self.f_phi).sd),
        )
        return Status(
            biomass * ssb_error,
            b_msy,
            unfished,
            msy,
            catch,
            lambda: sd,
            outlook,
            ssb_error,
            data.latest("f error"),
        )


def f_error(f_cv: float, f_phi: float) -> Commission:
    return Commission(None, "f error", f_cv / np.sqrt(1 - f_phi**2), f_phi)


def _outlook(data: Data) -> Outlook:
    stock, (steps, cohorts) = data.nominal.projector, data.series("assessed cohorts")
    assert stock
    numbers: Array = cohorts[-1]
    # Before there is a past, the earliest state stands in for the one that the lag asks for.
    has_past = bool(data.nominal.layout.history_steps) or len(data.series("assessed ssb").steps) > 0
    gap = data.step - (steps[-1] if has_past else max(steps[-1], 0))
    past = [data.series(f"assessed {name}").values for name in ("f", "ssb")]
    recruits = stock.recruits(cohorts[-1 - min(len(past[0]), 100) : -1])
    known = not np.isnan(numbers).any()
    outlook = Outlook(stock, np.nan_to_num(numbers), int(gap), known, recruits, *past)
    if known:
        return outlook
    return replace(outlook, numbers=stock.with_recruits(numbers, outlook.mean_recruits()))
