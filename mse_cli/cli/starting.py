"""The commands that help to write a config."""

import json
import sys
from pathlib import Path

import click

from mse_cli.cli.options import PATH, format_option
from mse_cli.cli.output import replacing, say, write_document
from mse_cli.errors import InputError, counted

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
        folder / name / path.name: path.read_bytes()
        for name in _FOLDERS
        for path in sorted((source / name).iterdir())
        if path.suffix in (".yaml", ".csv", ".py")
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
    first = folder / "configs" / "krill_mpc.yaml"
    quoted = f'"{first}"' if " " in str(first) else first
    say(f"Copied {counted(len(examples), 'file')} into {folder}. Try: mse run {quoted}")


@click.command("list")
@click.argument("topic", required=False)
@format_option("table", "md")
def list_(topic: str | None, style: str) -> None:
    """Describe the models, procedures and statistics, with their parameters.

    TOPIC narrows it down: config, models, procedures, statistics, a type such as mpc, or
    file.py:Class.
    """
    from mse_cli.report.reference import reference

    write_document(style, sys.stdout, reference(topic))


@click.command()
def schema() -> None:
    """Print the JSON Schema of a config, for editors."""
    from mse_cli.experiment.catalogue import json_schema

    click.echo(json.dumps(json_schema(), indent=1))


COMMANDS = [init, list_, schema]
