"""Riccati and Lyapunov equations, by doubling the horizon at each step.

SciPy solves both, but importing its linear algebra takes longer than a small run. It is left for
the problems on which doubling does not settle.
"""

from contextlib import suppress

import numpy as np

from mse_cli.core.arrays import Array

_DOUBLINGS, _SETTLED, _RESIDUAL = 45, 1e-16, 1e-11


def riccati(A: Array, B: Array, Q: Array, R: Array, cross: Array) -> Array:
    """The stabilising P of the discrete equation (Chu, Fan & Lin 2005), for a well-scaled state."""
    shift, identity = np.linalg.solve(R, cross.T), np.eye(len(A))
    F, G, P = A - B @ shift, B @ np.linalg.solve(R, B.T), Q - cross @ shift
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        for _ in range(_DOUBLINGS):
            WF, WG = np.hsplit(np.linalg.solve(identity + G @ P, np.hstack([F, G])), 2)
            F, G, P = F @ WF, G + F @ WG @ F.T, P + F.T @ P @ WF
            if abs(F).max() ** 2 < _SETTLED:
                pull = B.T @ P @ A + cross.T
                rest = A.T @ P @ A - pull.T @ np.linalg.solve(R + B.T @ P @ B, pull) + Q - P
                if abs(rest).max() <= _RESIDUAL * abs(P).max():
                    return (P + P.T) / 2
                break
    from scipy.linalg import solve_discrete_are

    try:
        return solve_discrete_are(A, B, Q, R, s=cross)
    except ValueError as error:
        raise np.linalg.LinAlgError(str(error)) from None


def lyapunov(A: Array, Q: Array) -> Array:
    """X = A X A' + Q."""
    power, X = A, Q
    with np.errstate(all="ignore"):
        for _ in range(_DOUBLINGS):
            power, X = power @ power, X + power @ X @ power.T
            if abs(power).max() ** 2 < _SETTLED:
                return X
    from scipy.linalg import solve_discrete_lyapunov

    return solve_discrete_lyapunov(A, Q)
