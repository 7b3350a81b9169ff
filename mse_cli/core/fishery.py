"""A model with its uncertainty: the truth of a simulation, or what a procedure believes."""

import re
from collections.abc import Iterator, Mapping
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

from mse_cli.config.overrides import changed, lookup, overrides_in
from mse_cli.config.spec import Problem, Spec, Whole, refuse, under
from mse_cli.core.ages import AgeView, Projector
from mse_cli.core.arrays import Array, Indices
from mse_cli.core.components import build
from mse_cli.core.events import Tally
from mse_cli.core.layout import Layout, Quantity, size_of
from mse_cli.core.model import Dynamics, Model, Start, State, Step
from mse_cli.core.streams import Streams
from mse_cli.core.uncertainty import Uncertainty
from mse_cli.formats.names import column_key

# Dump a component with its own fields, not just those of its base class.
AS_ITSELF = PlainSerializer(
    lambda component, info: component.model_dump(exclude_none=info.exclude_none)
)
_VARIABLE = ("model.", *(f"uncertainty.{x}." for x in ("process", "observation", "implementation")))


class Fishery(Spec):
    model: Annotated[Model, PlainValidator(partial(build, Model)), AS_ITSELF] = Field(
        description="The operating model: its `type` and parameters."
    )
    first_year: Whole | None = Field(
        None, le=100_000, description="The calendar year in which management begins, or began."
    )
    uncertainty: Uncertainty = Field(
        default_factory=Uncertainty, description="A part left out means none of that kind."
    )

    @field_validator("uncertainty")
    @classmethod
    def _fits_model(cls, uncertainty: Uncertainty, info: ValidationInfo) -> Uncertainty:
        if model := info.data.get("model"):
            refuse([*uncertainty.check(model.layout()), *_check_varied_paths(model, uncertainty)])
            first_year = model.layout().first_year or info.data.get("first_year")
            refuse(uncertainty.check_calendar(model.layout(), first_year))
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

    @cached_property
    def age_view(self) -> AgeView | None:
        return self.model.age_view(self.dynamics, self.quiet_start)

    @cached_property
    def projector(self) -> Projector | None:
        return self.model.projector(self.dynamics)

    @property
    def main_indices(self) -> list[str]:
        """The model's surveys; of several, those whose errors are described, if any are."""
        layout = self.layout
        names = list(dict.fromkeys([*layout.indices, layout.default_index]))
        described = [name for name in names if name in self.uncertainty.observation]
        return described or list(layout.indices) or names

    def __getstate__(self) -> dict[Any, Any]:
        """A start may hold functions, and is quick to make again."""
        state = super().__getstate__()
        return state | {
            "__dict__": {k: x for k, x in state["__dict__"].items() if k != "quiet_start"}
        }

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
            drawn = {_as_spelt(self._values, path): x for path, x in columns.items()}
        for path, distribution in self.uncertainty.parameters.items():
            own = self.value_at(path)
            uniform = streams.uniform(
                f"parameter/{path}", 1, 1 if distribution.shared else own.size
            )
            uniform = np.broadcast_to(uniform[0], (len(streams.replicates), own.size))
            with under("uncertainty", "parameters", path):
                drawn[path] = distribution.values(uniform.reshape(-1, *own.shape), own)
        return drawn

    def value_at(self, path: str) -> Array:
        """NaN for a parameter that has no value of its own."""
        return np.array(_value_at(self._values, path), dtype=float)

    @cached_property
    def _values(self) -> dict[str, Any]:
        return {"model": self.model.values(), "uncertainty": self.uncertainty.model_dump()}

    @cached_property
    def as_written(self) -> "Fishery":
        """Without the draws, the trends and the real past, so that it is quick to change."""
        own = {
            key: getattr(self.uncertainty, key)
            for key in ("process", "observation", "implementation")
        }
        return Fishery(model=self.model, uncertainty=Uncertainty(**own))

    @cached_property
    def checked(self) -> dict[Any, Any]:
        """The results of costly checks, for the scenarios and points that share this fishery."""
        return {}

    @property
    def calendar_start(self) -> int | None:
        return self.layout.first_year or self.first_year

    @cached_property
    def real_past(self) -> dict[str, tuple[Indices, Array]]:
        """By variable, the steps before year 0 that have real observations, and their values."""
        table = self.uncertainty.past_observations
        return table.by_variable(self.layout, self.calendar_start or 0) if table else {}

    @cached_property
    def is_random(self) -> bool:
        """Whether replicates can differ from each other."""
        given, layout = self.uncertainty, self.layout
        surveys = [given.survey(name, layout) for name in given.monitored(layout)]
        spreads: list[Any] = [*(x.sd for x in given.process.values()), given.implementation.cv]
        spreads += [survey.cv + survey.sd for survey in surveys]
        spreads += [source.own for source in layout.noise.values()]
        spreads += [path.endswith((".sd", ".cv")) for path in given.trends]
        return any(map(np.any, spreads)) or not self.shares_its_past

    @cached_property
    def shares_its_past(self) -> bool:
        """Whether all replicates have one history and one start."""
        given, layout = self.uncertainty, self.layout
        if given.parameters or given.samples or self.dynamics.sampled(Streams(0, range(1))).drawn:
            return False
        sources = layout.noise.items()
        noise = {n: np.ones((layout.history_steps, 1, size_of(s.elements))) for n, s in sources}
        shaken, quiet = self.dynamics.start(1, noise).state, self.quiet_start.state
        return all((shaken[name] == values).all() for name, values in quiet.items())


