"""The commands that simulate."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mse_cli.cli.options import PATH, config_argument, overrides, simulation_options
from mse_cli.cli.output import quoted, say, width_of
from mse_cli.errors import RunError

if TYPE_CHECKING:
    from mse_cli.config.overrides import Override
    from mse_cli.engine.costs import Cost
    from mse_cli.studies.study import Study


@click.command()
@config_argument
@simulation_options
def run(config: Path, **options: Any) -> None:
    """Simulate a config, write the result file and print a summary."""
    from mse_cli.experiment.loading import load
    from mse_cli.studies.run import SingleRun

    _conduct(lambda changes: SingleRun(load(config, changes)), **options)


@click.command()
@config_argument
@click.option(
    "--over",
    metavar="PATH=VALUES",
    multiple=True,
    help="V1,V2,... or START:STOP:STEP, in place of the config's sweep. Repeat it for a grid.",
)
@simulation_options
def sweep(config: Path, over: tuple[str, ...], **options: Any) -> None:
    """Run a config at every point of a grid of values."""
    from mse_cli.experiment.blocks.sweep import parse_over
    from mse_cli.experiment.loading import load
    from mse_cli.studies.run import Sweep, with_axes

    axes = list(map(parse_over, over))
    _conduct(lambda changes: Sweep(with_axes(load(config, changes), axes)), **options)


@click.command()
@config_argument
@simulation_options
def tune(config: Path, **options: Any) -> None:
    """Search a procedure's parameters, and write the winner as a config."""
    from mse_cli.experiment.loading import load
    from mse_cli.studies.tuning import Tuning

    _conduct(lambda changes: Tuning(load(config, changes)), **options)


@click.command()
@config_argument
@simulation_options
def sensitivity(config: Path, **options: Any) -> None:
    """Find how much the statistics depend on each parameter."""
    from mse_cli.experiment.loading import load
    from mse_cli.studies.sensitivity import sensitivity_study

    _conduct(lambda changes: sensitivity_study(load(config, changes)), **options)


@click.command()
@config_argument
@simulation_options
def condition(config: Path, **options: Any) -> None:
    """Fit model parameters to past dynamics, and write them as a scenario."""
    from mse_cli.experiment.loading import load
    from mse_cli.studies.conditioning import Conditioning

    _conduct(lambda changes: Conditioning(load(config, changes)), **options)


@click.command()
@config_argument
@simulation_options
def refpoints(config: Path, **options: Any) -> None:
    """Simulate ICES's reference points, and write them into a config."""
    from mse_cli.config.overrides import Override
    from mse_cli.experiment.loading import load
    from mse_cli.studies.refpoints import ReferencePoints

    _conduct(
        lambda changes: ReferencePoints(load(config, [Override("refpoints", {}), *changes])),
        **options,
    )


@click.command()
@click.argument("configs", metavar="[CONFIG|DIR]...", nargs=-1, type=PATH)
@simulation_options
def verify(configs: tuple[Path, ...], **options: Any) -> None:
    """Check the claims in `expect` blocks, by default those in configs/."""
    from mse_cli.studies.verify import Verification, find_experiments

    places = configs or [Path("configs")]
    _conduct(lambda changes: Verification(find_experiments(places, changes)), **options)


def _conduct(
    prepare: Callable[[list["Override"]], "Study"],
    assignments: tuple[str, ...],
    replicates: int | None,
    seed: int | None,
    dry_run: bool,
    **settings: Any,
) -> None:
    from mse_cli.engine.job import Options
    from mse_cli.report import brief
    from mse_cli.report.summary import Report
    from mse_cli.storage.reader import Results

    options = Options(**settings)
    study = prepare(overrides(assignments, replicates=replicates, seed=seed))
    if dry_run:
        click.echo(_forecast(study.cost(), options.workers))
        return
    path = study.conduct(options)
    with Results(path) as results:
        rest = (
            f"This is a summary. For the rest: mse report {quoted(path)}, with -o report.html for "
            "a page."
        )
        sys.stdout.write(brief.render(Report([results]).document(), width_of(sys.stdout), rest))
        if not options.quiet:
            say(f"\nResults are in {path}")
        if results.failure:
            raise RunError(results.failure)


def _forecast(cost: "Cost", workers: int | None) -> str:
    from loky import cpu_count

    def duration(seconds: float) -> str:
        size, unit = (
            (3600, "hours") if seconds > 7200 else (60, "minutes") if seconds > 120 else (1, "s")
        )
        return f"{seconds / size:,.1f} {unit}"

    cores = workers or cpu_count()
    shared = f", or {duration(cost.seconds / cores)} on {cores}" if cores > 1 else ""
    return (
        f"{cost.simulations:,} simulations: about {duration(cost.seconds)} on one core{shared}.\n"
        f"Result file: about {max(cost.file_bytes / 1e6, 0.1):,.1f} MB before compression, "
        "and twice that on disk while it runs."
    )


COMMANDS = [run, sweep, tune, sensitivity, condition, refpoints, verify]
