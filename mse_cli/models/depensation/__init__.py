from mse_cli.models.depensation.spec import Depensation

__all__ = ["Depensation"]
