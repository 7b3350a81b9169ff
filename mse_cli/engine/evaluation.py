"""The statistics of a group of scenarios, held in memory."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from mse_cli.core.estimates import COMBINED, WEIGHTED, Estimate, extremes
from mse_cli.core.statistic import Label, Samples
from mse_cli.experiment.cases import Case, Setback
from mse_cli.experiment.mixtures import Sampled, mixture
from mse_cli.storage.records import BatchResult


@dataclass(frozen=True)
class Evaluation:
    """Several scenarios bring the combined ones too."""

    estimates: dict[tuple[str, str, str], Estimate]  # by scenario, procedure and statistic
    labels: dict[tuple[str, str, str], Label]
    setbacks: dict[str, Setback]  # by procedure

    @property
    def scenarios(self) -> list[str]:
        return list(dict.fromkeys(scenario for scenario, _, _ in self.estimates))

    def of_each_scenario(self, procedure: str, statistic: str) -> list[Estimate]:
        keys = [(name, procedure, statistic) for name in self.scenarios if name not in COMBINED]
        return [self.estimates[key] for key in keys if key in self.estimates]

    def rows(self) -> Iterator[tuple[str, str, str, str, float, float]]:
        """Scenario, procedure, statistic, element, value and standard error."""
        for key, estimate in self.estimates.items():
            elements = self.labels[key].elements
            for index, element in enumerate(elements.names if elements else [""]):
                yield *key, element, *estimate.at(index)


def summarise(cases: Sequence[Case], results: Sequence[list[BatchResult]]) -> Evaluation:
    setbacks: dict[str, Setback] = {}
    sampled: dict[str, Sampled] = {}
    for case, parts in zip(cases, results, strict=True):
        failed = case.setbacks
        for part in parts:
            failed = {name: Setback("failed", why) for name, why in part["errors"].items()} | failed
        setbacks = failed | setbacks
        done = [name for name in case.plans if name not in failed]
        sampled[case.scenario] = {name: _joined(case, name, parts) for name in done}
    if len(cases) > 1:
        sampled[WEIGHTED] = mixture(cases, list(sampled.values()))
    found, statistics = Evaluation({}, {}, setbacks), cases[0].statistics
    for scenario, procedures in sampled.items():
        for procedure, own in procedures.items():
            for name, (label, samples) in own.items():
                found.labels[scenario, procedure, name] = label
                found.estimates[scenario, procedure, name] = Estimate.of(statistics[name], samples)
                if scenario == WEIGHTED:
                    each = [found.estimates[case.scenario, procedure, name] for case in cases]
                    for end, estimate in extremes(each, cases[0].directions[name]).items():
                        found.labels[end, procedure, name] = label
                        found.estimates[end, procedure, name] = estimate
    return found


def _joined(
    case: Case, procedure: str, parts: list[BatchResult]
) -> dict[str, tuple[Label, Samples]]:
    blocks = [part["procedures"][procedure]["samples"] for part in parts]
    return {
        name: (
            statistic.label(case.context(procedure)),
            Samples.of(np.concatenate([block[name] for block in blocks])),
        )
        for name, statistic in case.measured(procedure).items()
    }
