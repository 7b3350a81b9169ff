"""The ways to choose candidates. Each is a point in the unit cube, with one axis a parameter."""

import warnings
from collections.abc import Callable, Sequence
from itertools import product
from math import prod

import numpy as np

from mse_cli.core.arrays import Array
from mse_cli.experiment.blocks.tune import Span

# Runs candidates, and gives the number by which the search judges each.
Judge = Callable[[Array], Array]
_BISECTION_PRECISION = 1e-4


def _generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0,)))


def grid(spans: Sequence[Span], budget: int) -> Array:
    """As even as the budget allows. Every choice is tried, and both ends of every range."""
    counts = [len(span.values) if span.values else 2 for span in spans]
    most = [
        len(span.values) if span.values else span.at(1) - span.at(0) + 1 if span.whole else budget
        for span in spans
    ]
    while growing := [
        axis
        for axis, count in enumerate(counts)
        if count < most[axis] and prod(counts) // count * (count + 1) <= budget
    ]:
        counts[min(growing, key=counts.__getitem__)] += 1
    return np.array(list(product(*(np.linspace(0, 1, count) for count in counts))))


def random(dimensions: int, budget: int, seed: int) -> Array:
    return _generator(seed).random((budget, dimensions))


def sobol(dimensions: int, budget: int, seed: int) -> Array:
    from scipy.stats import qmc

    # A number that is not a power of two is slightly less even, which does no harm in a search.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return qmc.Sobol(dimensions, rng=_generator(seed)).random(budget)


def evolve(loss: Judge, dimensions: int, budget: int, seed: int) -> None:
    """Differential evolution, whose generations each run in parallel."""
    from scipy.optimize import differential_evolution

    size = max(5, min(5 * dimensions, budget // 3))
    differential_evolution(
        lambda points: loss(points.T),
        [(0, 1)] * dimensions,
        init=sobol(dimensions, size, seed),
        maxiter=budget // size - 1,
        tol=0,
        polish=False,
        updating="deferred",
        vectorized=True,
        rng=_generator(seed),
    )


def bisect(excess: Judge, budget: int) -> bool:
    """Close in on where `excess` crosses zero. False if it has one sign at both ends."""
    ends = np.array([[0.0], [1.0]])
    values = excess(ends)
    if (values <= 0).sum() != 1:
        return False
    safe, unsafe = ends if values[0] <= 0 else ends[::-1]
    for _ in range(budget - 2):
        if abs(safe - unsafe) < _BISECTION_PRECISION:
            break
        middle = (safe + unsafe) / 2
        safe, unsafe = (middle, unsafe) if excess(middle[None])[0] <= 0 else (safe, middle)
    return True


def pareto_front(merits: Array) -> list[int]:
    """The rows that no other beats in one column without losing in another. Higher is better."""
    return [
        index
        for index, row in enumerate(merits)
        if np.isfinite(row).all()
        and not ((merits >= row).all(axis=1) & (merits > row).any(axis=1)).any()
    ]
