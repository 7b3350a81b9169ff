from collections.abc import Iterator
from statistics import NormalDist

import numpy as np
from pydantic import Field

from mse_cli.config.spec import NonNegative, Probability, Problem
from mse_cli.core.arrays import Array, ratio
from mse_cli.core.assessment import Status
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.procedures.model_based._estimated import AnyAssessment, Estimated, Harvest


class Fractile(Estimated):
    """ICES's rule for production models: a low quantile of the catch at F_MSY, cut at low B."""

    assessment: AnyAssessment = Field(description="Such as `{type: production}`.")
    fractile: Probability = Field(0.35, description="Of that catch, which is taken as lognormal.")
    trigger: NonNegative = Field(0.5, description="B/B_MSY below which F falls in proportion.")
    limit: NonNegative = Field(0.3, description="B/B_MSY below which there is no catch.")

    def unused(self) -> Iterator[Problem]:
        return self.like_per_cent("trigger limit")

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        yield from super().check(nominal)
        yield from self.check_msy_points(nominal, "msy", f"{nominal.layout.stock}_msy")

    def harvest(self) -> Harvest:
        return self._catch

    def _catch(self, data: Data, status: Status) -> Array:
        level = status.biomass / status.b_msy
        share = np.minimum(ratio(level, self.trigger, 1), 1) * (level >= self.limit)
        caution = np.exp(NormalDist().inv_cdf(self.fractile) * status.catch_sd())
        data.workings |= {
            "b_over_b_msy": level,
            "catch_at_f_msy": status.catch_at_f_msy,
            "share_of_f_msy": share,
            "fractile_factor": caution,
        }
        return share * status.catch_at_f_msy * caution * status.f_error
