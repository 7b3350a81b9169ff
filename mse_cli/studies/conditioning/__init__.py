from mse_cli.studies.conditioning.study import Conditioning

__all__ = ["Conditioning"]
