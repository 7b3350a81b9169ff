"""HTML templates in which users' text stays text."""

from pathlib import Path
from typing import Any

from mse_cli.errors import harmless
from mse_cli.report.document import Document


def template(name: str) -> Any:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("page")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: type(value)(harmless(value)) if isinstance(value, str) else value,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template(name)


def fragment(document: Document) -> str:
    """For a notebook."""
    return template("fragment.html").render(document=document)
