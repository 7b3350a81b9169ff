"""What the two models of krill in management units share."""

from collections.abc import Container, Iterable, Iterator

import numpy as np

from mse_cli.config.spec import Problem
from mse_cli.core.arrays import Array
from mse_cli.core.layout import Elements, Variable
from mse_cli.core.model import State

_RESERVED = (
    "krill",
    "krill_weight",
    "krill_biomass",
    "catch",
    "advice",
    "past_catch",
    "fishery",
    "default",
)


def assessed_variables(units: Elements) -> dict[str, Variable]:
    """What a catch is allocated by. Each can be given an observation error."""
    described = {
        "assessed_stock": "krill biomass",
        "assessed_demand": "predators' demand",
        "assessed_surplus": "krill biomass less that demand",
        "past_catch": "past catch",
    }
    return {
        "assessed_total": Variable("total krill biomass (B0)", "t", stored=False),
        **{name: Variable(words, "t", units, stored=False) for name, words in described.items()},
    }


def assessed(stock: Array, demand: Array, past_catch: Array, whole: Array | None = None) -> State:
    """`whole` is what the total is taken from, if that is not `stock`."""
    return {
        "assessed_total": (stock if whole is None else whole).sum(axis=1, keepdims=True),
        "assessed_stock": stock,
        "assessed_demand": demand,
        "assessed_surplus": np.maximum(stock - demand, 0),
        "past_catch": np.broadcast_to(past_catch, stock.shape),
    }


def taxon_variable(name: str, units: Elements, homes: Container[str]) -> Variable:
    absent = tuple(unit for unit in units.names if unit not in homes)
    return Variable(name, "numbers", units, absent=absent)


def check_taxa(names: Iterable[str]) -> Iterator[Problem]:
    for name in names:
        if name in _RESERVED or name.startswith(("assessed_", "observed_", "past_observed_")):
            yield Problem((name,), "this name is taken by another variable")
