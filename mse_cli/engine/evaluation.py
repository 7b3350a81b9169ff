"""The statistics of a group of scenarios, for a study to go on with."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mse_cli.core.estimates import COMBINED, WEIGHTED, Estimate, extremes
from mse_cli.core.spool import Spool
from mse_cli.core.statistic import Label, Samples
from mse_cli.experiment.cases import Case, Setback
from mse_cli.experiment.mixtures import Sampled, mixture
from mse_cli.storage.records import BatchResult


class Evaluation(NamedTuple):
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


def collected(case: Case, batches: Iterable[BatchResult]) -> tuple[Sampled, dict[str, Setback]]:
    spools: dict[tuple[str, str], Spool] = defaultdict(Spool)
    failed = case.setbacks
    for batch in batches:
        failed = {name: Setback("failed", why) for name, why in batch["errors"].items()} | failed
        for procedure, measured in batch["procedures"].items():
            for name, block in measured["samples"].items():
                spools[procedure, name].append(block)
    sampled = {
        procedure: {
            name: (statistic.label(case.context(procedure)), Samples.of(spools[procedure, name]))
            for name, statistic in case.measured(procedure).items()
        }
        for procedure in case.plans
        if procedure not in failed
    }
    return sampled, failed


def summarise(cases: Sequence[Case], results: Iterable[Iterable[BatchResult]]) -> Evaluation:
    found = {case.scenario: collected(case, x) for case, x in zip(cases, results, strict=True)}
    setbacks = {name: x for _, own in reversed(found.values()) for name, x in own.items()}
    return estimated(cases, {scenario: own for scenario, (own, _) in found.items()}, setbacks)


def estimated(
    cases: Sequence[Case], sampled: dict[str, Sampled], setbacks: dict[str, Setback]
) -> Evaluation:
    """`sampled` is by scenario."""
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
