"""The commands that read a config or a result, and simulate nothing."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from mse_cli.cli.options import PATH, config_argument, format_option, overrides, set_option
from mse_cli.cli.output import emit, opened, say, width_of
from mse_cli.config.files import replacing
from mse_cli.errors import InputError, collecting, counted, harmless

if TYPE_CHECKING:
    from mse_cli.report.summary import Report

_STYLES = ("table", "csv", "json", "md")


@click.command()
@click.argument("files", metavar="[FILE]...", nargs=-1, type=PATH)
@format_option(*_STYLES, "html", default=None)
@click.option("-o", "--output", type=PATH, help="Write here. Its ending implies the format.")
@click.option("--against", metavar="PROCEDURE", help="Add paired differences from this one.")
@click.option("--table", metavar="NAME", help="statistics, trajectories, or a table of the study.")
@click.option("--figures", "folder", type=PATH, metavar="DIR", help="Save each figure here.")
@click.option(
    "--figure-format",
    type=click.Choice(("png", "svg", "pdf"), case_sensitive=False),
    default="png",
    show_default=True,
)
def report(
    files: tuple[Path, ...],
    style: str | None,
    output: Path | None,
    against: str | None,
    table: str | None,
    folder: Path | None,
    figure_format: str,
) -> None:
    """Summarise result files; by default, the newest in runs/."""
    from mse_cli.report import markdown, writing
    from mse_cli.report.summary import Report
    from mse_cli.storage.reader import Results, newest_result

    implied = writing.style_of(output)
    style = style or implied or "table"
    if table == "trajectories" and style not in ("csv", "json"):
        raise InputError("--table trajectories: is too long to lay out; add --format csv")
    if not files:
        files = (newest_result(),)
        say(f"Reading {files[0]}")
    with ExitStack() as stack:
        sources = [stack.enter_context(Results(path)) for path in dict.fromkeys(files)]
        content = Report(sources, against, table)
        figures = _save_figures(content, folder, figure_format) if folder else {}
        with opened(output) as stream:
            writing.write(content, style, stream, width_of(stream))
            if style == "md":
                stream.write(markdown.figures(figures, output.parent if output else Path()))


def _save_figures(content: "Report", folder: Path, file_format: str) -> dict[Path, str]:
    """Gives each file's caption."""
    from mse_cli.report.figures import pictures

    captions = {}
    for picture in pictures(content, file_format):
        with replacing(path := folder / picture.file_name) as draft:
            draft.write_bytes(picture.content)
        captions[path] = picture.caption
    say(f"Saved {counted(len(captions), 'figure')} in {folder}")
    return captions


@click.command()
@config_argument
@set_option
@format_option(*_STYLES)
def inspect(config: Path, assignments: tuple[str, ...], style: str) -> None:
    """Show steady states, reference points and gains, with no simulation."""
    from mse_cli.experiment.loading import load
    from mse_cli.report.listings import quantities_document, quantities_table
    from mse_cli.studies import inspection

    found = inspection.inspect(load(config, overrides(assignments)))
    emit(
        style,
        sys.stdout,
        lambda: quantities_document(config.stem, found),
        lambda: quantities_table(found),
    )


@click.command()
@config_argument
@click.argument("data", required=False)
@click.option("--procedure", metavar="NAME", help="Needed if the config has several.")
@click.option("--scenario", metavar="NAME", help="Needed if they are different stocks.")
@click.option("--year", type=float, help="By default, the first that the data lead to.")
@click.option("--sheet", metavar="NAME", help="Of a workbook with several.")
@click.option(
    "--results",
    type=PATH,
    metavar="FILE",
    help="Check for exceptional circumstances against this run.",
)
@click.option(
    "--range",
    "share",
    type=click.FloatRange(0, 1, min_open=True),
    default=0.95,
    show_default=True,
    help="The share of its replicates that are not exceptional.",
)
@click.option(
    "--figure", type=PATH, metavar="FILE", help="Draw the tables by year: png, svg or pdf."
)
@set_option
@format_option(*_STYLES)
def advise(
    config: Path,
    data: str | None,
    assignments: tuple[str, ...],
    style: str,
    figure: Path | None,
    **choices: Any,
) -> None:
    """Apply a procedure to a table of real observations.

    The config needs no model if the rule uses none. DATA can be left out if the model is an
    imported assessment.
    """
    from mse_cli.report.listings import advice_document, quantities_table
    from mse_cli.studies import advice

    experiment = advice.load_for_advice(config, overrides(assignments), data, choices["sheet"])
    found = advice.advise(experiment, data, **choices)
    if figure:
        from mse_cli.report.figures import advice_picture

        content = advice_picture(found.tables, figure)
        with replacing(figure) as draft:
            draft.write_bytes(content)
    emit(
        style,
        sys.stdout,
        lambda: advice_document(found.title, found.quantities, found.tables, found.notes),
        lambda: quantities_table(found.findings()),
    )
    for note in found.notes if style in ("csv", "json") else ():
        say(note)


@click.command()
@click.argument("configs", metavar="CONFIG...", nargs=-1, required=True, type=PATH)
@set_option
def validate(configs: tuple[Path, ...], assignments: tuple[str, ...]) -> None:
    """Check configs, and report all their mistakes."""
    from mse_cli.experiment.loading import load
    from mse_cli.studies import validation

    changes = overrides(assignments)
    with collecting() as attempt:
        for path in configs:
            with attempt():
                validation.validate(load(path, changes))
                click.echo(harmless(f"{path}: valid"))


COMMANDS = [report, inspect, advise, validate]
