"""Which states a set of measurements lets one infer."""

from collections.abc import Mapping
from itertools import combinations
from math import comb

import numpy as np

from mse_cli.control.linear import LinearModel
from mse_cli.core.arrays import Array, Mask

# Well above the error of the finite differences, once states are in units of their steady values.
_TOLERANCE = 1e-7
MAX_SETS_TRIED = 5000


def _observable_basis(model: LinearModel, rows: Array) -> Array:
    """Orthonormal rows that span what can be inferred, in scaled states."""
    A = model.A * model.scale / model.scale[:, None]
    # A - I has the same invariant subspaces, and stays informative when the step is short.
    A = A - np.eye(len(A))
    A /= np.linalg.norm(A, 2) or 1
    new = rows * model.scale
    new = new / np.maximum(np.linalg.norm(new, axis=1, keepdims=True), 1e-300)
    basis = np.zeros((0, len(A)))
    while len(new) and len(basis) < len(A):
        for _ in range(2):  # one pass of Gram-Schmidt leaves rounding errors that look like news
            new = new - new @ basis.T @ basis
        _, strengths, directions = np.linalg.svd(new, full_matrices=False)
        new = directions[strengths > _TOLERANCE]
        basis, new = np.vstack([basis, new]), new @ A
    return basis


def hidden_states(model: LinearModel, rows: Array) -> Mask:
    """The states that cannot be inferred from any series of `rows @ x`."""
    return (_observable_basis(model, rows) ** 2).sum(axis=0) < 1 - 1e-9


def hidden_errors_fade(model: LinearModel, rows: Array) -> bool:
    """Whether all that cannot be inferred dies away by itself."""
    basis = _observable_basis(model, rows)
    hidden = np.eye(len(model.state)) - basis.T @ basis
    A = model.A * model.scale / model.scale[:, None]
    return bool(abs(np.linalg.eigvals(hidden @ A @ hidden)).max() < 1)


def smallest_observable_sets(
    model: LinearModel, measurements: Mapping[str, Array]
) -> list[tuple[str, ...]] | None:
    """Every smallest set that reveals the whole state, or None if there are too many to try."""
    tried = 0
    for size in range(1, len(measurements) + 1):
        tried += comb(len(measurements), size)
        if tried * max(1, (len(model.state) / 10) ** 2) > MAX_SETS_TRIED:
            return None
        found = [
            names
            for names in combinations(measurements, size)
            if not hidden_states(model, np.array([measurements[name] for name in names])).any()
        ]
        if found:
            return found
    return []
