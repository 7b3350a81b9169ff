"""Least squares on the logarithms. One batch gives all the finite differences of a step."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypedDict

import numpy as np

from mse_cli.config.overrides import Override, changed
from mse_cli.config.spec import Problem, SpecError, under
from mse_cli.core.arrays import Array, Mask
from mse_cli.core.fishery import Fishery
from mse_cli.errors import RunError
from mse_cli.experiment.blocks.condition import Bounds
from mse_cli.experiment.loading import Experiment
from mse_cli.experiment.scaling import mapped, numbers_in, values_under
from mse_cli.studies.conditioning.past import Past

_DIFFERENCE = 1e-6
_MAX_STEPS = 300
_COLLAPSED = 1e-12  # of its target: a population that has died out still has a finite error


@dataclass(frozen=True)
class Unknown:
    """A parameter, or a list that is scaled together. The search moves its `position`."""

    path: str
    value: Any
    logarithmic: bool  # the multiplier is exp(position), or else 1 + position
    lowest: float
    highest: float

    @classmethod
    def within(cls, path: str, value: Any, bounds: Bounds) -> "Unknown":
        numbers = np.array([x for x in numbers_in(value) if x])
        low = -np.inf if bounds.min is None else bounds.min
        high = np.inf if bounds.max is None else bounds.max
        if not len(numbers):
            raise SpecError.at(
                "", f"{path} starts at 0, which no multiplier can move; start elsewhere"
            )
        ends = np.sort([low / numbers, high / numbers], axis=0)
        least, most = float(ends[0].max()), float(ends[1].min())
        if low >= high or least >= most or most <= 0:
            raise SpecError.at("", f"the bounds leave no room for {path}, which is {value}")
        if -np.inf < least < 0:  # the bounds allow it to change sign
            return cls(path, value, False, least - 1, most - 1)
        return cls(
            path, value, True, float(np.log(least)) if least > 0 else -np.inf, float(np.log(most))
        )

    @property
    def start(self) -> float:
        """Of a list, the largest number."""
        return max(numbers_in(self.value), key=abs)

    def multiplier(self, position: float) -> float:
        return float(np.exp(position) if self.logarithmic else 1 + position)

    def at(self, position: float, digits: int = 17) -> Override:
        multiplier = self.multiplier(position)
        return Override(
            self.path, mapped(self.value, lambda x: float(f"{x * multiplier:.{digits}g}"))
        )


class Fitted(TypedDict):
    positions: Array
    before: Array  # the model's value for each target
    after: Array
    converged: bool
    steps: int


@dataclass(frozen=True)
class Fit:
    past: Past
    unknowns: list[Unknown]
    pull: float

    @classmethod
    def of(cls, experiment: Experiment, *, perturbed: bool = False) -> "Fit":
        """A `perturbed` config may start outside the bounds, and is then moved into them."""
        block = experiment.config.condition
        if block is None:
            raise experiment.error(
                Problem(("condition",), "is missing; docs/conditioning.md describes it")
            )
        unknowns = {}
        with experiment.locating("condition"):
            for written, bounds in block.parameters.items():
                with under("parameters", written):
                    if not written.startswith("model."):
                        raise SpecError.at("", "must be a path under model.")
                    for path, value in values_under(experiment.resolved, written).items():
                        unknowns[path] = unknown = Unknown.within(path, value, bounds)
                        if not (perturbed or unknown.lowest <= 0 <= unknown.highest):
                            raise SpecError.at("", f"{path} is {value}, which is out of bounds")
            return cls(Past.of(block, experiment.config), list(unknowns.values()), block.pull)

    def overrides(self, positions: Array, digits: int = 17) -> list[Override]:
        return [unknown.at(x, digits) for unknown, x in zip(self.unknowns, positions, strict=True)]

    def positions_of(self, other: "Fit", positions: Array) -> Array:
        """Those that give the same values as `positions` do in a fit from other starting values."""
        found = []
        for own, theirs, position in zip(self.unknowns, other.unknowns, positions, strict=True):
            multiplier = theirs.multiplier(position) * theirs.start / own.start
            found.append(np.log(abs(multiplier)) if own.logarithmic else multiplier - 1)
        return np.array(found)

    def solve(self, shift: float = 0.0, guess: Array | None = None) -> Fitted:
        """`shift` moves the starting values, and the pull with them, by that share."""
        from scipy.optimize import least_squares

        bounds = np.array([[u.lowest for u in self.unknowns], [u.highest for u in self.unknowns]])
        centre = np.full(len(self.unknowns), np.log1p(shift))
        start = np.clip(centre if guess is None else guess, *bounds)

        def residuals(positions: Array) -> Array:
            try:
                errors = self.errors(self._values(positions))
            except (SpecError, RunError):  # the search then takes a shorter step
                errors = np.full(self._fitted.sum(), np.inf)
            return np.concatenate([errors, self.pull * (positions - centre)])

        def slopes(positions: Array) -> Array:
            return np.vstack([self.slopes(positions), self.pull * np.eye(len(centre))])

        with np.errstate(all="ignore"):
            before = self._values(np.clip(centre, *bounds))
            if not np.isfinite(residuals(start)).all():
                raise RunError(
                    "the model has no finite value for some targets at the starting values"
                )
            result = least_squares(
                residuals,
                start,
                slopes,
                bounds,
                ftol=1e-8,
                xtol=1e-10,
                gtol=1e-12,
                max_nfev=_MAX_STEPS,
            )
            after = self._values(result.x)
        return Fitted(
            positions=result.x,
            before=before,
            after=after,
            converged=bool(result.success),
            steps=int(result.njev),
        )

    def errors(self, values: Array) -> Array:
        wanted = np.array([target.value for target in self.past.targets])[self._fitted]
        return np.log(np.maximum(values[..., self._fitted] / wanted, _COLLAPSED))

    @cached_property
    def _fitted(self) -> Mask:
        return np.array([target.value > 0 for target in self.past.targets])

    def _at(self, positions: Array) -> Fishery:
        return changed(self.past.fishery, self.overrides(positions))

    def _values(self, positions: Array) -> Array:
        return self.past.simulate([self._at(positions).dynamics])[0]

    def slopes(self, positions: Array) -> Array:
        base, highest = self._at(positions), [unknown.highest for unknown in self.unknowns]
        widths = np.where(positions + _DIFFERENCE < highest, _DIFFERENCE, -_DIFFERENCE)
        variants = [base.dynamics]
        for index, unknown in enumerate(self.unknowns):
            try:
                variants.append(
                    changed(base, [unknown.at(positions[index] + widths[index])]).dynamics
                )
            except SpecError:  # at the edge of the parameter's own range
                widths[index] *= -1
                variants.append(
                    changed(base, [unknown.at(positions[index] + widths[index])]).dynamics
                )
        errors = self.errors(self.past.simulate(variants))
        return ((errors[1:] - errors[0]) / widths[:, None]).T


def solve(fit: Fit, shift: float = 0.0, guess: Array | None = None) -> Fitted:
    """What a worker runs."""
    try:
        return fit.solve(shift, guess)
    except (SpecError, ValueError) as error:
        raise RunError(f"the conditioning failed: {error}") from None
