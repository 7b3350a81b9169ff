"""What a model offers: its variables, controls and noise sources, and how it counts time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from mse_cli.config.document import Keys
from mse_cli.config.spec import Problem, check_length
from mse_cli.core.arrays import Array
from mse_cli.errors import unknown


@dataclass(frozen=True)
class Elements:
    """The areas, fleets, ages or groups along an array's last axis."""

    dimension: str
    names: tuple[str, ...]
    # If they are parts, such as the open and closed parts of units: the whole of each.
    wholes: tuple[str, ...] = field(default=(), compare=False)

    def summed(self) -> "Elements":
        return Elements(self.dimension, tuple(dict.fromkeys(self.wholes or self.names)))


def size_of(elements: Elements | None) -> int:
    return len(elements.names) if elements else 1


def check_each(keys: Keys, values: object, elements: Elements | None) -> Iterator[Problem]:
    """A list must have one value for each element."""
    what = elements.dimension if elements else "stock"
    return check_length(keys, values, size_of(elements), what)


@dataclass(frozen=True)
class Variable:
    """A `state` is read between steps. The other kinds are flows, with one value for each step:
    an `amount` adds up over a year, and a `level` is averaged over it.
    """

    description: str
    units: str
    elements: Elements | None = None
    kind: Literal["state", "amount", "level"] = "state"
    observable: bool = True
    stored: bool = True  # whether its trajectories are kept when the config does not choose
    absent: tuple[str, ...] = ()  # elements that are always zero, which statistics leave out

    @property
    def size(self) -> int:
        return size_of(self.elements)

    @property
    def element_names(self) -> tuple[str, ...]:
        """One empty name for a scalar."""
        return self.elements.names if self.elements else ("",)

    @property
    def present(self) -> list[int]:
        """The columns that are not absent."""
        return [column for column, name in enumerate(self.element_names) if name not in self.absent]

    @property
    def is_state(self) -> bool:
        return self.kind == "state"

    def is_level_of(self, other: "Variable") -> bool:
        """Whether this reference point can be compared with a variable."""
        return (self.elements, self.units, self.kind) == (other.elements, other.units, other.kind)


@dataclass(frozen=True)
class NoiseSource:
    description: str
    elements: Elements | None = None
    autocorrelated: bool = True  # whether the model can give it an autocorrelation
    lognormal: bool = True  # or else it is added, and its mean and median are the same
    mean_one: bool = True  # the default; false where the model's own curve is the median
    own: bool = False  # the model uses its draws whether or not the config gives it an sd
    adjustable: bool = True  # whether a config may give it one


@dataclass(frozen=True)
class Layout:
    variables: Mapping[str, Variable]
    controls: Mapping[str, Variable]  # what advice can set; the first is the default
    stock: str  # the variable that fishing acts on, with the elements of the controls
    predators: tuple[str, ...] = ()  # the variables of the animals that depend on the stock
    noise: Mapping[str, NoiseSource] = field(default_factory=dict)
    reference_points: Mapping[str, Variable] = field(default_factory=dict)
    steps_per_year: int = 1
    decision_steps: int = 1  # the default management interval
    history_steps: int = 0  # steps before year 0 that need noise
    default_target: str | None = None  # a reference point, for a config that gives no `target`
    state_weights: Mapping[str, float] = field(default_factory=dict)  # the controllers' defaults
    weighs_shares: bool = False  # or they weigh a share of the stock like that share of the advice
    valued: tuple[str, ...] = ()  # more is better of these, as of the stock, predators and catch
    # By control, the variable that records what was really taken, if it has another name.
    realised: Mapping[str, str] = field(default_factory=dict)

    first_year: int | None = None  # of management, if the model's own data fix it
    # Variables that are worked out only for a procedure that reads them, and are never stored.
    on_request: Mapping[str, Variable] = field(default_factory=dict)
    indices: tuple[str, ...] = ()  # of abundance; by default `index`, or else the stock
    data_steps: tuple[int, str] | None = None  # the most that a series covers, and the model's key
    closed: tuple[str, ...] = ()  # the elements of the controls that are not to be fished
    subareas: tuple[str, ...] = ()  # of each element of the controls, if they are known
    # The step, counted from the start of a year, in which a new assessment takes effect.
    reassessed_in: int = 0

    def variable(self, name: str) -> Variable:
        return self.variables.get(name) or self.on_request[name]

    @property
    def surveyable(self) -> list[str]:
        """The observable variables, with those that come on request."""
        return self.observable + [name for name, x in self.on_request.items() if x.observable]

    @property
    def default_index(self) -> str:
        return "index" if "index" in self.variables else self.stock

    def is_valued(self, variable: str) -> bool:
        return variable in (self.stock, *self.predators, "catch", *self.valued)

    def record_of(self, control: str) -> str:
        return self.realised.get(control, control)

    @property
    def default_control(self) -> str:
        return next(iter(self.controls))

    @property
    def observable(self) -> list[str]:
        return [name for name, variable in self.variables.items() if variable.observable]

    def with_advice(self, control: str | None = None) -> dict[str, Variable]:
        """Everything that the closed loop records."""
        return {**self.variables, "advice": self.controls[control or self.default_control]}

    def matches(self, other: "Layout") -> bool:
        """Whether a procedure that is designed for one can run on the other."""

        def shapes(layout: Layout) -> object:
            found = {**layout.variables, **{f"{k} advice": v for k, v in layout.controls.items()}}
            return layout.steps_per_year, {name: v.elements for name, v in found.items()}

        return shapes(self) == shapes(other)

    def levels_of(self, variable: Variable) -> list[str]:
        """The reference points that can be compared with a variable."""
        return [
            name for name, point in self.reference_points.items() if point.is_level_of(variable)
        ]

    def steps_in(self, years: float) -> int:
        return round(years * self.steps_per_year)

    def check_whole_steps(self, keys: Keys, years: float | None) -> Iterator[Problem]:
        if years and not np.isclose(years * self.steps_per_year, self.steps_in(years), 1e-6, 0):
            step = f"{1 / self.steps_per_year:g} year"
            yield Problem(keys, f"must be a multiple of the model's step ({step}), not {years:g}")

    def check_observable(self, keys: Keys, name: str) -> Iterator[Problem]:
        if name not in self.observable:
            yield Problem(keys, unknown("observable variable", name, self.observable))


@dataclass(frozen=True)
class Quantity:
    """A derived result that needs no simulation. NaN means that it does not exist."""

    name: str
    values: Array | float
    description: str
    units: str = ""
    elements: tuple[str, ...] = ()

    @classmethod
    def of(cls, name: str, values: Array | float, description: str, like: Variable) -> "Quantity":
        elements = like.elements.names if like.elements else ()
        return cls(name, values, description, like.units, elements)

    def entries(self) -> Iterator[tuple[str, float]]:
        return zip(self.elements or ("",), np.ravel(self.values).tolist(), strict=True)
