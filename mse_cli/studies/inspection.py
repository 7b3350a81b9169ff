"""The quantities that follow from a config without any simulation."""

from collections.abc import Iterator
from typing import NamedTuple

from mse_cli.core.layout import Quantity
from mse_cli.core.procedure import Policy
from mse_cli.engine.calibration import calibrated
from mse_cli.errors import RunError
from mse_cli.experiment.cases import Case, design_cases
from mse_cli.experiment.loading import Experiment


class Finding(NamedTuple):
    scenario: str
    procedure: str  # empty for the model's own quantities
    quantity: Quantity


def inspect(experiment: Experiment) -> list[Finding]:
    found, analysed, finished = [], {}, dict[str, Policy]()
    designs = design_cases(experiment, allow_infeasible=True)
    for design in designs:
        case = calibrated(design, known=finished)
        found += [Finding(case.scenario, "", quantity) for quantity in case.truth.quantities()]
        for name, plan in design.procedures.items():
            # Scenarios that the procedures are not told about share one design.
            if id(plan) not in analysed:
                analysed[id(plan)] = list(procedure_quantities(case, name))
            found += [Finding(case.scenario, name, quantity) for quantity in analysed[id(plan)]]
    return found


def procedure_quantities(case: Case, procedure: str) -> Iterator[Quantity]:
    """The slow ones come last."""
    if setback := case.setbacks.get(procedure):
        if setback.status == "failed":
            raise RunError(f"the design of '{procedure}' failed: {setback.message}")
        yield Quantity("infeasible", 1.0, setback.message)
    else:
        yield from case.plans[procedure].quantities
        yield from case.plans[procedure].policy.analysis()
