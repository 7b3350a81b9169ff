"""The stock-recruit curve of a config: given, taken from an assessment, or fitted to it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import Count, Pair, Positive, Problem, Spec, SpecError, Whole
from mse_cli.core.arrays import Array
from mse_cli.errors import warn
from mse_cli.models.age_structured.curves import (
    BevertonHolt,
    Capped,
    Curve,
    OneOf,
    Ricker,
    RickerPower,
    Segmented,
    Survival,
)
from mse_cli.models.age_structured.fitting import (
    SIZE_RANGE,
    Smooth,
    fit_segmented,
    fit_smooth,
    misfit,
)

_DEFAULT_STEEPNESS, _DEFAULT_UNFISHED_SSB = 0.9, 1000.0
_SMOOTH: dict[str, Smooth] = {"beverton_holt": BevertonHolt, "ricker": Ricker}
_OFFER = "the segmented curve can always be fitted: `type: segmented`"

Fittable = Literal["beverton_holt", "ricker", "segmented"]
Kind = Fittable | Literal["capped_beverton_holt", "constant", "survival", "ricker_power"]


class OwnCurve(NamedTuple):
    """The curve that an assessment estimated itself."""

    kind: Kind
    unfished_ssb: float
    unfished_recruits: float
    steepness: float | None = None
    shape: float | None = None
    survival_fraction: float | None = None


@dataclass(frozen=True)
class Pairs:
    """An assessment's recruits, by their year, with the SSB that made them."""

    years: Array
    ssb: Array
    recruits: Array


