"""The surplus production model of Pella & Tomlinson, in z = ln(B/K), with its derivatives.

The last axis is the fit. Parameters are logarithms: r and K, then for observation error alone B1/K,
and for the state-space model the process sd, each index's qK, and each index's sd.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse_cli.core.arrays import Array, Indices, Mask

_FLOOR, _LEAST_VARIANCE, _EXTINCT = 0.05, 1e-4, -20


class Growth(NamedTuple):
    """One year's change in z. Names that start with d are slopes on the parameters."""

    change: Array
    d_change: Array
    below: Array  # how far it is under the floor, as a negative number or 0
    carry: Array  # the slope of the next z on this one
    d_carry: Array


class Path(NamedTuple):
    objective: Array
    gradient: Array  # (parameter, fit)
    roots: Array  # (term, parameter, fit): the information is the sum of their outer products
    z: Array  # (year, fit), smoothed, to the year after the last catch
    d_final: Array
    final_variance: Array
    log_q: Array  # (index, fit), of qK
    index_sd: Array


@dataclass(frozen=True)
class Likelihood:
    catch: Array  # (year, fit)
    log_index: Array  # (year + 1, index, fit); NaN for a gap
    shape: float
    state_space: bool
    initial: tuple[float, float]  # the mean and sd of the first z, in the state-space model
    prior_means: Array  # (parameter, fit)
    prior_weights: Array  # (parameter, 1): 1 / sd^2, or 0

    def __call__(self, theta: Array, rows: Indices, wanted: Mask) -> tuple[Array, Array, Array]:
        path, gap = self.path(theta, rows), theta.T - self.prior_means.take(rows, -1)
        roots = np.ascontiguousarray(path.roots[..., wanted].transpose(2, 1, 0))
        information = roots @ roots.transpose(0, 2, 1) + np.diag(self.prior_weights[:, 0])
        objective = path.objective + (self.prior_weights * gap**2).cumsum(axis=0)[-1] / 2
        return objective, (path.gradient + self.prior_weights * gap).T.copy(), information

    def path(self, theta: Array, rows: Indices, *, smooth: bool = False) -> Path:
        data = theta.T.copy(), self.catch.take(rows, -1), self.log_index.take(rows, -1)
        path = self._filtered(*data, smooth) if self.state_space else self._exact(*data)
        return path._replace(
            objective=np.where(path.z.min(axis=0) > _EXTINCT, path.objective, np.inf)
        )

    def _growth(self, z: Array, dz: Array, r: Array, pressure: Array) -> Growth:
        """z' = z + ln(1 + rG - u), where u = C/B. Below the floor the logarithm flattens."""
        p, u = self.shape, pressure * np.exp(-z)
        crowding = r * np.exp(p * z)
        surplus = (r - crowding) / p if p else -r * z
        s, slope = 1 + surplus - u, u - crowding
        ds = slope * dz
        ds[0] += surplus
        ds[1] += u
        d_slope = -(u + p * crowding) * dz
        d_slope[0] -= crowding
        d_slope[1] -= u
        safe = np.maximum(s, _FLOOR)
        change, first, below = np.log(safe), 1 / safe, np.zeros_like(s)
        second = -(first**2)
        if (low := s < _FLOOR).any():
            w = np.minimum(s / _FLOOR - 1, 0)
            q = 1 - w + w**2
            below = -np.log(q)
            change, first = change + below, np.where(low, (1 - 2 * w) / q / _FLOOR, first)
            second = np.where(low, first**2 - 2 / q / _FLOOR**2, second)
        return Growth(
            change, first * ds, below, 1 + first * slope, second * slope * ds + first * d_slope
        )

    def _exact(self, theta: Array, catch: Array, log_index: Array) -> Path:
        """Observation error only. Each index's q and sd are concentrated out."""
        r, pressures = np.exp(theta[0]), catch * np.exp(-theta[1])
        z, dz = np.empty((len(catch) + 1, len(r))), np.zeros((len(catch) + 1, *theta.shape))
        z[0], dz[0, 2] = theta[2], 1
        f, g, roots = np.zeros_like(r), np.zeros_like(theta), []
        for year, pressure in enumerate(pressures):
            step = self._growth(z[year], dz[year], r, pressure)
            z[year + 1], dz[year + 1] = z[year] + step.change, dz[year] + step.d_change
            f, g = f + 50 * step.below**2, g + 100 * step.below * step.d_change  # the floor
            roots.append((10 * (step.below < 0) * step.d_change)[None])
        log_q, variances = np.empty((2, *log_index.shape[1:]))
        for k, seen in enumerate(log_index.swapaxes(0, 1)):
            known = ~np.isnan(seen)
            count = np.maximum(known.sum(axis=0), 1)
            log_q[k] = _sum(np.where(known, seen - z, 0)) / count
            errors = np.where(known, seen - z - log_q[k], 0)
            slopes = known[:, None] * (dz - _sum(known[:, None] * dz) / count)
            variances[k] = _sum(errors**2) / count
            variance = variances[k] + _LEAST_VARIANCE
            f = f + known.sum(axis=0) * np.log(variance) / 2  # the index
            g = g - _sum(slopes * errors[:, None]) / variance
            roots.append(slopes / np.sqrt(variance))
        return Path(f, g, np.concatenate(roots), z, dz[-1], 0 * f, log_q, np.sqrt(variances))

    def _filtered(self, theta: Array, catch: Array, log_index: Array, smooth: bool) -> Path:
        """The extended Kalman filter, differentiated line by line."""
        years, indices, fits = log_index.shape
        r, pressures, process = np.exp(theta[0]), catch * np.exp(-theta[1]), np.exp(2 * theta[2])
        log_q, noise = theta[3 : 3 + indices], np.exp(2 * theta[3 + indices :])
        z, P = np.full(fits, self.initial[0]), np.full(fits, self.initial[1] ** 2)
        f, (g, dz, dP) = np.zeros(fits), np.zeros((3, *theta.shape))
        roots, present = np.zeros((years, 2 * indices + 1, *theta.shape)), ~np.isnan(log_index)
        filtered, predicted, gains = np.zeros((3, years, fits))
        for year, surveyed in enumerate(np.asarray(present.any(axis=2)).tolist()):
            for k in (k for k, there in enumerate(surveyed) if there):
                known = present[year, k]
                v, dv = np.where(known, log_index[year, k] - log_q[k] - z, 0), -dz
                dv[3 + k] -= 1
                V, dV = P + noise[k], dP.copy()
                dV[3 + indices + k] += 2 * noise[k]
                weight = known / V
                f = f + (known * np.log(V) + v**2 * weight) / 2  # the index
                g = g + v * weight * dv + (1 - v**2 * weight) * weight / 2 * dV
                roots[year, 2 * k], roots[year, 2 * k + 1] = (
                    dv * np.sqrt(weight),
                    dV * (weight / np.sqrt(2)),
                )
                gain = P * weight
                d_gain = (dP - gain * dV) * weight
                z, dz = z + gain * v, dz + d_gain * v + gain * dv
                P, dP = P * (1 - gain), dP * (1 - gain) - P * d_gain
            filtered[year] = z
            if year == years - 1:
                break
            step = self._growth(z, dz, r, pressures[year])
            if step.below.any():
                f, g = f + 50 * step.below**2, g + 100 * step.below * step.d_change  # the floor
                roots[year, -1] = 10 * (step.below < 0) * step.d_change
            z, dz, carried = z + step.change, dz + step.d_change, step.carry * P
            P, dP = step.carry * carried + process, 2 * carried * step.d_carry + step.carry**2 * dP
            dP[2] += 2 * process
            predicted[year + 1], gains[year] = z, carried / P
        for year in range(years - 2, -1, -1) if smooth else ():
            filtered[year] += gains[year] * (filtered[year + 1] - predicted[year + 1])
        return Path(f, g, roots.reshape(-1, *theta.shape), filtered, dz, P, log_q, np.sqrt(noise))


def _sum(values: Array) -> Array:
    """Over the first axis, in an order that the number of fits cannot change."""
    return values.cumsum(axis=0)[-1]
