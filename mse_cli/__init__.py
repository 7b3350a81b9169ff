"""Management strategy evaluation of fisheries.

The names in `__all__` are the public Python API; docs/python.md describes them. They are imported
on first use, so that the command starts fast.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse_cli.api.configs import Config, load
    from mse_cli.api.results import Quantities, Results, Value
    from mse_cli.api.studies import (
        advise,
        condition,
        inspect,
        open_results,
        refpoints,
        run,
        sensitivity,
        sweep,
        tune,
    )
    from mse_cli.core.data import Data
    from mse_cli.core.layout import Elements, Layout, NoiseSource, Variable
    from mse_cli.core.model import Dynamics, Model, Start, Step
    from mse_cli.core.procedure import Procedure
    from mse_cli.core.statistic import Label, Outcome, Statistic
    from mse_cli.errors import InputError, InputWarning, RunError

__version__ = "0.2.0"
__all__ = [
    "Config",
    "Data",
    "Dynamics",
    "Elements",
    "InputError",
    "InputWarning",
    "Label",
    "Layout",
    "Model",
    "NoiseSource",
    "Outcome",
    "Procedure",
    "Quantities",
    "Results",
    "RunError",
    "Start",
    "Statistic",
    "Step",
    "Value",
    "Variable",
    "advise",
    "condition",
    "inspect",
    "load",
    "open_results",
    "refpoints",
    "run",
    "sensitivity",
    "sweep",
    "tune",
]
# The quickest to import come first.
_HOMES = (
    "errors",
    "core.layout",
    "core.model",
    "core.procedure",
    "core.statistic",
    "api.configs",
    "api.studies",
    "api.results",
)


def __getattr__(name: str) -> Any:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := importlib.import_module(f"mse_cli.{home}"), name):
            return getattr(module, name)
    raise AttributeError(f"module 'mse_cli' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
