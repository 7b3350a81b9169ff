from mse_cli.models.grym.spec import Grym

__all__ = ["Grym"]
