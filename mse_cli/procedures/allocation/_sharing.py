"""What the later studies add to an allocation's shares (Klein & Watters 2020)."""

import numpy as np

from mse_cli.core.arrays import Array, ratio, transform
from mse_cli.core.data import SHORT_SERIES, Data
from mse_cli.core.layout import Layout


def displaced(amounts: Array, layout: Layout, rule: str) -> Array:
    """With nothing in the closed parts. What finds no open part is left to the rescaling."""
    elements = layout.controls["catch"].elements
    assert elements
    units, is_open = (
        np.array(elements.wholes or elements.names),
        ~np.isin(elements.names, layout.closed),
    )
    kept, lost = amounts * is_open, amounts * ~is_open
    region = np.array(layout.subareas) if rule == "subarea" else units
    within = (region[:, None] == region) * is_open[:, None] * 1.0  # (to, from)
    if rule == "past_catch":
        pull = transform(within, amounts)
        return kept + lost.sum(axis=1, keepdims=True) * ratio(
            pull, pull.sum(axis=1, keepdims=True), 0
        )
    return kept + transform(ratio(within, within.sum(axis=0), 0), lost)


def by_trend(data: Data, predator: str, period: int, lag: int, is_first: bool) -> Array:
    """Option 7: each colony's change since the last reset, raised by that of the worst."""
    steps, values = data.series(predator)
    # A late survey moves both counts back, so that they stay as far apart.
    lag = max(lag, data.step - 1 - steps[-1]) if len(steps) else lag

    def count(steps_ago: int) -> Array:
        """The newest survey up to then."""
        row = int(np.searchsorted(steps, data.step - steps_ago - lag, side="right")) - 1
        if row < 0:
            data.tally.add(SHORT_SERIES, np.ones(data.replicates, bool))
        return values[max(row, 0)] if len(values) else data.latest(predator)

    x = count(-1) if is_first else count(1) - count(period - 1)
    variable, x = data.nominal.layout.variables[predator], np.nan_to_num(x)
    units = (variable.elements and variable.elements.wholes) or variable.element_names
    parts = np.array([units.count(name) for name in units])
    return x + abs(x[:, variable.present].min(axis=1, keepdims=True)) / parts
