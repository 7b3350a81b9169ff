from mse_cli.studies.refpoints.study import ReferencePoints

__all__ = ["ReferencePoints"]
