"""Move each limit's margin until the simulated risk is the promised one."""

from collections.abc import Callable, Generator
from statistics import NormalDist
from typing import Literal, NamedTuple

import numpy as np
from pydantic import Field

from mse_cli.config.spec import Count, Spec, Whole, short_forms
from mse_cli.core.arrays import Array, Indices, Mask, ratio
from mse_cli.core.fishery import Fishery
from mse_cli.core.procedure import Policy
from mse_cli.core.promises import Trial

_quantile = np.vectorize(NormalDist().inv_cdf, otypes=[float])
_CLOSE = 0.04  # of the promised risk
_SHIFTS = (-3.0, 6.0)  # standard deviations
_ROUGH_ROUNDS, _FINE_ROUNDS = 5, 4
_ABOVE_LEAST = 1.15  # where the promise cannot be kept, the aim is this times the least risk


class Calibrate(Spec):
    """`true` takes the defaults."""

    model_config = short_forms("boolean")

    over: Literal["share_of_years", "worst_year"] = Field(
        "share_of_years", description="Which risk is promised, over all the years of the run."
    )
    replicates: Count | None = Field(
        None,
        ge=50,
        le=1_000_000,
        description="By default 60 over the least promised risk, from 500 to 5,000.",
    )
    seed: Whole = Field(1, lt=2**63, description="Of its own random numbers, which no run shares.")


class Calibrated(NamedTuple):
    """The first is by chance limit, and the others by side of one."""

    shifts: Array
    risks: Array
    least: Array


def calibrate(
    keys: Calibrate,
    promised: Array,
    is_upper: Mask,
    owners: Indices,
    truths: list[Fishery],
    policy_with: Callable[[Array], Policy],
    closure: Policy,
) -> Generator[list[Trial], list[Array], Calibrated]:
    """`owners` gives each side's chance limit. Under several truths the highest risk counts."""
    count = keys.replicates or int(np.clip(np.ceil(60 / promised.min() / 250), 2, 20)) * 250

    def risks(policy: Policy, replicates: int) -> Generator[list[Trial], list[Array], Array]:
        found = np.array((yield [Trial(policy, truth, keys.seed, replicates) for truth in truths]))
        return (found.max(axis=2) if keys.over == "worst_year" else found.mean(axis=2)).max(axis=0)

    # Less fishing is no way to stay under an upper limit, so its least risk is not known.
    least = np.where(is_upper, np.nan, (yield from risks(closure, count)))
    aims = np.where(least > promised, np.minimum(least * _ABOVE_LEAST, (1 + least) / 2), promised)
    shifts, slopes = np.zeros(owners.max() + 1), np.ones(owners.max() + 1)
    # The first rounds, on a part of the same noise, find the neighbourhood cheaply.
    for replicates, rounds, close in (
        (max(count // 5, min(count, 250)), _ROUGH_ROUNDS, 3 * _CLOSE),
        (count, _FINE_ROUNDS, _CLOSE),
    ):
        earlier: tuple[Array, Array] | None = None
        tried = []
        for _ in range(rounds):
            found = yield from risks(policy_with(shifts), replicates)
            gaps, excess = np.full((2, len(shifts)), -np.inf)
            np.maximum.at(
                gaps,
                owners,
                _quantile(np.clip(found, aims / 50, 0.999)) - _quantile(np.minimum(aims, 0.999)),
            )
            np.maximum.at(excess, owners, found / aims - 1)
            if earlier:
                moved = shifts - earlier[0]
                slopes = np.where(abs(moved) > 0.05, ratio(earlier[1] - gaps, moved), slopes)
            # A limit does not bind if it is never reached, or if its margin makes no difference.
            slack = (excess < 0) & ((excess < -0.98) | (slopes < 0.05) | (shifts <= _SHIFTS[0]))
            misses = np.where(slack | (shifts >= _SHIFTS[1]), 0, abs(excess))
            tried.append((misses.max(), Calibrated(shifts, found, least)))
            if misses.max() <= close and replicates == count:
                return tried[-1][1]
            earlier, step = (shifts, gaps), gaps / np.clip(slopes, 0.2, 2)
            shifts = np.clip(shifts + np.clip(step, -1.5, 1.5) * ~slack, *_SHIFTS)
            if misses.max() <= close:
                break
    return min(tried, key=lambda pair: pair[0])[1]