class Recruitment(Spec):
    """What is left out is the assessment's own, or else is fitted to it on log recruits."""

    type: Kind | None = Field(
        None,
        description="By default a Stock Synthesis report's own, `segmented` for a folder of "
        "tables, and otherwise `beverton_holt`.",
    )
    steepness: Positive | None = Field(
        None, gt=0.2, description="Share of unfished recruits at 20% of unfished SSB. Default 0.9."
    )
    unfished_ssb: Positive | None = Field(None, description="Sets the stock's size. Default 1000.")
    alpha: Positive | None = Field(
        None,
        description="In place of those two: R = alpha S / (beta + S), or alpha S exp(-beta S).",
    )
    beta: Positive | None = Field(None, description="See `alpha`.")
    slope: Positive | None = Field(None, description="`segmented`: R = slope x min(S, breakpoint).")
    breakpoint: Positive | None = Field(None, description="See `slope`.")
    shape: Positive | None = Field(
        None, description="The exponent of `survival` or `ricker_power`."
    )
    survival_fraction: Positive | None = Field(None, le=1, description="`survival`: z-frac.")
    multiplier: Positive = Field(1.0, description="On the whole curve, as in a regime shift.")
    lag: Whole | None = Field(
        None, le=100, description="Years from spawning to recruitment. By default, the first age."
    )
    years: Pair[Whole] | None = Field(
        None, description="[first, last] year of the recruits to fit."
    )
    leave_out: list[Whole] = Field([], description="Years whose recruits are not fitted.")
    residuals: Literal["normal", "resampled", "smoothed"] | None = Field(
        None,
        description="Noise from the assessment's residuals, in place of `uncertainty.process`: "
        "normal with their sd and autocorrelation, drawn from them, or drawn with a kernel.",
    )
    block_years: Count = Field(1, description="Residuals are drawn in runs of this many years.")
    limit_sd: Positive | None = Field(None, description="Deviations are clipped at so many sd.")
    bootstrap: bool = Field(False, description="Each replicate fits its own resample of the pairs.")
    candidates: list[Fittable] | None = Field(
        None, min_length=1, description="The bootstrap keeps the likeliest of these curves."
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.alpha is None) != (self.beta is None):
            raise SpecError.at("", "needs both `alpha` and `beta`, or neither")
        if self.alpha and (self.steepness or self.unfished_ssb):
            raise SpecError.at("alpha", "cannot be given with `steepness` or `unfished_ssb`")
        if self.candidates and (not self.bootstrap or self._given()):
            raise SpecError.at("candidates", "needs `bootstrap: true`, and no given parameters")
        return self

    def _given(self) -> list[str]:
        keys = [
            "steepness",
            "unfished_ssb",
            "alpha",
            "slope",
            "breakpoint",
            "shape",
            "survival_fraction",
        ]
        return [key for key in keys if getattr(self, key) is not None]

    def kind(self, usual: Kind) -> Kind:
        given = set(self._given())
        if self.type or not given:
            return self.type or usual
        if given & {"slope", "breakpoint"}:
            return "segmented"
        return "beverton_holt" if usual == "segmented" else usual

    def check(self, kind: Kind) -> Iterator[Problem]:
        takes = {
            "segmented": "slope breakpoint",
            "constant": "unfished_ssb",
            "survival": "unfished_ssb shape survival_fraction",
            "ricker_power": "steepness unfished_ssb shape",
            "capped_beverton_holt": "steepness unfished_ssb",
        }.get(kind, "steepness unfished_ssb alpha").split()
        for key in (key for key in self._given() if key not in takes):
            yield Problem(
                (key,), f"is not a parameter of the {kind} curve, which has {', '.join(takes)}"
            )
        if "beverton_holt" in kind and (self.steepness or 0) > 1:
            yield Problem(("steepness",), "must be at most 1 for Beverton-Holt")

    def is_complete(self) -> bool:
        given = set(self._given())
        return any(
            x <= given for x in ({"alpha"}, {"steepness", "unfished_ssb"}, {"slope", "breakpoint"})
        )

    def given_curve(self, kind: Kind, per_recruit: Any, own: OwnCurve | None) -> Curve:
        """`per_recruit` is the unfished SSB per recruit, unless the assessment has its `own`."""

        def value(key: str, default: float | None = None) -> Any:
            found = (getattr(self, key), getattr(own, key, None), default)
            if all(x is None for x in found):
                raise SpecError.at(key, f"is required for the {kind} curve")
            return next(x for x in found if x is not None)

        if kind == "segmented":
            return Segmented(value("slope"), value("breakpoint"))
        if self.alpha is not None:
            return _SMOOTH[kind](self.alpha, self.beta)
        ssb = value("unfished_ssb", _DEFAULT_UNFISHED_SSB)
        recruits = ssb / (own.unfished_ssb / own.unfished_recruits if own else per_recruit)
        if kind == "survival":
            if np.any(recruits >= ssb):
                raise SpecError.at("type", "`survival` needs the spawning output in pups or eggs")
            return Survival(ssb, recruits, value("survival_fraction"), value("shape"))
        steepness = 1.0 if kind == "constant" else value("steepness", _DEFAULT_STEEPNESS)
        if kind == "ricker_power":
            return RickerPower(ssb, recruits, steepness, value("shape"))
        curve = _SMOOTH.get(kind, BevertonHolt).through(steepness, ssb, recruits)
        return Capped(curve, ssb) if kind == "capped_beverton_holt" else curve

    def fitted_curve(self, kind: Kind, per_recruit: Any, pairs: Pairs) -> Curve:
        if len(pairs.years) < 5:
            raise SpecError.at(
                "", "needs its parameters: a fit takes 5 years with spawners and recruits"
            )
        curve = self._fit(kind, per_recruit, pairs.ssb[None], pairs.recruits[None])
        if isinstance(curve, Segmented):
            for end, meaning in ((pairs.ssb.min(), "lowest"), (pairs.ssb.max(), "highest")):
                if self.breakpoint is None and np.allclose(curve.breakpoint, end):
                    warn(
                        "model.recruitment: the data show no breakpoint, so it is at "
                        f"the {meaning} "
                        f"SSB ({end:,.6g}); consider giving `breakpoint`"
                    )
        elif not self._is_determined(curve, per_recruit, pairs):
            cause = f"the assessment does not determine the {kind} curve"
            if self.type or self._given() or np.size(per_recruit) > 1:
                wanted = "unfished_ssb" if self.steepness is not None else "steepness"
                raise SpecError.at("", f"{cause}; give `{wanted}`, or else {_OFFER}")
            warn(f"model.recruitment: {cause}, so the segmented one is used; say `type: segmented`")
            return self.fitted_curve("segmented", per_recruit, pairs)
        return type(curve)(
            *(x.item() if np.size(x) == 1 else x for x in map(np.asarray, vars(curve).values()))
        )

    def _fit(self, kind: Kind, per_recruit: Any, ssb: Array, recruits: Array) -> Curve:
        if kind == "segmented":
            return fit_segmented(ssb, recruits, self.slope, self.breakpoint)
        if kind not in _SMOOTH:
            raise SpecError.at("type", f"the {kind} curve cannot be fitted; give its parameters")
        return fit_smooth(
            _SMOOTH[kind], ssb, recruits, per_recruit, self.steepness, self.unfished_ssb
        )

    def _is_determined(self, curve: Curve, per_recruit: Any, pairs: Pairs) -> bool:
        """A fit that runs toward the end of its range has found no optimum."""
        with np.errstate(all="ignore"):
            recruits = curve.steady_recruits(np.asarray(per_recruit))
            steepness = curve.recruits(0.2 * recruits * per_recruit) / recruits
            sized = abs(np.log(recruits / pairs.recruits.mean())) < SIZE_RANGE - 1
        shaped = (steepness > 0.202) & (steepness < (49.9 if isinstance(curve, Ricker) else 0.998))
        return bool(
            np.all(
                (sized | (self.unfished_ssb is not None)) & (shaped | (self.steepness is not None))
            )
        )

    def resampled_curve(self, kind: Kind, per_recruit: Any, ssb: Array, recruits: Array) -> Curve:
        """For each replicate's pairs, the likeliest of the candidates."""
        kinds: list[Kind] = [*self.candidates] if self.candidates else [kind]
        curves = [self._fit(own, per_recruit, ssb, recruits) for own in kinds]
        if len(curves) == 1:
            return curves[0]
        errors = np.broadcast_arrays(*(misfit(curve, ssb, recruits) for curve in curves))
        return OneOf(tuple(curves), np.argmin(errors, axis=0))

    def chosen(self, pairs: Pairs) -> Pairs:
        first, last = self.years or (-np.inf, np.inf)
        if odd := [year for year in self.leave_out if year not in pairs.years]:
            span = f"{pairs.years[0]:g} to {pairs.years[-1]:g}" if len(pairs.years) else "none"
            raise SpecError.at(
                "leave_out", f"{odd[0]} is not among the years of the pairs ({span})"
            )
        kept = (
            (pairs.years >= first) & (pairs.years <= last) & ~np.isin(pairs.years, self.leave_out)
        )
        return Pairs(pairs.years[kept], pairs.ssb[kept], pairs.recruits[kept])

    def unused(self) -> Iterator[Problem]:
        drawn = self.residuals in ("resampled", "smoothed")
        yield from self.idle("block_years", not drawn, "unless the residuals are resampled")
        yield from self.idle("limit_sd", drawn, "on residuals that are resampled")
