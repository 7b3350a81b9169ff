"""The contract of an assessment, which turns observations into an estimate for a harvest rule."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Problem, Whole
from mse_cli.core.ages import Projector
from mse_cli.core.arrays import Array, known_mean
from mse_cli.core.components import Component
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Variable
from mse_cli.core.monitoring import Commission

RECRUITMENT_YEARS = 10


@dataclass(frozen=True)
class Outlook:
    """The stock by age where its data end."""

    projector: Projector
    numbers: Array  # at the start of the year after the last data
    gap: int  # years from then to the advice
    recruits_known: bool  # or else those of `numbers` are a guess
    # As (year, replicate, 1), up to the last year of data.
    recruits: Array
    f: Array
    ssb: Array

    def mean_recruits(self, years: int = RECRUITMENT_YEARS) -> Array:
        """The geometric mean. With no past, it is of the present recruits."""
        found = np.exp(known_mean(np.log(np.maximum(self.recruits[-years:], 1e-300))))
        return np.where(np.isnan(found), self.projector.recruits(self.numbers), found)

    def recent_f(self, years: int = 1) -> Array:
        return np.nan_to_num(known_mean(self.f[-years:]))

    def at_advice(self, data: Data) -> Array:
        """The numbers when the advice begins, if the advice until then is taken."""
        stock, numbers = self.projector, self.numbers
        for catch in data.recent_advice(self.gap):
            f = np.where(
                np.isnan(catch), self.recent_f(), stock.f_for(numbers, np.nan_to_num(catch))
            )
            numbers = stock.with_recruits(stock.year(numbers, f).survivors, self.mean_recruits())
        return numbers


@dataclass(frozen=True)
class Status:
    """The stock when the advice begins, as (replicate, element). NaN where it is not known."""

    biomass: Array  # or SSB
    b_msy: Array
    unfished: Array
    msy: Array
    catch_at_f_msy: Array
    catch_sd: Callable[[], Array]  # of the logarithm of that catch
    outlook: Outlook | None = None
    # Factors on the SSB that a rule sees, which `biomass` has already, and on the F that it sets.
    ssb_error: Array | float = 1.0
    f_error: Array | float = 1.0


class Assessment(Component):
    """Estimates the stock for a harvest rule."""

    kind = "assessment"
    learns_from_surveys: ClassVar[bool] = True  # so it needs some years of them first

    lag: Whole | None = Field(
        None,
        le=20,
        description="The least number of years between its last data and the advice. By default 1 "
        "for `ices_advice`, which is the intermediate year, and otherwise 0.",
    )

    def gives_ages(self, nominal: Fishery) -> bool:
        """Whether its estimate has an `Outlook`."""
        return False

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        return iter(())

    def unused_with(self, nominal: Fishery) -> Iterator[Problem]:
        return iter(())

    def observes(self, nominal: Fishery) -> list[str]:
        return []

    def commissions(self, nominal: Fishery, lag: int) -> Mapping[str, Commission]:
        return {}

    def reports(self, nominal: Fishery) -> Mapping[str, Variable]:
        """All are of the year `assessed_year`."""
        stock = nominal.layout.variables[nominal.layout.stock]
        return {
            "assessed_year": Variable("the year that was assessed", "year", None, "level"),
            "estimated_stock": Variable(
                f"estimated {stock.description}", stock.units, stock.elements, "level"
            ),
            "estimated_status": Variable("estimated B/B_MSY", "", stock.elements, "level"),
        }

    @abstractmethod
    def start(self) -> Callable[[Data], Status]:
        """For one batch. The biomass is NaN where the assessment failed."""

    def fallback(self, previous: Array) -> Array:
        """The advice after a failure."""
        return previous
