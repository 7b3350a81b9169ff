"""The commands that help to write a config."""

import json
import sys
from pathlib import Path
from typing import Any

import click

from mse_cli.cli.options import PATH, format_option
from mse_cli.cli.output import emit, quoted, say, width_of
from mse_cli.config.files import replacing
from mse_cli.errors import InputError, counted, harmless

_FOLDERS = ("configs", "scenarios", "tutorial")


@click.command()
@click.argument("folder", metavar="DIR", type=PATH)
@click.option("--force", is_flag=True, help="Replace examples that have been changed.")
def init(folder: Path, force: bool) -> None:
    """Copy working examples into a folder."""
    package = Path(__file__).parents[1]
    # A wheel carries them inside the package, and a checkout has them beside it.
    source = package / "examples" if (package / "examples").is_dir() else package.parent
    examples = {
        folder / path.relative_to(source): path.read_bytes()
        for name in _FOLDERS
        for path in sorted((source / name).rglob("*"))
        if path.suffix in (".yaml", ".csv", ".py", ".dat", ".sso", ".R")
    }
    changed = [
        path
        for path, content in examples.items()
        if path.exists() and not (path.is_file() and path.read_bytes() == content)
    ]
    if changed and not force:
        message = "exists and differs from the example; choose another folder, or add --force"
        raise InputError(*(f"{path}: {message}" for path in changed))
    for path, content in examples.items():
        with replacing(path) as draft:
            draft.write_bytes(content)
    example = quoted(folder / "configs" / "krill_mpc.yaml")
    say(f"Copied {counted(len(examples), 'file')} into {folder}. Try: mse run {example}")


@click.command("import")
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True, type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The scenario to write.")
@click.option(
    "--table",
    "tables",
    metavar="NAME=VALUE",
    multiple=True,
    help="A file, a number or a list by age for a table that is lacking, such as m=0.2.",
)
@click.option("--f-ages", type=(int, int), metavar="FIRST LAST", help="F is the mean over these.")
@click.option("--weights-in", type=click.Choice(("kg", "g")), help="Of the tables' weights.")
@click.option("--last-year", type=int, help="Later years in the tables are a forecast.")
@click.option("--force", is_flag=True, help="Replace the scenario and its table if they exist.")
def import_(
    sources: tuple[Path, ...], output: Path, tables: tuple[str, ...], force: bool, **given: Any
) -> None:
    """Write a scenario from a Stock Synthesis report or from ICES tables.

    SOURCE is a Report.sso or its folder, a folder of TAF or Lowestoft tables, or one table by year
    and age. Several make a reference set.
    """
    from mse_cli.config.document import plain
    from mse_cli.config.overrides import parse_assignment
    from mse_cli.experiment.loading import load
    from mse_cli.studies.importing import Choices, import_assessments
    from mse_cli.studies.validation import validate

    own = {x.path: plain(x.value) for x in (parse_assignment(text, "--table") for text in tables)}
    imported = import_assessments(sources, output, Choices(own, **given))
    if not force and (taken := [path for path in imported.files if path.exists()]):
        raise InputError(*(f"{path}: exists; add --force to replace it" for path in taken))
    for path, text in imported.files.items():
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")
    for line in imported.summary:
        click.echo(harmless(line))
    validate(load(output))
    say(f"Wrote {' and '.join(map(str, imported.files))}. Try: mse run {quoted(output)}")


@click.command("list")
@click.argument("topic", required=False)
@format_option("table", "md")
def list_(topic: str | None, style: str) -> None:
    """List the models, procedures, assessments and statistics, or describe their keys.

    TOPIC is a type such as mpc, a kind such as statistics, config, file.py:Class, or all.
    """
    from mse_cli.report.reference import overview, reference
    from mse_cli.storage.tidy import Tidy

    if topic is None and style == "table":
        click.echo(overview(width_of(sys.stdout)))
    else:
        emit(
            style,
            sys.stdout,
            lambda: reference(None if topic == "all" else topic),
            lambda: Tidy([], []),
        )


@click.command()
def schema() -> None:
    """Print the JSON Schema of a config, for editors."""
    from mse_cli.experiment.catalogue import json_schema

    click.echo(json.dumps(json_schema(), indent=1))


COMMANDS = [init, import_, list_, schema]
