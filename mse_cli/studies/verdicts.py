"""Whether a result meets a claim."""

from collections.abc import Mapping, Sequence
from itertools import pairwise, product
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
    steps = {pair: difference(estimates[pair[1]], estimates[pair[0]]) for pair in pairwise(order)}
    # A row for each pair shows which one fails, but a known difference is from the whole order.
    rows = [(published, list(steps))] if known else [(list(pair), [pair]) for pair in steps]
    verdicts = []
    for (index, element), (expected, pairs) in product(enumerate(elements), rows):
        gaps = [(steps[p].value[index], np.nan_to_num(steps[p].std_error[index])) for p in pairs]
        holds = all(gap > (claim.tolerance or 0) + needed * error for gap, error in gaps)
        result = ", ".join(f"{gap:+.3g} ± {error:.2g}" for gap, error in gaps)
        outcome = MISS if not holds else KNOWN if known else MATCH
        allowed = f"over {needed:g} SE"
        verdicts.append(Verdict(element, " < ".join(expected), result, allowed, outcome, remark))
    return verdicts
