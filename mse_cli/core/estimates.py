"""Monte Carlo standard errors, from each replicate's influence on a statistic."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.core.spool import Spool
from mse_cli.core.statistic import Samples, Statistic

# The names of the scenarios that combine a reference set.
WEIGHTED, WORST_CASE = "weighted", "worst_case"
# In place of the worst case, for a statistic of which nothing says which way is good.
LOWEST, HIGHEST = "lowest_of_scenarios", "highest_of_scenarios"
COMBINED = (WEIGHTED, WORST_CASE, LOWEST, HIGHEST)


def standard_error(blocks: Iterable[Array]) -> Array:
    """The standard error of the mean over the first axis. It is NaN for one replicate."""
    count, total, squares, origin = 0, np.zeros(()), np.zeros(()), None
    for block in blocks:
        # Counting from the first replicate avoids cancellation, and gives a constant exactly 0.
        origin = block[0] if origin is None else origin
        with np.errstate(invalid="ignore"):  # an infinite value has no error
            shifted = block - origin
        count += len(block)
        total, squares = total + shifted.sum(axis=0), squares + (shifted**2).sum(axis=0)
    if count < 2:
        return np.full_like(total, np.nan)
    return np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1) / count)


@dataclass(frozen=True)
class Estimate:
    value: Array  # by element
    std_error: Array
    influence: Samples  # (replicate, element)

    @classmethod
    def of(cls, statistic: Statistic, samples: Samples) -> "Estimate":
        summary = statistic.summarise(samples)
        influence = Samples.of(Spool(map(summary.influence or summary.per_replicate, samples)))
        return cls(summary.value, standard_error(influence), influence)

    def at(self, index: int) -> tuple[float, float]:
        """One element's value and standard error."""
        return float(self.value[index]), float(self.std_error[index])

    def sums(self, groups: Sequence[list[int]]) -> "Estimate":
        """One element for each group of elements."""

        def added(values: Array) -> Array:
            return np.stack([values[..., group].sum(axis=-1) for group in groups], axis=-1)

        shape = (self.influence.replicates, len(groups))
        influence = Samples(lambda rows: added(self.influence.read(rows)), shape)
        return Estimate(added(self.value), standard_error(influence), influence)


def combine(weighted: Sequence[tuple[float | Array, Estimate]]) -> Estimate:
    """A weighted sum of estimates from the same replicates, such as a paired difference."""

    def read(rows: slice) -> Array:
        return sum((weight * part.influence.read(rows) for weight, part in weighted), np.zeros(()))

    influence = Samples(read, weighted[0][1].influence.shape)
    value = sum((weight * estimate.value for weight, estimate in weighted), np.zeros(()))
    return Estimate(value, standard_error(influence), influence)


def difference(first: Estimate, second: Estimate) -> Estimate:
    return combine([(1.0, first), (-1.0, second)])


def extremes(estimates: Sequence[Estimate], better: str | None) -> dict[str, Estimate]:
    """The worst case of some scenarios, or both ends if neither is known to be the worse."""
    if better:
        return {WORST_CASE: worst(estimates, better)}
    return {LOWEST: worst(estimates, "higher"), HIGHEST: worst(estimates, "lower")}


def worst(estimates: Sequence[Estimate], better: str) -> Estimate:
    """For each element, the worst of the scenarios. It is undefined if any of them is."""
    values = np.array([estimate.value for estimate in estimates])
    chosen = values.argmin(axis=0) if better == "higher" else values.argmax(axis=0)
    columns = np.arange(len(chosen))

    def read(rows: slice) -> Array:
        blocks = {index: estimates[index].influence.read(rows) for index in set(chosen)}
        return np.column_stack([blocks[index][:, column] for column, index in enumerate(chosen)])

    errors = np.array([estimate.std_error for estimate in estimates])[chosen, columns]
    return Estimate(values[chosen, columns], errors, Samples(read, estimates[0].influence.shape))


def no_worst_case(statistic: str) -> str:
    return (
        f"nothing says which way is good for '{statistic}', so it has no worst case, only "
        f"{LOWEST} and {HIGHEST}; give it `better`"
    )
