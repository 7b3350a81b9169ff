"""A model with its uncertainty: the truth of a simulation, or what a procedure believes."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property, partial
from typing import Annotated, Any

import numpy as np
from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    ValidationInfo,
    field_validator,
)

from mse_cli.config.overrides import Override, changed, lookup, overrides_in
from mse_cli.config.spec import Problem, Spec, SpecError, refuse, under
from mse_cli.core.arrays import Array, same_numbers
from mse_cli.core.components import build
from mse_cli.core.events import Tally
from mse_cli.core.layout import Layout, Quantity, size_of
from mse_cli.core.model import Dynamics, Model, Start, State, Step, stacked
from mse_cli.core.streams import Streams
from mse_cli.core.uncertainty import Uncertainty
from mse_cli.errors import InputWarning
from mse_cli.formats.tables import column_key

# Dump a component with its own fields, not just those of its base class.
AS_ITSELF = PlainSerializer(
    lambda component, info: component.model_dump(exclude_none=info.exclude_none)
)
_DRAWS_REHEARSED = 20_000
_DRAWABLE = ("model.", "uncertainty.process.")


class Fishery(Spec):
    model: Annotated[Model, PlainValidator(partial(build, Model)), AS_ITSELF] = Field(
        description="The operating model: its `type` and parameters."
    )
    uncertainty: Uncertainty = Field(
        default_factory=Uncertainty, description="A part left out means none of that kind."
    )

    @field_validator("uncertainty")
    @classmethod
    def _fits_model(cls, uncertainty: Uncertainty, info: ValidationInfo) -> Uncertainty:
        if model := info.data.get("model"):
            refuse([*uncertainty.check(model.layout()), *_check_drawn_paths(model, uncertainty)])
        return uncertainty

    @cached_property
    def layout(self) -> Layout:
        return self.model.layout()

    @cached_property
    def dynamics(self) -> Dynamics:
        """The equations with the parameters as written, none of them drawn."""
        with under("model"):
            return self.model.dynamics(self.uncertainty.disturbances(self.layout))

    def with_changes(self, changes: Mapping[str, Any]) -> "Fishery":
        return changed(self, overrides_in(changes))

    @cached_property
    def quiet_start(self) -> Start:
        """One replicate's start after a history without noise."""
        steps = self.layout.history_steps
        sources = self.uncertainty.disturbances(self.layout)
        noise = {name: np.zeros((steps, 1, len(source.sd))) for name, source in sources.items()}
        dynamics = self.dynamics
        with under("model"):
            return dynamics.start(1, noise)

    def quiet_step(self, state: State, control: str, action: Array) -> tuple[State, State]:
        """The first step from any states, without noise."""
        sources, rows = self.layout.noise.items(), len(action)
        noise = {name: np.zeros((rows, size_of(source.elements))) for name, source in sources}
        return self.dynamics.step(state, Step(0, control, action, noise, Tally(rows)))

    def quantities(self) -> list[Quantity]:
        points = self.dynamics.reference_points()
        return [
            *(
                Quantity.of(name, points[name], point.description, point)
                for name, point in self.layout.reference_points.items()
            ),
            *self.model.quantities(self.dynamics),
        ]

    def draw_parameters(self, streams: Streams) -> dict[str, Array]:
        """Each drawn path's values, with the replicate first."""
        drawn = {}
        if samples := self.uncertainty.samples:
            columns = samples.values(streams.uniform("samples", 1, 1)[0, :, 0])
            drawn = {_as_spelt(self._undrawn_values, path): x for path, x in columns.items()}
        for path, distribution in self.uncertainty.parameters.items():
            own = np.array(lookup(self._undrawn_values, path), dtype=float)
            uniform = streams.uniform(
                f"parameter/{path}", 1, 1 if distribution.shared else own.size
            )
            uniform = np.broadcast_to(uniform[0], (len(streams.replicates), own.size))
            with under("uncertainty", "parameters", path):
                drawn[path] = distribution.values(uniform.reshape(-1, *own.shape), own)
        return drawn

    def drawn_dynamics(self, drawn: Mapping[str, Array], replicates: Sequence[int]) -> Dynamics:
        """The equations of a batch in which each replicate has its own parameters."""
        if not drawn:
            return self.dynamics
        variants = []
        for row, replicate in enumerate(replicates):
            overrides = [Override(path, values[row].tolist()) for path, values in drawn.items()]
            try:
                variants.append(changed(self._undrawn, overrides).dynamics)
            except SpecError as error:
                message = f"replicate {replicate} draws an impossible value: {error}"
                raise self._draw_error(f"{message}; narrow it, or give `min` and `max`") from None
        try:
            return stacked(self.dynamics, variants)
        except ValueError as error:
            raise self._draw_error(f"a parameter cannot be drawn: {error}") from None

    def rehearse(self, seed: int, replicates: int) -> None:
        """Raise what would stop a run: a start that cannot be made, or an impossible draw."""
        if (seed, replicates) in self._rehearsed:
            return
        self.dynamics.reference_points()
        _ = self.quiet_start
        drawn = self.draw_parameters(Streams(seed, range(min(replicates, _DRAWS_REHEARSED))))
        columns = [values.reshape(len(values), -1) for values in drawn.values()]
        extremes = [find(values, axis=0) for values in columns for find in (np.argmin, np.argmax)]
        rows = sorted({row for found in extremes for row in found.tolist()})
        self.drawn_dynamics({path: values[rows] for path, values in drawn.items()}, rows)
        self._rehearsed.add((seed, replicates))

    def idle_draws(self, seed: int) -> Iterator[Problem]:
        """The drawn parameters that the equations do not depend on."""
        for path, values in self.draw_parameters(Streams(seed, range(2))).items():
            if path not in self._idle:
                own = np.array(lookup(self._undrawn_values, path), dtype=float)
                row = next((row for row in values if (row != own).any()), None)
                self._idle[path] = row is not None and self._same_with(Override(path, row.tolist()))
            if self._idle[path]:
                keys = ("parameters", path) if path in self.uncertainty.parameters else ("samples",)
                yield Problem(("uncertainty", *keys), f"drawing {path} has no effect on this model")

    def _same_with(self, change: Override) -> bool:
        try:
            with warnings.catch_warnings(action="ignore", category=InputWarning):
                other = changed(self._undrawn, [change]).dynamics
            return same_numbers(self.dynamics, other)
        except ValueError:
            return False

    @cached_property
    def _idle(self) -> dict[str, bool]:
        return {}

    @cached_property
    def _undrawn_values(self) -> dict[str, Any]:
        return self._undrawn.model_dump()

    @cached_property
    def is_random(self) -> bool:
        """Whether replicates can differ from each other."""
        given, layout = self.uncertainty, self.layout
        surveys = [given.survey(name, layout) for name in given.monitored(layout)]
        spreads: list[Any] = [*(x.sd for x in given.process.values()), given.implementation.cv]
        spreads += [survey.cv + survey.sd for survey in surveys]
        if given.parameters or given.samples or any(map(np.any, spreads)):
            return True
        sources = layout.noise.items()
        noise = {n: np.ones((layout.history_steps, 1, size_of(s.elements))) for n, s in sources}
        shaken, quiet = self.dynamics.start(1, noise).state, self.quiet_start.state
        return any((shaken[name] != values).any() for name, values in quiet.items())

    @cached_property
    def _rehearsed(self) -> set[tuple[int, int]]:
        return set()

    def _draw_error(self, message: str) -> SpecError:
        key = "parameters" if self.uncertainty.parameters else "samples"
        return SpecError(Problem(("uncertainty", key), message))

    @cached_property
    def _undrawn(self) -> "Fishery":
        return Fishery(model=self.model, uncertainty=Uncertainty(process=self.uncertainty.process))


