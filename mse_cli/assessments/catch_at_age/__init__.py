from mse_cli.assessments.catch_at_age.spec import CatchAtAge

__all__ = ["CatchAtAge"]
