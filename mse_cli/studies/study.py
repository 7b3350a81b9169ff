"""What every study does."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from mse_cli.engine.costs import Cost
from mse_cli.engine.job import Job, Options, open_job
from mse_cli.experiment.loading import Experiment


class Study(ABC):
    name: ClassVar[str]
    experiments: Sequence[Experiment]

    @abstractmethod
    def perform(self, job: Job) -> None: ...

    @abstractmethod
    def cost(self) -> Cost: ...

    def least_disk(self) -> int:
        return 0

    def conduct(self, options: Options) -> Path:
        with open_job(self.name, self.experiments, options, self.least_disk()) as job:
            self.perform(job)
        return job.destination.path
