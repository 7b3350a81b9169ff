from mse_cli.procedures.empirical.empirical.spec import Empirical

__all__ = ["Empirical"]
