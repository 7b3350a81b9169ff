"""Importing a large report, and the cost of a stock's structure. Give the reports as arguments."""

import sys
from pathlib import Path

from harness import ROOT, SCENARIOS, SCRATCH, begin, execute, first_case, project, show, timed


def importing(reports: list[Path]) -> None:
    for report in reports:
        usage = execute("import", report, "-o", SCRATCH / "stock.yaml", "--force")
        show(f"importing {report.name}, seconds", usage.seconds, "goal: 5")
        show("  megabytes", usage.megabytes, "goal: 500")


def structure() -> None:
    def seconds(changes: dict[str, object]) -> float:
        case = first_case(SCENARIOS / "turbot.yaml", changes)
        return timed(lambda: project(case, "derivative", range(250)))

    parts: dict[str, object] = {
        "model.morphs": {"female": {}, "male": {"maturity": 0}},
        "model.seasons": [1, 1, 1, 1],
        "model.areas": {"a": {"movement": {"b": 0.1}}, "b": {"movement": {"a": 0.1}}},
        "model.fleets": {name: {} for name in "abcd"},
    }
    plain = seconds({})
    for path, part in parts.items():
        size = len(part)  # type: ignore[arg-type]
        show(f"{path}: {size}, over one", seconds({path: part}) / plain, f"goal: {size}")
    show("all of them, over a plain stock", seconds(parts) / plain, "goal: 64")


if __name__ == "__main__":
    begin()
    importing([Path(name) for name in sys.argv[1:]] or [ROOT / "tutorial" / "ss3"])
    structure()
