"""Stock-recruit curves: from steepness, from their own parameters, or fitted to an assessment."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from mse_cli.config.spec import Positive, Spec, SpecError
from mse_cli.core.arrays import Array
from mse_cli.errors import warn

_DEFAULT_STEEPNESS, _DEFAULT_UNFISHED_SSB = 0.9, 1000.0
_FAR_BEYOND = 10


@dataclass(frozen=True)
class Curve:
    ricker: bool
    alpha: float
    beta: float

    def recruits(self, ssb: Array) -> Array:
        return (
            self.alpha * ssb * (np.exp(-self.beta * ssb) if self.ricker else 1 / (self.beta + ssb))
        )

    def steady_recruits(self, ssb_per_recruit: Array) -> Array:
        """Negative where the stock cannot replace itself."""
        if self.ricker:
            return np.log(self.alpha * ssb_per_recruit) / (self.beta * ssb_per_recruit)
        return self.alpha - self.beta / ssb_per_recruit


class Recruitment(Spec):
    """With an assessment, what is left out is fitted to it by least squares on log recruits."""

    type: Literal["beverton_holt", "ricker"] = Field(
        "beverton_holt", description="R = alpha S / (beta + S), or R = alpha S exp(-beta S)."
    )
    steepness: Positive | None = Field(
        None, gt=0.2, description="Share of unfished recruits at 20% of unfished SSB. Default 0.9."
    )
    unfished_ssb: Positive | None = Field(None, description="Sets the stock's size. Default 1000.")
    alpha: Positive | None = Field(None, description="With `beta`, in place of the two above.")
    beta: Positive | None = Field(None, description="See `alpha`.")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.alpha is None) != (self.beta is None):
            raise SpecError.at("", "needs both `alpha` and `beta`, or neither")
        if self.alpha and (self.steepness or self.unfished_ssb):
            raise SpecError.at("alpha", "cannot be given with `steepness` or `unfished_ssb`")
        if self.type == "beverton_holt" and (self.steepness or 0) >= 1:
            raise SpecError.at("steepness", "must be below 1 for Beverton-Holt")
        return self

    @property
    def is_complete(self) -> bool:
        return bool(self.alpha or (self.steepness and self.unfished_ssb))

    def curve(self, ssb_per_recruit: float, pairs: tuple[Array, Array] | None) -> Curve:
        """`pairs` are an assessment's SSB and the recruits that it produced."""
        if self.alpha and self.beta:
            return Curve(self.type == "ricker", self.alpha, self.beta)
        if pairs is not None and not self.is_complete:
            return self._fitted(ssb_per_recruit, *pairs)
        steepness = self.steepness or _DEFAULT_STEEPNESS
        return self._from_steepness(
            steepness, self.unfished_ssb or _DEFAULT_UNFISHED_SSB, ssb_per_recruit
        )

    def _from_steepness(self, h: float, ssb: float, ssb_per_recruit: float) -> Curve:
        if self.type == "ricker":
            compensation = 1.25 * np.log(5 * h)
            return Curve(
                True, float(np.exp(compensation) / ssb_per_recruit), float(compensation / ssb)
            )
        return Curve(
            False, 4 * h * ssb / ssb_per_recruit / (5 * h - 1), ssb * (1 - h) / (5 * h - 1)
        )

    def _fitted(self, ssb_per_recruit: float, ssb: Array, recruits: Array) -> Curve:
        from scipy.optimize import least_squares

        if len(ssb) < 5 or min(ssb.min(), recruits.min()) <= 0:
            raise SpecError.at(
                "", "needs its parameters: a fit takes 5 years with spawners and recruits"
            )
        highest = 50 if self.type == "ricker" else 0.999

        def curve(guess: Array) -> Curve:
            size = self.unfished_ssb or float(np.exp(guess[1]))
            return self._from_steepness(self.steepness or float(guess[0]), size, ssb_per_recruit)

        scale = np.log(recruits.mean() * ssb_per_recruit)
        bounds = np.array([[0.201, scale - 7], [highest, scale + 7]])
        fit = least_squares(
            lambda guess: np.log(curve(guess).recruits(ssb) / recruits),
            [0.8, scale],
            bounds=bounds,
            xtol=1e-12,
            ftol=1e-12,
        )
        # A fit that runs toward a bound stops short of it, where the misfit is flat.
        if not fit.success or (abs(fit.x - bounds) < [1e-3, 1]).any():
            wanted = "unfished_ssb" if self.steepness else "steepness"
            raise SpecError.at("", f"the assessment does not determine this curve; give `{wanted}`")
        if not self.unfished_ssb and np.exp(fit.x[1]) > _FAR_BEYOND * ssb.max():
            warn(
                f"model.recruitment: the fitted unfished SSB is over {_FAR_BEYOND} times the "
                "largest in the assessment, so the reference points are a long extrapolation; "
                "consider giving `unfished_ssb`"
            )
        return curve(fit.x)
