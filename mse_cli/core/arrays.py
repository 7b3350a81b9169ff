"""Array helpers that keep each replicate's result independent of the batch it is in."""

import dataclasses
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

_T = TypeVar("_T")
_BLOCK = 25
_STRUCTURAL = "it changes the model's structure, which all replicates must share"


def each(values: ArrayLike, size: int) -> Array:
    """One number, or one for each element, as a vector."""
    return np.array(np.broadcast_to(np.asarray(values, dtype=float), (size,)))


def transform(matrix: Array, vectors: Array) -> Array:
    """`matrix @ vector` for each replicate's vector. The matrix may differ by replicate too.

    One product for the whole batch would round differently with the batch's size, so the
    replicates go in blocks of one size.
    """
    vectors = np.ascontiguousarray(vectors)
    if matrix.ndim != 2 or vectors.ndim != 2:
        return np.matmul(matrix, vectors[..., None])[..., 0]
    rows, size = vectors.shape
    if spare := -rows % _BLOCK:
        vectors = np.concatenate([vectors, np.zeros((spare, size))])
    blocks = vectors.reshape(len(vectors) // _BLOCK, _BLOCK, size) @ matrix.T
    return blocks.reshape(len(vectors), len(matrix))[:rows]


def ratio(numerator: Array, denominator: Array | float, otherwise: float = np.nan) -> Array:
    """The quotient, or `otherwise` where the denominator is zero."""
    if np.count_nonzero(denominator) == np.size(denominator):
        return np.divide(numerator, denominator)
    result = np.full(
        np.broadcast_shapes(np.shape(numerator), np.shape(denominator)), otherwise, float
    )
    return np.divide(numerator, denominator, out=result, where=np.not_equal(denominator, 0))


def known_mean(values: Array) -> Array:
    """The mean over the first axis of the values that are not NaN; NaN if there are none."""
    if not len(values):
        return np.full(values.shape[1:], np.nan)
    # `sum` would change its order of addition for a batch of one.
    totals = values.cumsum(axis=0)[-1]
    if not np.count_nonzero(np.isnan(totals)):
        return totals / len(values)
    known = ~np.isnan(values)
    return ratio(np.where(known, values, 0).cumsum(axis=0)[-1], known.sum(axis=0))


def stack(shared: _T, variants: Sequence[_T]) -> _T:
    """Merge one object for each replicate into one for the batch.

    A number or array that differs from `shared` gains a leading replicate axis, so code that
    broadcasts from the right serves both cases.
    """
    original: Any = shared
    others: Sequence[Any] = variants
    if dataclasses.is_dataclass(original) and not isinstance(original, type):
        if any(type(other) is not type(original) for other in others):
            raise ValueError(_STRUCTURAL)
        fields = {
            field.name: stack(getattr(shared, field.name), [getattr(v, field.name) for v in others])
            for field in dataclasses.fields(original)
        }
        return dataclasses.replace(original, **fields)  # type: ignore[return-value]
    if isinstance(original, tuple) and original and dataclasses.is_dataclass(original[0]):
        return tuple(stack(own, rest) for own, *rest in zip(original, *others, strict=True))  # type: ignore[return-value]
    if isinstance(original, float | np.ndarray):
        values = np.asarray(original).tobytes()
        if all(np.asarray(other).tobytes() == values for other in others):
            return shared
        if np.asarray(original).dtype.kind == "f":
            return np.stack([np.atleast_1d(other) for other in others])  # type: ignore[return-value]
    elif all(original == other for other in others):
        return shared
    raise ValueError(_STRUCTURAL)


def same_numbers(first: Any, second: Any) -> bool:
    """Whether two objects of the kinds that `stack` takes are alike throughout."""
    if dataclasses.is_dataclass(first) and type(first) is type(second):
        names = [field.name for field in dataclasses.fields(first)]
        return all(same_numbers(getattr(first, name), getattr(second, name)) for name in names)
    if isinstance(first, tuple) and first and dataclasses.is_dataclass(first[0]):
        return all(map(same_numbers, first, second))
    if isinstance(first, float | np.ndarray):
        return np.asarray(first).tobytes() == np.asarray(second).tobytes()
    return bool(first == second)
