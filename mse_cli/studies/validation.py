"""Check everything that any command would read from a config."""

from mse_cli.errors import InputError, collecting, warn
from mse_cli.experiment.loading import Experiment
from mse_cli.studies.run import SingleRun, Sweep
from mse_cli.studies.tuning import Tuning
from mse_cli.studies.verify import Verification


def validate(experiment: Experiment) -> None:
    config = experiment.config
    with collecting() as attempt, attempt():
        (Sweep if config.sweep else SingleRun)(experiment)
        for study in (Tuning,):
            with attempt():
                if getattr(config, study.name):
                    study(experiment)
    try:
        if config.expect:
            Verification([experiment])
    except InputError as error:
        # Claims are inherited through `extends`, and only `mse verify` needs them to fit.
        for message in error.args:
            warn(f"{message} (`mse verify` would refuse this; `expect: null` drops the claims)")