def _as_spelt(values: Any, path: str) -> str:
    """A column's path with the config's own letter case, where the typed one does not exist."""
    words = []
    for word in path.split("."):
        known = values if isinstance(values, dict) else {}
        alike = (key for key in known if column_key(key) == column_key(word))
        words.append(word if word in known else next(alike, word))
        values = known.get(words[-1])
    return ".".join(words)


def _check_drawn_paths(model: Model, uncertainty: Uncertainty) -> Iterator[Problem]:
    places: list[tuple[tuple[str, ...], str]] = [
        (("parameters", path), path) for path in uncertainty.parameters
    ]
    if not (places or uncertainty.samples):
        return
    values = {"model": model.model_dump(), "uncertainty": uncertainty.model_dump()}
    if uncertainty.samples:
        places += [(("samples",), _as_spelt(values, path)) for path in uncertainty.samples.paths]
    for keys, path in places:
        column = f"column '{path}': " if keys == ("samples",) else ""
        if column and path in uncertainty.parameters:
            yield Problem(keys, f"{column}is also drawn under `parameters`")
        elif not path.startswith(_DRAWABLE):
            yield Problem(keys, f"{column}must be a path under {' or '.join(_DRAWABLE)}")
        else:
            try:
                if np.asarray(lookup(values, path)).dtype.kind != "f":
                    yield Problem(keys, f"{column}is not a continuous parameter with a value")
            except ValueError as error:
                yield Problem(keys, f"{column}{error}")
