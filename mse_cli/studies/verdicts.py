"""Whether a result meets a claim."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mse_cli.core.arrays import each
from mse_cli.core.estimates import Estimate, difference
from mse_cli.experiment.blocks.expect import Expectation

MATCH, KNOWN, MISS = "match", "known difference", "MISS"
_ORDER_STD_ERRORS = 2.0


class Verdict(NamedTuple):
    element: str
    expected: str
    result: str
    allowed: str
    outcome: str
    remark: str = ""


def judge_values(
    claim: Expectation, elements: Sequence[str], estimate: Estimate, replicates: int
) -> list[Verdict]:
    known, size = claim.known_difference, len(elements)
    ours: Any = known.ours if known else None
    # The expected value is itself an estimate, if it came from a simulation.
    widening = np.sqrt(1 + replicates / claim.source_replicates) if claim.source_replicates else 1
    errors = (
        estimate.std_error * widening * claim.std_errors if claim.std_errors else np.zeros(size)
    )
    verdicts = []
    for index, (value, error) in enumerate(zip(estimate.value, estimate.std_error, strict=True)):
        allowed = (claim.tolerance or 0) + errors[index]
        if claim.value is not None:
            published = each(claim.value, size)[index]
            expected, holds = f"{published:.10g}", abs(value - published) <= allowed
        else:
            low = -np.inf if claim.above is None else claim.above
            high = np.inf if claim.below is None else claim.below
            bounds = (("above", claim.above), ("below", claim.below))
            expected = " and ".join(f"{side} {x:.10g}" for side, x in bounds if x is not None)
            holds = low - allowed < value < high + allowed
        remark = ""
        if known:
            holds = abs(value - each(ours, size)[index]) <= allowed
            recorded = ", ".join(f"{x:.10g}" for x in np.ravel(ours))
            remark = f"Ours is recorded as {recorded}. {known.reason}"
        result = f"{value:.4g} ± {error:.2g}" if error > 0 else f"{value:.7g}"
        outcome = MISS if not holds else KNOWN if known else MATCH
        verdicts.append(
            Verdict(elements[index], expected, result, f"{allowed:.2g}", outcome, remark)
        )
    return verdicts


def judge_order(
    claim: Expectation, elements: Sequence[str], estimates: Mapping[str, Estimate]
) -> list[Verdict]:
    known, published = claim.known_difference, claim.increasing or []
    order: Any = known.ours if known else published
    needed = _ORDER_STD_ERRORS if claim.std_errors is None else claim.std_errors
    remark = f"Ours is recorded as {' < '.join(order)}. {known.reason}" if known else ""
    steps = [difference(estimates[high], estimates[low]) for low, high in pairwise(order)]
    verdicts = []
    for index, element in enumerate(elements):
        gaps = [(step.value[index], np.nan_to_num(step.std_error[index])) for step in steps]
        holds = all(gap > (claim.tolerance or 0) + needed * error for gap, error in gaps)
        result = ", ".join(f"{gap:+.3g} ± {error:.2g}" for gap, error in gaps)
        outcome = MISS if not holds else KNOWN if known else MATCH
        allowed = f"over {needed:g} SE"
        verdicts.append(Verdict(element, " < ".join(published), result, allowed, outcome, remark))
    return verdicts
