from mse_cli.assessments.production.spec import Production

__all__ = ["Production"]
