"""Check everything that any command would read from a config."""

from collections.abc import Callable

from mse_cli.errors import InputError, collecting, warn
from mse_cli.experiment.loading import Experiment
from mse_cli.studies.conditioning import Conditioning
from mse_cli.studies.refpoints.study import ReferencePoints
from mse_cli.studies.run import SingleRun, Sweep
from mse_cli.studies.sensitivity import sensitivity_study
from mse_cli.studies.study import Study
from mse_cli.studies.tuning import Tuning
from mse_cli.studies.verify import Verification

_STUDIES: dict[str, Callable[[Experiment], Study]] = {
    "tune": Tuning,
    "sensitivity": sensitivity_study,
    "condition": Conditioning,
    "refpoints": ReferencePoints,
}


def validate(experiment: Experiment) -> None:
    config = experiment.config
    with collecting() as attempt, attempt():
        if config.procedures:
            (Sweep if config.sweep else SingleRun)(experiment)
        for block, study in _STUDIES.items():
            with attempt():
                if getattr(config, block):
                    study(experiment)
    try:
        if config.expect:
            Verification([experiment])
    except InputError as error:
        # Claims are inherited through `extends`, and only `mse verify` needs them to fit.
        for message in error.args:
            warn(f"{message} (`mse verify` would refuse this; `expect: null` drops the claims)")
