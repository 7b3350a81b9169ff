"""A report as one HTML page that needs no other file and no network."""

import base64
from importlib.resources import files

import jinja2

from mse_cli.errors import harmless
from mse_cli.report.figures import pictures
from mse_cli.report.summary import Report


def render(report: Report) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: type(value)(harmless(value)) if isinstance(value, str) else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    template = files("mse_cli.report").joinpath("page.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        document=report.document(),
        # As images, the figures cannot affect the page or each other.
        figures=[
            (picture.caption, base64.b64encode(picture.content).decode())
            for picture in pictures(report, "svg")
        ],
        sources=list(zip(report.names(), report.files, strict=True)),
    )
