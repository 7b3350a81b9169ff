"""The contract of a management procedure."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from mse_cli.config.spec import Each, NonNegative, Positive, Problem, SpecError
from mse_cli.core.arrays import Array
from mse_cli.core.components import Component
from mse_cli.core.data import Data
from mse_cli.core.fishery import Fishery
from mse_cli.core.layout import Layout, Quantity, Variable, check_each
from mse_cli.core.limits import Limits
from mse_cli.core.monitoring import Commission
from mse_cli.core.promises import Calibration, Limit
from mse_cli.errors import unknown

Rule = Callable[[Data], ArrayLike]
Target = float | list[float] | str
MAX_CATCH = "max_catch"


def check_target(target: Target | None, layout: Layout) -> Iterator[Problem]:
    stock = layout.variables[layout.stock]
    levels = layout.levels_of(stock)
    if isinstance(target, str) and target not in (MAX_CATCH, *levels):
        yield Problem((), unknown("target", target, [MAX_CATCH, *levels]))
    yield from check_each((), target, stock.elements)


class InfeasibleError(SpecError):
    """A valid procedure whose objectives no target can meet. A sweep reports it and goes on."""


@dataclass(frozen=True)
class Setting:
    """What a procedure is designed for."""

    nominal: Fishery
    control: str
    interval: int  # steps between decisions
    target: Target | None = None  # the config's, for a procedure without its own
    agreed: tuple[Array, ...] = ()  # the catches of the years before its first decision

    @property
    def advice(self) -> Variable:
        return self.nominal.layout.controls[self.control]

    @property
    def has_past_fishing(self) -> bool:
        """Whether there is a real catch or effort for the first decision to start from."""
        record = self.nominal.layout.record_of(self.control)
        return bool(self.agreed) or record in {
            **self.nominal.quiet_start.past,
            **self.nominal.real_past,
        }


class Policy:
    """A procedure that is ready to run. It is pickled, and shared by all batches."""

    def advise(self, data: Data) -> ArrayLike:
        """The advice, as (replicate, element). NaN keeps the previous advice, and is counted."""
        raise NotImplementedError(f"{type(self).__name__} needs an `advise` method")

    def start(self) -> Rule:
        """The rule for one batch. Override this to remember things between decisions."""
        return self.advise

    def standing_advice(self) -> Array | None:
        """The advice taken to be in force before year 0, if the design implies one."""
        return None

    def quantities(self) -> list[Quantity]:
        """Results of the design, which are stored with every run."""
        return []

    def further_decisions(self, layout: Layout, steps: int) -> range:
        """Steps between the usual decisions in which it decides too, counted from its first."""
        return range(0)

    def promised_limits(self) -> Sequence[Limit]:
        """Each run counts the steps outside them. The quantity `promised_risk` goes with them."""
        return ()

    def calibration(self) -> Calibration | None:
        """What must still be simulated before it is used, if anything."""
        return None

    def analysis(self) -> list[Quantity]:
        """Further results for `mse inspect`, which may take longer."""
        return []

    def arrays(self) -> Mapping[str, tuple[Variable, Array]]:
        """Grids from the design, which are stored for plotting. Any elements are the last axis."""
        return {}


class Procedure(Component, Policy):
    """A rule that sets catch or effort. A simple one needs only its fields and `advise`."""

    kind = "procedure"
    in_families = True
    # The control that the advice sets, or None for the model's default.
    sets: ClassVar[str | None] = None
    # Years between decisions where the config names none, or None for the model's.
    usual_interval: ClassVar[float | None] = None
    # Whether the rule itself reads the previous advice.
    has_memory: ClassVar[bool] = True
    # Whether it knows of `Layout.closed`.
    heeds_closures: ClassVar[bool] = False

    management_interval: Positive | None = Field(
        None, le=100, description="Years between decisions, in place of the config's."
    )
    limits: Limits | None = Field(None, description="Limits on the advice and on its change.")
    initial_advice: Each[NonNegative] | None = Field(
        None,
        description="The advice in force before year 0. By default the last catch or effort of "
        "the model's history, or else that of the target. `mse advise` prefers the real one.",
    )

    def control(self, layout: Layout) -> str:
        return self.sets or layout.default_control

    def observes(self, nominal: Fishery) -> list[str]:
        """The variables that the rule reads."""
        layout, described = nominal.layout, nominal.uncertainty.observation
        return [name for name in layout.surveyable if name in layout.variables or name in described]

    @property
    def reads_once(self) -> bool:
        """Whether its first decision's surveys are all that it will read."""
        return False

    @property
    def names_its_data(self) -> bool:
        """Whether `observes` is what it needs, and not just all that there is."""
        return type(self).observes is not Procedure.observes

    @property
    def least_lag(self) -> int:
        """Years for which it leaves a survey unused, even if that is available sooner."""
        return 0

    @property
    def knows_last_catch(self) -> bool:
        """Whether it starts from the history's last catch, as from a TAC, or from its survey."""
        return False

    def commissions(self, nominal: Fishery) -> Mapping[str, Commission]:
        """Further surveys, by the names under which it reads them."""
        return {}

    def reports(self, nominal: Fishery) -> Mapping[str, Variable]:
        """What it leaves in `Data.reported` at each decision, to be stored and scored."""
        return {}

    def check(self, nominal: Fishery) -> Iterator[Problem]:
        """The ways in which the procedure does not fit the model. Its control is known to fit."""
        return iter(())

    def unused(self) -> Iterator[Problem]:
        needed = self.has_memory or (self.limits and self.limits.on_change)
        return self.idle("initial_advice", not needed, "on this rule without limits on change")

    def unused_with(self, setting: Setting) -> Iterator[Problem]:
        """The keys that this model, interval or target leaves without effect."""
        return iter(())

    def follows_target(self, setting: Setting) -> bool:
        """Whether the config's `target` matters to it."""
        return type(self).design is not Procedure.design

    def design(self, setting: Setting) -> Policy:
        """Work that is done once, before any replicate runs. It may raise `SpecError`."""
        return self

    def misfits(self, nominal: Fishery) -> Iterator[Problem]:
        layout = nominal.layout
        yield from layout.check_whole_steps(("management_interval",), self.management_interval)
        control = layout.controls.get(self.control(layout))
        if control is None:
            offered = " or ".join(layout.controls)
            message = (
                f"sets {self.control(layout)}, but the {nominal.model.type} model takes {offered}"
            )
            yield Problem(("type",), f"'{self.type}' {message}")
            return
        yield from check_each(("initial_advice",), self.initial_advice, control.elements)
        if self.limits:
            yield from (problem.under("limits") for problem in self.limits.check(control))
        yield from self.check(nominal)


class Constant(Policy):
    """The same advice at every decision."""

    def __init__(self, advice: Array, quantities: list[Quantity] | None = None) -> None:
        self._advice = np.reshape(advice, (1, -1))
        self._quantities = quantities or []

    def advise(self, data: Data) -> Array:
        return self._advice

    def quantities(self) -> list[Quantity]:
        return self._quantities
