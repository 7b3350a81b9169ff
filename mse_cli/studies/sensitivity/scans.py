"""Vary one parameter at a time over its range. The points are stored as a sweep's are."""

from mse_cli.engine.costs import least_disk
from mse_cli.engine.job import Job
from mse_cli.engine.simulation import store
from mse_cli.errors import collecting
from mse_cli.storage.layout import Point
from mse_cli.studies.sensitivity.base import SensitivityStudy, Trial


class RangeScan(SensitivityStudy):
    def plan(self) -> list[Trial]:
        self._levels = [
            (name, x) for name, factor in self.block.parameters.items() for x in factor.scan()
        ]
        trials = []
        with collecting() as attempt:
            for name, level in self._levels:
                with attempt():
                    trials.append(self.trial({name: self.setting(name, float(level))}))
        return trials

    def least_disk(self) -> int:
        return least_disk([case for trial in self.trials for case in trial.cases])

    def perform(self, job: Job) -> None:
        points = [Point(index, {name: level}) for index, (name, level) in enumerate(self._levels)]
        store(job, list(zip(points, self.conditioned(job), strict=True)), "simulate")
        job.writer.notes(self.notes)
