"""Choose the method that a config asks for."""

from mse_cli.config.spec import Problem
from mse_cli.experiment.loading import Experiment
from mse_cli.studies.sensitivity.base import SensitivityStudy
from mse_cli.studies.sensitivity.global_indices import GlobalIndices
from mse_cli.studies.sensitivity.local import Local
from mse_cli.studies.sensitivity.scans import RangeScan

_METHODS: dict[str, type[SensitivityStudy]] = {
    "local": Local,
    "range": RangeScan,
    "morris": GlobalIndices,
    "sobol": GlobalIndices,
}


def sensitivity_study(experiment: Experiment) -> SensitivityStudy:
    block = experiment.config.sensitivity
    if block is None:
        raise experiment.error(
            Problem(("sensitivity",), "is missing; docs/sensitivity.md describes it")
        )
    return _METHODS[block.method](experiment, block)
