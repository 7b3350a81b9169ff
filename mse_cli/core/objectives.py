"""Whether an estimate is inside its limits, allowing for its Monte Carlo error."""

import math
from enum import IntEnum
from statistics import NormalDist
from typing import NamedTuple

DOUBT = 2.0  # standard errors within which a comparison is too close to call
_ROUNDING = 1e-9


class Standing(IntEnum):
    """The least of several is the standing of them all."""

    MISSES = 0
    TOO_CLOSE = 1
    MEETS = 2


class Evidence(NamedTuple):
    value: float
    std_error: float
    replicates: int
    is_share: bool  # of replicates or years, so between 0 and 1
    is_random: bool  # whether other replicates could have turned out differently

    def interval(self, doubt: float | None = None) -> tuple[float, float]:
        """The values that the replicates leave open, with this chance of a miss on one side."""
        z = DOUBT if doubt is None else NormalDist().inv_cdf(1 - doubt)
        value, error, n = self.value, self.std_error, self.replicates
        if not self.is_random:
            return value, value
        if n < 2:
            return (0, 1) if self.is_share else (-math.inf, math.inf)
        if not self.is_share:
            return value - _student(n - 1, z) * error, value + _student(n - 1, z) * error
        low = high = value
        if error > 0 and 0 < value < 1:
            # Wilson's interval, for as many independent trials as would give this error.
            k = z**2 * error**2 / (value * (1 - value))
            reach = math.sqrt(k * value * (1 - value) + k**2 / 4)
            low, high = ((value + k / 2 + side * reach) / (1 + k) for side in (-1, 1))
        # What no replicate met may still have this chance, about 3/n.
        unseen = 1 - (doubt or 0.05) ** (1 / n)
        return min(low, 1 - unseen), max(high, unseen)

    def standing(self, lowest: float, highest: float, doubt: float | None = None) -> Standing:
        if math.isnan(self.value):
            return Standing.MISSES
        lowest, highest = lowest - _ROUNDING * abs(lowest), highest + _ROUNDING * abs(highest)
        low, high = self.interval(doubt)
        if high < lowest or low > highest:
            return Standing.MISSES
        return Standing.MEETS if lowest <= low and high <= highest else Standing.TOO_CLOSE


def _student(degrees: int, z: float) -> float:
    """Student's t with the coverage of z normal errors (Abramowitz & Stegun 26.7.5)."""
    p = NormalDist().cdf(z)
    if degrees < 3:
        return (math.tan(math.pi * (p - 0.5)), (2 * p - 1) / math.sqrt(2 * p * (1 - p)))[
            degrees - 1
        ]
    terms = (z**3 + z) / 4, (5 * z**5 + 16 * z**3 + 3 * z) / 96
    third = (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384
    return z + sum(term / degrees**power for power, term in enumerate((*terms, third), 1))
