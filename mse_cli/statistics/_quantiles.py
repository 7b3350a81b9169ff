"""Quantiles pooled over years and replicates, with their errors, in bounded memory."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mse_cli.core.arrays import Array, Indices, ratio
from mse_cli.core.estimates import standard_error
from mse_cli.core.statistic import Samples, Summary

_SIGN = np.uint64(1 << 63)


def pooled(parts: Sequence[tuple[float, Samples]]) -> Samples:
    """The scenarios' values are pooled, each counting in proportion to its weight."""
    # A value that came twice would change the interpolation between values.
    distinct: list[tuple[float, Samples]] = []
    for weight, part in parts:
        twin = next((i for i, (_, own) in enumerate(distinct) if _alike(own, part)), None)
        if twin is None:
            distinct.append((weight, part))
        else:
            distinct[twin] = distinct[twin][0] + weight, part
    parts = distinct
    replicates, elements, _ = parts[0][1].shape
    lengths = [part.shape[-1] for _, part in parts]
    counts = np.rint([1e6 * w / part.shape[-1] for w, part in parts]).astype(np.intp)
    repeats = np.repeat(counts // np.gcd.reduce(counts), lengths)

    def read(rows: slice) -> Array:
        return np.concatenate([part.read(rows) for _, part in parts], axis=-1)

    return Samples(read, (replicates, elements, len(repeats)), repeats)


def quantile_summary(samples: Samples, probability: ArrayLike) -> Summary:
    """The error is Woodruff's: that of the share below the quantile, times the local slope."""
    undefined = np.isnan(samples.mean(lambda block: block.sum(axis=-1)))
    level = np.resize(probability, (1, len(undefined)))
    value = np.where(undefined, np.nan, pooled_quantiles(samples, level)[0])

    def share_below(block: Array) -> Array:
        return np.average(block <= value[:, None], axis=-1, weights=samples.repeats)

    reach = 1.96 * np.nan_to_num(standard_error(map(share_below, samples)))
    levels = np.clip(level + [-reach, reach], 0, 1)  # noqa: RUF005
    low, high = pooled_quantiles(samples, levels)
    slope = np.where(undefined, np.nan, ratio(high - low, levels[1] - levels[0], otherwise=0))
    return Summary(
        value,
        lambda block: _own_quantiles(block, level[0]),
        lambda block: -slope * share_below(block),
    )


def _alike(first: Samples, second: Samples) -> bool:
    return first.shape == second.shape and all(map(np.array_equal, first, second))


def _own_quantiles(block: Array, levels: Array) -> Array:
    """Each replicate's quantile over its years, with one level for each element."""
    ordered, positions = np.sort(block), levels * (block.shape[-1] - 1)
    below, above = (
        ordered[:, np.arange(len(levels)), f(positions).astype(int)] for f in (np.floor, np.ceil)
    )
    return below + (above - below) * (positions % 1)


def pooled_quantiles(samples: Samples, levels: Array) -> Array:
    """NumPy's linear quantiles at (level, element), without holding all the samples."""
    first = next(iter(samples))
    repeats = np.ones(first.shape[-1], np.intp) if samples.repeats is None else samples.repeats
    positions = levels * (samples.replicates * repeats.sum() - 1)
    ranks = np.stack([np.floor(positions), np.ceil(positions)]).astype(np.int64)
    if len(first) == samples.replicates:
        below, above = _sort_and_select(first, repeats, ranks)
    else:
        below, above = _select(samples, repeats, ranks)
    return below + (above - below) * (positions - ranks[0])


def _sort_and_select(values: Array, repeats: Indices, ranks: NDArray[np.int64]) -> Array:
    together = values.transpose(1, 0, 2).reshape(values.shape[1], -1)
    order, elements = together.argsort(), np.arange(len(together))
    passed = np.tile(repeats, len(values))[order].cumsum(axis=1)
    return together[elements, order[elements, (passed <= ranks[..., None]).sum(axis=-1)]]


def _select(samples: Samples, repeats: Indices, ranks: NDArray[np.int64]) -> Array:
    """Exact order statistics, found 16 bits at a time in four passes over the samples."""
    ranks, found = ranks.copy(), np.zeros(ranks.shape, dtype=np.uint64)
    for shift in (48, 32, 16, 0):
        counts = np.zeros((*ranks.shape, 1 << 16), dtype=np.int64)
        for block in samples:
            bits = np.ascontiguousarray(block).view(np.uint64)
            keys = np.where(bits & _SIGN, ~bits, bits | _SIGN) >> shift  # these sort as floats do
            for place in np.ndindex(ranks.shape):
                own = keys[:, place[-1]]
                rows, columns = np.nonzero(own >> 16 == found[place])
                np.add.at(counts[place], own[rows, columns] & 0xFFFF, repeats[columns])
        passed = counts.cumsum(axis=-1) <= ranks[..., None]
        ranks -= (counts * passed).sum(axis=-1)
        found = (found << 16) | passed.sum(axis=-1).astype(np.uint64)
    return np.where(found & _SIGN, found ^ _SIGN, ~found).view(np.float64)
