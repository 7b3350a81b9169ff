from mse_cli.studies.tuning.study import Tuning

__all__ = ["Tuning"]
