"""A report as one HTML page that needs no other file and no network."""

import base64
import gzip
import hashlib
import json
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from markupsafe import Markup

from mse_cli.report.figures import pictures
from mse_cli.report.page.data import explorer_data
from mse_cli.report.summary import Report
from mse_cli.report.templates import template

_SCRIPTS = (
    "numbers",
    "largest_share",
    "estimates",
    "answer",
    "table",
    "charts",
    "controls",
    "main",
)


def render(report: Report) -> str:
    document, is_whole = report.document(), len(report.files) == 1 and not report.table
    data = explorer_data(report.files[0]) if is_whole and document.answer else None
    return template("page.html").render(
        document=document,
        style=Markup(_source("page.css")),
        scripts=data and _scripts(data),
        # As images, the figures cannot affect the page or each other.
        figures=[
            (picture.caption, base64.b64encode(picture.content).decode())
            for picture in pictures(report, "svg", few=bool(data))
        ],
        sources=list(zip(report.names(), report.files, strict=True)),
    )


def _source(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")


def _scripts(data: dict[str, Any]) -> dict[str, Markup]:
    """Users' text reaches the scripts only as packed JSON, and only these two scripts may run."""
    plotly = find_spec("plotly")  # importing it would be slow
    assert plotly and plotly.origin
    library = (Path(plotly.origin).parent / "package_data" / "plotly.min.js").read_bytes()
    own = '"use strict";\n' + "".join(_source(f"{name}.js") for name in _SCRIPTS)
    digests = (
        base64.b64encode(hashlib.sha256(x).digest()).decode() for x in (own.encode(), library)
    )
    return {
        "own": Markup(own),
        "hashes": Markup(" ".join(f"'sha256-{x}'" for x in digests)),
        "library": _packed(library),
        "data": _packed(json.dumps(data, separators=(",", ":"), allow_nan=False).encode()),
    }


def _packed(content: bytes) -> Markup:
    return Markup(base64.b64encode(gzip.compress(content, 5, mtime=0)).decode())
