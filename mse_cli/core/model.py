"""The contract of an operating model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from mse_cli.core.ages import AgeView, Projector
from mse_cli.core.arrays import Array, Mask, stack
from mse_cli.core.components import Component
from mse_cli.core.events import Event, Tally
from mse_cli.core.layout import Layout, Quantity
from mse_cli.core.streams import Streams
from mse_cli.core.uncertainty import Disturbance

# Every array has the axes (replicate, element), with one element for a scalar.
State = dict[str, Array]


class Step(NamedTuple):
    """What acts on the fishery during one step."""

    number: int
    control: str
    action: Array  # the catch or effort attempted
    noise: Mapping[str, Array]  # standard normals by source; zeros for a source without noise
    tally: Tally
    advice: Array | None = None  # the standing advice, of which the action may be a part
    wanted: Collection[str] = ()  # of the layout's variables that come on request
    following: "Dynamics | None" = None  # the next step's equations, which a trend may change
    is_renewed: bool = True  # whether the advice was set anew for this step


@dataclass(frozen=True)
class Start:
    state: State
    # Variables before year 0, with the axes (step, replicate, element).
    past: dict[str, Array] = field(default_factory=dict)

    events: dict[Event, Mask] = field(default_factory=dict)  # the replicates that each befell
    on_request: Callable[[str], Array] | None = None  # the past of such a variable

    def history(self, name: str, layout: Layout) -> Array | None:
        if self.on_request and name in layout.on_request:
            return self.on_request(name)
        return self.past.get(name)

    def last_fishing(self, layout: Layout, control: str) -> Array | None:
        """The catch or effort of the history's last year, if it has one."""
        name = layout.record_of(control)
        if not len(year := self.past.get(name, np.zeros(0))[-layout.steps_per_year :]):
            return None
        total = year.cumsum(axis=0)[-1]
        return total if layout.variables[name].kind == "amount" else total / len(year)


class Dynamics(ABC):
    """A model's equations. Subclasses are frozen dataclasses of numbers and arrays.

    A parameter that is drawn for each replicate gains a leading axis, so use NumPy's functions and
    index from the right. No method may change its arguments or mix replicates.
    """

    drawn = False  # whether any parameter has that leading axis

    @abstractmethod
    def start(self, replicates: int, noise: Mapping[str, Array]) -> Start:
        """The state in year 0. `noise` holds `Layout.history_steps` steps of standard normals."""

    @abstractmethod
    def step(self, state: State, step: Step) -> tuple[State, State]:
        """The next state, and the flows on the way to it."""

    def measure(self, state: State) -> State:
        """The layout's state variables."""
        return state

    def measure_sparing(self, state: State, spared: Collection[str]) -> State:
        """As `measure`, but it may leave these out."""
        return self.measure(state)

    def preview(self, state: State, step: Step) -> State:
        """The states that come on request. The step's action is still that of the one before."""
        return {}

    def planned(self, advice: Array, step_number: int) -> Array:
        """The part of the standing advice that falls in one step."""
        return advice

    def never_fished(self) -> "Dynamics":
        """The same fishery with no fishing in its past.

        A model whose history has any overrides it.
        """
        return self

    def unforced(self) -> "Dynamics":
        """The same without any change of climate that the model itself holds."""
        return self

    def sampled(self, streams: Streams) -> "Dynamics":
        """With any parameters that the model draws itself, for each replicate of a batch."""
        return self

    def reference_points(self) -> Mapping[str, Array]:
        return {}

    def steady_state(self, stock: Array, control: str) -> tuple[State, Array]:
        """The state, and the catch or effort, that hold the stock at this level without noise.

        The controllers need it. They linearise `step` there, in the order of this state's keys.
        """
        raise NotImplementedError

    def expected(self) -> "Dynamics":
        """The equations to linearise: without noise they must stay in a steady state."""
        return self

    @property
    def has_steady_states(self) -> bool:
        return type(self).steady_state is not Dynamics.steady_state


def stacked(shared: Dynamics, variants: Sequence[Dynamics]) -> Dynamics:
    """The equations of a batch with one replicate for each variant."""
    return as_drawn(stack(shared, variants))


def as_drawn(dynamics: Dynamics) -> Dynamics:
    object.__setattr__(dynamics, "drawn", True)
    return dynamics


class Model(Component):
    """A model's parameters."""

    kind = "model"
    # Paths of numbers for which `dynamics` also takes a column with one for each replicate.
    batched: ClassVar[tuple[str, ...]] = ()

    @abstractmethod
    def layout(self) -> Layout: ...

    @abstractmethod
    def dynamics(self, noise: Mapping[str, Disturbance]) -> Dynamics: ...

    def evolved(self, original: Self, noise: Mapping[str, Disturbance]) -> Dynamics:
        """The equations in a later year, to which a trend has brought the `original` parameters.

        Override it to keep what was derived from the starting values, such as a capacity.
        """
        return self.dynamics(noise)

    def default_statistics(self, years: int) -> dict[str, dict[str, Any]]:
        """The statistics of a config that names none, written as in a config."""
        layout = self.layout()
        return {
            "mean_stock": {"type": "mean", "variable": layout.stock},
            "mean_advice": {"type": "mean", "variable": "advice"},
        }

    def values(self) -> dict[str, Any]:
        """Its keys, with the values that data files give to any that were left out."""
        return self.model_dump()

    def age_view(self, dynamics: Any, start: Start) -> AgeView | None:
        """For assessments by age. `start` is after a history without noise."""
        return None

    def projector(self, dynamics: Any) -> Projector | None:
        """For forecasts from the variable `cohorts`."""
        return None

    def assessed_past(self, start: Start) -> Mapping[str, Array] | None:
        """If its past is a real assessment: each variable as (step, 1, element), with year 0's."""
        return None

    def quantities(self, dynamics: Any) -> list[Quantity]:
        """What `mse inspect` shows besides the reference points."""
        return []
