"""The simulation from which ICES's reference points follow."""

from collections.abc import Iterator
from typing import Literal, Self

from pydantic import Field, model_validator

from mse_cli.config.spec import Correlation, Count, NonNegative, Positive, Problem, Spec, SpecError
from mse_cli.experiment.blocks.sweep import Steps


class Refpoints(Spec):
    """The defaults are ICES's usual ones."""

    b_limit: Positive | None = Field(
        None, description="By default, the segmented curve's breakpoint."
    )
    sigma_b: NonNegative = Field(0.2, description="B_pa is B_lim times exp(1.645 times this).")
    b_pa: Positive | None = Field(None, description="In place of that.")
    b_trigger: NonNegative | None = Field(None, description="By default, B_pa.")
    fished_at_f_msy: bool = Field(
        False,
        description="After five such years the trigger may be the 5th percentile of SSB at F_MSY, "
        "if that is above B_pa.",
    )
    f_cv: NonNegative = Field(0.212, description="Sd of the innovation of the log error in F.")
    f_phi: Correlation = Field(0.423, description="The autocorrelation of that error.")
    ssb_cv: NonNegative = Field(0.0, description="Sd of the log error in the SSB that is seen.")
    yield_of: Literal["landings", "catch"] = Field("landings", description="What F_MSY maximises.")
    f_values: Steps | None = Field(
        None,
        description="By default 41, closer together at low F, to beyond the F that crashes the "
        "stock.",
    )
    years: Count = Field(200, le=10_000, description="Of the simulation.")
    kept_years: Count = Field(50, description="The last so many are pooled.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.kept_years > self.years:
            raise SpecError.at("kept_years", "is more than `years`")
        if (f := self.f_values) and not (
            0 <= f.start < f.stop <= 100 and 5 <= len(f.values()) <= 1000
        ):
            raise SpecError.at("f_values", "needs 5 to 1,000 rising values, from 0 to 100")
        return self

    def unused(self) -> Iterator[Problem]:
        yield from self.like_per_cent("sigma_b f_cv ssb_cv")
        yield from self.idle("sigma_b", self.b_pa, "beside `b_pa`")
        yield from self.idle("fished_at_f_msy", self.b_trigger is not None, "beside `b_trigger`")
        yield from self.idle("f_phi", not self.f_cv, "without `f_cv`")
        yield from self.idle("ssb_cv", self.b_trigger == 0, "without a trigger")
