"""The true values to set beside an assessment's estimates."""

from collections.abc import Mapping

import numpy as np

from mse_cli.core.arrays import Array, ratio

ESTIMATES = {"stock": "the stock", "status": "B/B_MSY", "pressure": "F/F_MSY"}


def true_value(
    of: str, stock: str, series: Mapping[str, Array], points: Mapping[str, Array]
) -> Array:
    """`series` are (replicate, step, element), and `points` (replicate, 1, element).

    On a model without F, the pressure is the harvest ratio over that at MSY.
    """
    nothing = np.array(np.nan)
    status = ratio(series[stock], points.get(f"{stock}_msy", nothing))
    if of != "pressure":
        return status if of == "status" else series[stock]
    if "fishing_mortality" in series:
        return ratio(series["fishing_mortality"], points.get("f_msy", nothing))
    catch = series["catch"]
    return ratio(ratio(catch, points.get("msy", nothing)), status[:, : catch.shape[1]])


def when_assessed(values: Array, years: Array, steps_per_year: int) -> Array:
    """`years` are (replicate, decision, 1). NaN for a year before management."""
    steps = np.nan_to_num(years * steps_per_year, nan=-1).round().astype(np.intp)
    return np.where(steps >= 0, np.take_along_axis(values, np.maximum(steps, 0), axis=1), np.nan)
