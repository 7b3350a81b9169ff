"""The page's size and time, and what a rule in R costs."""

from harness import CONFIGS, ROOT, SCRATCH, begin, execute, in_turns, sets, show, simulation

from mse_cli.experiment.loading import load

STUDIES = ("tune", "sweep", "sensitivity")


def page(result: str = "out") -> list[object]:
    return ["report", SCRATCH / f"{result}.h5", "-o", SCRATCH / "page.html"]


def sizes() -> None:
    """Fewer replicates leave the page's size about as it is."""
    found = {}
    for path in sorted(CONFIGS.glob("*.yaml")):
        config = load(path).config
        for study in ("run", *(x for x in STUDIES if getattr(config, x))):
            few = min(config.replicates, 20 if study == "sensitivity" else 100)
            execute(
                *simulation(
                    study,
                    path,
                    "--replicates",
                    few,
                    *sets("tune.confidence=null") * (study == "tune"),
                )
            )
            execute(*page())
            found[f"{study} {path.name}"] = (SCRATCH / "page.html").stat().st_size / 1e6
    largest = max(found, key=found.__getitem__)
    show(f"the largest of {len(found)} pages, in MB ({largest})", found[largest], "under 10")


if __name__ == "__main__":
    begin()
    execute(*simulation("run", CONFIGS / "random_search.yaml"))
    everything = ["report", SCRATCH / "out.h5", "--figures", SCRATCH, "--figure-format", "svg"]
    own, static = in_turns(page(), everything)
    show("the page of random_search.yaml, seconds", own.seconds)
    show(
        "  over drawing every static figure, as release 1's page did",
        own.seconds / static.seconds,
        "at most 0.5",
    )
    alone = [
        *sets("procedures.ices=null", "procedures.f_msy=null"),
        "--workers",
        1,
        "--replicates",
        2000,
    ]
    in_python, in_r = in_turns(
        *(
            simulation("run", ROOT / "tutorial" / name, *alone)
            for name in ("my_rule.yaml", "my_rule_in_r.yaml")
        )
    )
    show("60,000 decisions with the rule in R, seconds", in_r.seconds)
    show("  over the rule in Python", in_r.seconds / in_python.seconds)
    show("  microseconds more for each decision", (in_r.seconds - in_python.seconds) / 0.06)
    sizes()