def _value_at(values: dict[str, Any], path: str) -> Any:
    """An error of observation that is left out has the value of `default`, or else of none."""
    if own := re.fullmatch(r"uncertainty\.observation\.(.+)\.(bias|cv|sd|autocorrelation)", path):
        given = values["uncertainty"]["observation"]
        found = (given.get(name, {}).get(own[2]) for name in (own[1], "default"))
        return next((x for x in found if x is not None), float(own[2] == "bias"))
    return lookup(values, path)


def _as_spelt(values: Any, path: str) -> str:
    """A column's path with the config's own letter case, where the typed one does not exist."""
    words = []
    for word in path.split("."):
        known = values if isinstance(values, dict) else {}
        alike = (key for key in known if column_key(key) == column_key(word))
        words.append(word if word in known else next(alike, word))
        values = known.get(words[-1])
    return ".".join(words)


def _check_varied_paths(model: Model, uncertainty: Uncertainty) -> Iterator[Problem]:
    places: list[tuple[tuple[str, ...], str, bool]] = [
        *(
            (("parameters", path), path, x.replaces_value)
            for path, x in uncertainty.parameters.items()
        ),
        *((("trends", path), path, not x.relative) for path, x in uncertainty.trends.items()),
    ]
    if not (places or uncertainty.samples):
        return
    values = {"model": model.values(), "uncertainty": uncertainty.model_dump()}
    if uncertainty.samples:
        places += [
            (("samples",), _as_spelt(values, path), True) for path in uncertainty.samples.paths
        ]
    drawn = [path for keys, path, _ in places if keys[0] != "trends"]
    for keys, path, replaces in places:
        column = f"column '{path}': " if keys == ("samples",) else ""
        if column and path in uncertainty.parameters:
            yield Problem(keys, f"{column}is also drawn under `parameters`")
        elif keys[0] == "trends" and replaces and path in drawn:
            yield Problem(keys, "is drawn as well, so the trend needs `relative: true`")
        elif not path.startswith(_VARIABLE) or re.search(
            r"^uncertainty\.observation.*\.(lag|every)$", path
        ):
            yield Problem(
                keys, f"{column}must be a path under model., or the size of a noise or an error"
            )
        else:
            try:
                value = _value_at(values, path)
                if np.asarray(value).dtype.kind != "f" and not (value is None and replaces):
                    yield Problem(keys, f"{column}is not a continuous parameter with a value")
            except ValueError as error:
                yield Problem(keys, f"{column}{error}")
