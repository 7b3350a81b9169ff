"""Estimate, then decide: a harvest rule on the estimate of any assessment."""

from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import PlainValidator

from mse_cli.config.spec import Problem
from mse_cli.core.arrays import Array
from mse_cli.core.assessment import Assessment, Status
from mse_cli.core.components import build
from mse_cli.core.data import Data
from mse_cli.core.fishery import AS_ITSELF, Fishery
from mse_cli.core.layout import Variable
from mse_cli.core.monitoring import Commission
from mse_cli.core.procedure import Rule, Setting
from mse_cli.procedures._catch_rule import CatchRule

Harvest = Callable[[Data, Status], Array]


def _assessment(given: Any) -> Assessment:
    return build(Assessment, {"type": given} if isinstance(given, str) else given)


AnyAssessment = Annotated[Assessment, PlainValidator(_assessment), AS_ITSELF]


class Estimated(CatchRule):
    """A subclass has the key `assessment`, and gives `harvest`."""

    usual_lag: ClassVar[int] = 0

    @property
    def _assessment(self) -> Assessment | None:
        return vars(self)["assessment"]

    @property
    def builds_on_last_catch(self) -> bool:
        return False

    def needs_start(self, setting: Setting) -> bool:
        if not (own := self._assessment):
            return False
        layout = setting.nominal.layout
        is_seen = layout.variables[layout.stock].is_state or own.gives_ages(setting.nominal)
        return own.learns_from_surveys or not is_seen

    @property
    def least_lag(self) -> int:
        own = self._assessment
        return 0 if own is None else self.usual_lag if own.lag is None else own.lag

    @property
    def knows_last_catch(self) -> bool:
        return self._assessment is not None

    def observes(self, nominal: Fishery) -> list[str]:
        return self._assessment.observes(nominal) if self._assessment else super().observes(nominal)

    def commissions(self, nominal: Fishery) -> Mapping[str, Commission]:
        return self._assessment.commissions(nominal, self.least_lag) if self._assessment else {}

    def reports(self, nominal: Fishery) -> Mapping[str, Variable]:
        return self._assessment.reports(nominal) if self._assessment else {}

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        if own := self._assessment:
            yield from (problem.under("assessment") for problem in own.check(nominal))
        else:
            yield from super().check(nominal)

    def unused_with(self, setting: Setting) -> Iterator[Problem]:
        yield from super().unused_with(setting)
        if own := self._assessment:
            yield from (problem.under("assessment") for problem in own.unused_with(setting.nominal))

    def check_msy_points(self, nominal: Fishery, *names: str) -> Iterator[Problem]:
        """An assessment that fits nothing takes them from the model."""
        points = nominal.dynamics.reference_points()
        if self._assessment and not self._assessment.learns_from_surveys:
            for name in (name for name in names if np.isnan(points.get(name, np.nan)).any()):
                yield Problem(
                    ("assessment",), f"needs {name} for this rule, which the model does not have"
                )

    def harvest(self) -> Harvest:
        """For one batch."""
        raise NotImplementedError

    def start(self) -> Rule:
        if (assessment := self._assessment) is None:
            return self.advise
        estimate, harvest = assessment.start(), self.harvest()

        def rule(data: Data) -> Array:
            failed = np.isnan((status := estimate(data)).biomass)
            fallback = assessment.fallback(data.previous_advice)
            return fallback if failed.all() else np.where(failed, fallback, harvest(data, status))

        return rule
