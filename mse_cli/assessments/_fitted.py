"""What the fitted assessments share: failures, stored estimates and the retrospective pattern."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pydantic import Field

from mse_cli.assessments._optimiser import Optimum
from mse_cli.config.spec import Problem, Share
from mse_cli.core.arrays import Array, Mask, known_mean
from mse_cli.core.assessment import Assessment, Status
from mse_cli.core.data import Data
from mse_cli.core.events import Event
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Quantity, Variable
from mse_cli.errors import counted

FAILED = Event("assessment_failed", "the assessment had too few data or did not converge")
DOUBTFUL = Event(
    "assessment_doubtful", "the assessment converged to a doubtful fit, which was used"
)
LEAST_INDEX_VALUES = 5
Z_95 = 1.959964
_PEELS = 5
# What one batch keeps from one fit to the next.
Memory = dict[str, Any]


@dataclass(frozen=True)
class Fit:
    """Series have the axes (year, replicate, element), and end with the last year of data."""

    optimum: Optimum
    status: Status
    years: range
    stock: Array
    pressure: Array  # F / F_MSY
    tracked: Array  # what the retrospective pattern is of
    doubts: Mapping[str, Mask]
    # For one replicate: the estimates, and tables by title.
    details: Callable[[tuple[str, ...]], tuple[dict[str, Array], dict[str, list[Quantity]]]]


class Fitted(Assessment):
    cut_on_failure: Share = Field(
        0.0, description="After a failed fit the advice is the previous one, less this share."
    )

    @abstractmethod
    def fit(self, data: Data, memory: Memory, peel: int = 0) -> Fit | None:
        """None if there are no data yet. A `peel` leaves out so many of the last years."""

    def fallback(self, previous: Array) -> Array:
        return previous * (1 - self.cut_on_failure)

    def check_yearly(self, nominal: Fishery, catch: str) -> Iterator[Problem]:
        layout = nominal.layout
        if catch not in layout.surveyable:
            yield Problem(("type",), f"'{self.type}' needs a model with an observable catch")
        elif nominal.uncertainty.survey(catch, layout).every > layout.steps_per_year:
            yield Problem(
                ("type",), f"'{self.type}' needs the {catch} of every year; see its `every`"
            )

    def reports(self, nominal: Fishery) -> Mapping[str, Variable]:
        found = dict(super().reports(nominal))
        meanings = {
            "estimated_pressure": "estimated F/F_MSY",
            "estimated_rho": "Mohn's rho of the earlier fits against this one",
            "fit_outcome": "0 for a sound fit, 1 for a doubtful one and 2 for a failure",
            "fit_evaluations": "evaluations of the objective",
        }
        return found | {
            k: replace(found["estimated_status"], description=x) for k, x in meanings.items()
        }

    def start(self) -> Callable[[Data], Status]:
        memory: Memory = {}
        final: dict[int, Array] = {}  # each earlier fit's value in its last year

        def estimate(data: Data) -> Status:
            fit, nothing = self.fit(data, memory), np.full_like(data.previous_advice, np.nan)
            failed = ~fit.optimum.converged.reshape(nothing.shape) if fit else np.isnan(nothing)
            doubts = [x.reshape(nothing.shape) for x in fit.doubts.values()] if fit else [failed]
            doubtful = np.any(doubts, axis=0) & ~failed
            data.tally.add(FAILED, failed)
            data.tally.add(DOUBTFUL, doubtful)
            data.reported["fit_outcome"] = doubtful + 2.0 * failed
            if fit is None:
                return Status(nothing, nothing, nothing, nothing, nothing, lambda: nothing)
            sound, last = np.where(failed, np.nan, 1), fit.years[-1]
            peels = [year for year in final if max(last - _PEELS, fit.years[0]) <= year < last]
            changes = [final[year] / fit.tracked[year - fit.years[0]] - 1 for year in peels]
            final[last] = fit.tracked[-1] * sound
            data.reported |= {
                "assessed_year": np.array(float(last)),
                "estimated_stock": fit.stock[-1] * sound,
                "estimated_status": fit.stock[-1] / fit.status.b_msy * sound,
                "estimated_pressure": fit.pressure[-1] * sound,
                "estimated_rho": known_mean(np.array(changes or [nothing])) * sound,
                "fit_evaluations": fit.optimum.evaluations.reshape(nothing.shape).astype(float),
            }
            if data.tables is not None and not failed.any():
                self._explain(data, fit)
            return replace(fit.status, biomass=fit.status.biomass * sound)

        return estimate

    def _explain(self, data: Data, fit: Fit) -> None:
        assert data.tables is not None
        data.doubts += [f"the fit is doubtful: {why}" for why, x in fit.doubts.items() if x.any()]
        years = tuple(str(year + (data.first_year or 0)) for year in fit.years)
        estimates, tables = fit.details(years)
        peeled, changes = [], []
        for peel in range(1, min(_PEELS, len(years) - 1) + 1):
            if (own := self.fit(data, {}, peel)) and own.optimum.converged.all():
                values = np.concatenate(
                    [own.tracked[:, 0], np.full((peel, own.tracked.shape[2]), np.nan)]
                )
                peeled.append(by_year(f"peel_{peel}", values, years))
                changes.append(own.tracked[-1] / fit.tracked[-1 - peel] - 1)
            else:
                data.doubts.append(f"the fit without the last {counted(peel, 'year')} failed")
        rho = {"mohns_rho": np.mean(changes, axis=0)} if changes else {}
        data.workings |= estimates | {"objective": fit.optimum.objective} | rho
        data.tables |= tables | {
            "Retrospective": [by_year("full_fit", fit.tracked[:, 0], years), *peeled]
        }


def by_year(name: str, values: Array, years: tuple[str, ...]) -> Quantity:
    """`values` are (year, element). Several elements are numbered."""
    values = values.reshape(len(years), -1)
    several = range(1, values.shape[1] + 1) if values.shape[1] > 1 else [""]
    return Quantity(name, values, "", "", tuple(f"{y} {i}".strip() for y in years for i in several))


def with_interval(name: str, value: Array, log_sd: Array) -> dict[str, Array]:
    """The 95% interval."""
    reach = np.exp(Z_95 * log_sd).reshape(np.shape(value))
    return {name: value, f"{name}_lower": value / reach, f"{name}_upper": value * reach}
