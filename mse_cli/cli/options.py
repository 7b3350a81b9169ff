"""The options that commands share."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
    from mse_cli.config.overrides import Override

_F = TypeVar("_F", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
config_argument = click.argument("config", type=PATH)
set_option = click.option(
    "--set",
    "assignments",
    metavar="PATH=VALUE",
    multiple=True,
    help="Change one value of the config, such as years=30. VALUE is YAML. Repeatable.",
)
_SIMULATING = [
    set_option,
    click.option("--replicates", type=int, metavar="N", help="In place of the config's."),
    click.option("--seed", type=int, metavar="N", help="In place of the config's."),
    click.option(
        "--workers",
        type=click.IntRange(1, 1024),
        metavar="N",
        help="Processes. By default all cores, once the job is long enough to gain by them.",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    click.option("-o", "--output", type=PATH, help="Result file. [default: runs/NAME_TIME.h5]"),
    click.option("--force", is_flag=True, help="Replace the result file if it exists."),
    click.option("--resume", is_flag=True, help="Finish a stopped run, or add replicates to one."),
    click.option("--dry-run", is_flag=True, help="Only estimate the time and the file size."),
    click.option("-q", "--quiet", is_flag=True, help="No progress bar and no remarks."),
]


def simulation_options(command: _F) -> _F:
    for option in reversed(_SIMULATING):
        command = option(command)
    return command


def format_option(*styles: str, default: str | None = "table") -> Callable[[_F], _F]:
    choice = click.Choice(styles, case_sensitive=False)
    return click.option("--format", "style", type=choice, default=default, help="[default: table]")


def overrides(assignments: Iterable[str], **flags: int | None) -> list["Override"]:
    from mse_cli.config.document import Origin
    from mse_cli.config.overrides import Override, parse_assignment

    given = [Override(k, v, Origin(f"--{k} {v}")) for k, v in flags.items() if v is not None]
    return [*map(parse_assignment, assignments), *given]
