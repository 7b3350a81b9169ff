from mse_cli.procedures.mpc.spec import ModelPredictiveControl

__all__ = ["ModelPredictiveControl"]
