from mse_cli.studies.sensitivity.study import sensitivity_study

__all__ = ["sensitivity_study"]
