from mse_cli.studies.importing.scenario import import_assessments
from mse_cli.studies.importing.source import Choices

__all__ = ["Choices", "import_assessments"]
