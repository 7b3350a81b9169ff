"""Stock-recruit curves."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from mse_cli.core.arrays import Array

_TINY = 1e-300


class Curve(ABC):
    @abstractmethod
    def recruits(self, ssb: Array) -> Array: ...

    @abstractmethod
    def steady_recruits(self, ssb_per_recruit: Array) -> Array:
        """Negative where the stock cannot replace itself. The argument may be complex."""


@dataclass(frozen=True)
class BevertonHolt(Curve):
    alpha: Any
    beta: Any

    @classmethod
    def through(cls, h: Any, ssb: Any, recruits: Any) -> "BevertonHolt":
        """With the steepness h, and this unfished point."""
        return cls(4 * h * recruits / (5 * h - 1), ssb * (1 - h) / (5 * h - 1))

    def recruits(self, ssb: Array) -> Array:
        return self.alpha * ssb * (1 / (self.beta + ssb + _TINY))

    def steady_recruits(self, ssb_per_recruit: Array) -> Array:
        return self.alpha - self.beta / ssb_per_recruit


@dataclass(frozen=True)
class Ricker(Curve):
    alpha: Any
    beta: Any

    @classmethod
    def through(cls, h: Any, ssb: Any, recruits: Any) -> "Ricker":
        compensation = 1.25 * np.log(5 * h)
        return cls(np.exp(compensation) * recruits / ssb, compensation / ssb)

    def recruits(self, ssb: Array) -> Array:
        return self.alpha * ssb * np.exp(-self.beta * ssb)

    def steady_recruits(self, ssb_per_recruit: Array) -> Array:
        return np.log(self.alpha * ssb_per_recruit) / (self.beta * ssb_per_recruit)


@dataclass(frozen=True)
class Segmented(Curve):
    slope: Any
    breakpoint: Any

    def recruits(self, ssb: Array) -> Array:
        return self.slope * np.minimum(ssb, self.breakpoint)

    def steady_recruits(self, ssb_per_recruit: Array) -> Array:
        return (
            np.where(self.slope * ssb_per_recruit.real >= 1, 1, -1) * self.slope * self.breakpoint
        )


@dataclass(frozen=True)
class Survival(Curve):
    """Taylor et al. 2013: pups survive better as the stock falls from its unfished size."""

    unfished_ssb: Any
    unfished_recruits: Any
    fraction: Any  # of the pups' mortality that is gone in an empty sea
    shape: Any

    @property
    def _gain(self) -> Any:
        return self.fraction * np.log(self.unfished_ssb / self.unfished_recruits)

    def recruits(self, ssb: Array) -> Array:
        x = ssb / self.unfished_ssb
        return self.unfished_recruits * x * np.exp(self._gain * (1 - x**self.shape))

    def steady_recruits(self, ssb_per_recruit: Array) -> Array:
        spr = ssb_per_recruit * self.unfished_recruits / self.unfished_ssb
        powered = 1 + np.log(spr) / self._gain
        x = np.where(powered.real > 0, _root(powered, self.shape), powered)
        return x * self.unfished_ssb / ssb_per_recruit


@dataclass(frozen=True)
class RickerPower(Curve):
    """Punt & Cope 2019, level above the unfished SSB."""

    unfished_ssb: Any
    unfished_recruits: Any
    steepness: Any
    shape: Any

    def recruits(self, ssb: Array) -> Array:
        x = np.minimum(ssb / self.unfished_ssb, 1)
        return self.unfished_recruits * x * (5 * self.steepness) ** (((1 - x) / 0.8) ** self.shape)

    def steady_recruits(self, ssb_per_recruit: Array) -> Array:
        spr = ssb_per_recruit * self.unfished_recruits / self.unfished_ssb
        powered = -np.log(spr) / np.log(5 * self.steepness)
        below = (1 - 0.8 * _root(powered, self.shape)) * self.unfished_ssb / ssb_per_recruit
        return np.where(powered.real > 0, below, self.unfished_recruits)


def _root(values: Array, degree: Any) -> Array:
    return np.where(values.real > 0, values, 1) ** (1 / degree)


@dataclass(frozen=True)
class Capped(Curve):
    """Another curve, level above some SSB."""

    curve: Curve
    most_ssb: Any

    def recruits(self, ssb: Array) -> Array:
        return self.curve.recruits(np.minimum(ssb, self.most_ssb))

    def steady_recruits(self, ssb_per_recruit: Array) -> Array:
        free = self.curve.steady_recruits(ssb_per_recruit)
        beyond = (free * ssb_per_recruit).real > self.most_ssb
        return np.where(beyond, self.curve.recruits(np.asarray(self.most_ssb)), free)


@dataclass(frozen=True)
class Scaled(Curve):
    curve: Curve
    multiplier: Any

    def recruits(self, ssb: Array) -> Array:
        return self.multiplier * self.curve.recruits(ssb)

    def steady_recruits(self, ssb_per_recruit: Array) -> Array:
        return self.multiplier * self.curve.steady_recruits(self.multiplier * ssb_per_recruit)


@dataclass(frozen=True)
class OneOf(Curve):
    """A kind of curve for each replicate."""

    curves: tuple[Curve, ...]
    chosen: Any  # (replicate, 1)

    def recruits(self, ssb: Array) -> Array:
        return np.choose(self.chosen, [curve.recruits(ssb) for curve in self.curves])

    def steady_recruits(self, ssb_per_recruit: Array) -> Array:
        return np.choose(self.chosen, [x.steady_recruits(ssb_per_recruit) for x in self.curves])
