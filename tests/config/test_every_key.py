"""Whatever a user gives has its effect, or is named in a warning, or is refused."""

import types
import typing
import warnings

import numpy as np
import pytest
from every_key_cases import (
    EXCEPTIONS,
    FISHERIES,
    MODELS,
    PROCEDURES,
    STATISTICS,
    UNCERTAINTY,
    VALUES,
)
from support import experiment, only, write

from mse_cli.config.overrides import Override
from mse_cli.config.spec import Spec
from mse_cli.core.components import Component
from mse_cli.core.statistic import Samples
from mse_cli.engine.batch import PackedCase, run_batch
from mse_cli.engine.calibration import calibrated
from mse_cli.errors import InputError, InputWarning
from mse_cli.experiment.cases import design_cases
from mse_cli.experiment.catalogue import components
from mse_cli.experiment.loading import load


def everything_that_follows(config):
    """The trajectories, statistics, labels and derived quantities, and the warnings."""
    with warnings.catch_warnings(record=True, action="always", category=InputWarning) as caught:
        (case,) = design_cases(config)
        batch = run_batch(PackedCase.of(calibrated(case)), case.replicates, False)
    if case.setbacks or batch["errors"]:
        raise InputError(str(case.setbacks or batch["errors"]))
    measured, context = batch["procedures"]["own"], case.context("own")
    quantities = [*case.truth.quantities(), *case.plans["own"].quantities]
    arrays = [*measured["trajectories"].values(), *measured["samples"].values()]
    arrays += [quantity.values for quantity in quantities]
    arrays += [
        s.summarise(Samples.of(measured["samples"][n])).value for n, s in case.statistics.items()
    ]
    words = [case.truth.layout.variables, case.directions]
    words += [(s.label(context), s.objective, s.label_text) for s in case.statistics.values()]
    return (
        np.concatenate([np.ravel(x) for x in arrays]),
        repr(words),
        {str(w.message) for w in caught},
    )


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    nested = typing.get_origin(annotation) in (typing.Union, types.UnionType, typing.Annotated)
    return [x for part in typing.get_args(annotation) for x in choices(part)] if nested else []


def scaled(value, factor):
    if isinstance(value, dict):
        return {key: scaled(entry, factor) for key, entry in value.items()}
    if isinstance(value, list):
        return [scaled(entry, factor) for entry in value]
    if isinstance(value, int):
        return value + (1 if factor > 1 else -1)
    return (value * factor or 0.3 * factor) if isinstance(value, float) else value


def blocks_in(value, path):
    """Of many units or groups of one kind, the first few stand for the rest."""
    if isinstance(value, Spec):
        yield path, value
    for key, entry in list(value.items())[:3] if isinstance(value, dict) else ():
        yield from blocks_in(entry, f"{path}.{key}")


def keys_of(spec, path):
    """Each key's path and the other values to try, down through the blocks that it holds."""
    for name, field in type(spec).model_fields.items():
        value, own = getattr(spec, name), f"{path}.{field.alias or name}"
        if blocks := list(blocks_in(value, own)):
            for place, block in blocks:
                yield from keys_of(block, place)
        elif not (name == "type" and isinstance(spec, Component)):
            listed = max(
                (key for key in VALUES if f".{own}".endswith(f".{key}")), key=len, default=None
            )
            others = choices(field.annotation) or VALUES.get(listed, [])
            if isinstance(value, bool):
                others = [not value]
            elif name == "columns" and value:
                others = [
                    {
                        key: scaled(x, 0.9) if key in ("m", "weight") else x
                        for key, x in value.items()
                    }
                ]
            elif not isinstance(value, str | types.NoneType):
                others = (
                    [*others, scaled(value, 0.7), scaled(value, 1.1)]
                    if value not in ({}, [])
                    else others
                )
            yield (
                own,
                [other for other in others if other != value],
                choices(field.annotation) == [value],
            )


def silent_keys(kind, fishery, changes, path, spec_of):
    file, base = FISHERIES[fishery]
    small = {"years": 8, "replicates": 12, "statistics": None, "output": None}
    settings = [*small.items(), *base.items(), *changes.items()]
    config = load(file, [Override(key, value) for key, value in settings])
    numbers, words, warned = everything_that_follows(config)
    for key, others, is_constant in keys_of(spec_of(config.config), path):
        if not (others or is_constant):
            yield f"{key} (add a value to VALUES)"
        outcomes = []
        for other in others:
            try:
                new, new_words, new_warned = everything_that_follows(
                    config.variant([Override(key, other)])
                )
            except InputError:
                continue
            same = new.shape == numbers.shape and np.allclose(new, numbers, 1e-7, 0, equal_nan=True)
            outcomes.append(not same or new_words != words or bool(new_warned - warned))
            if outcomes[-1]:
                break
        name = f"{kind} {key.removeprefix(path + '.')}"
        if outcomes and not any(outcomes) and name not in EXCEPTIONS:
            yield name


def test_every_built_in_type_has_a_case():
    covered = {("procedure", own["type"]) for _, own in PROCEDURES}
    covered |= {
        ("assessment", own["assessment"]["type"]) for _, own in PROCEDURES if "assessment" in own
    }
    covered |= {("statistic", own["type"]) for _, own in STATISTICS}
    for fishery, _, _ in MODELS:
        file, changes = FISHERIES[fishery]
        covered.add(("model", changes.get("model.type") or experiment(file).config.model.type))
    assert covered == set(components(installed=False))


@pytest.mark.parametrize(("fishery", "procedure", "changes"), MODELS, ids=[x[0] for x in MODELS])
def test_every_key_of_a_model(fishery, procedure, changes):
    changes = only(own=procedure) | changes
    assert not ", ".join(
        silent_keys(fishery, fishery, changes, "model", lambda config: config.model)
    )


@pytest.mark.parametrize(("fishery", "own"), PROCEDURES, ids=[x[1]["type"] for x in PROCEDURES])
def test_every_key_of_a_procedure(fishery, own):
    found = silent_keys(
        own["type"], fishery, only(own=own), "procedures.own", lambda c: c.procedures["own"]
    )
    assert not ", ".join(found)


@pytest.mark.parametrize(("fishery", "own"), STATISTICS, ids=[x[1]["type"] for x in STATISTICS])
def test_every_key_of_a_statistic(fishery, own):
    procedure = {"type": "lqr" if fishery == "krill" else "derivative"}
    if fishery == "groundfish":
        procedure = {"type": "fractile", "assessment": "production"}
    changes = only(own=procedure) | {"statistics.own": own}
    found = silent_keys(
        own["type"], fishery, changes, "statistics.own", lambda c: c.statistics["own"]
    )
    assert not ", ".join(found)


@pytest.mark.parametrize(
    ("fishery", "procedure", "changes"), [("krill", "lqr", UNCERTAINTY), ("turbot", "rfb", {})]
)
def test_every_key_of_the_uncertainty(fishery, procedure, changes):
    changes = only(own={"type": procedure}) | changes
    assert not ", ".join(
        silent_keys(fishery, fishery, changes, "uncertainty", lambda c: c.uncertainty)
    )


def test_the_walk_finds_a_key_without_effect():
    body = "    level: float = 1.0\n    def advise(self, data):\n        return 5.0\n"
    write("idle.py", f"from mse_cli import Procedure\nclass Idle(Procedure):\n{body}")
    changes = only(own={"type": "idle.py:Idle"})
    found = silent_keys("idle", "krill", changes, "procedures.own", lambda c: c.procedures["own"])
    assert "idle level" in list(found)
