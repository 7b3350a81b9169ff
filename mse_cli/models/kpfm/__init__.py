from mse_cli.models.kpfm.spec import Kpfm

__all__ = ["Kpfm"]
