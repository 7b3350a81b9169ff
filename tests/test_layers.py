"""Imports point down: a package may use only the packages on the rows below its own."""

import ast
from pathlib import Path

import pytest

import mse_cli

PACKAGE = Path(mse_cli.__file__).parent
LAYERS = [
    "__main__",
    "cli __init__",
    "api",
    "studies",
    "engine report",
    "storage",
    "experiment",
    "procedures",
    "models statistics assessments control",
    "core",
    "formats",
    "config",
    "errors",
]
DEPTH = {name: depth for depth, row in enumerate(LAYERS) for name in row.split()}


def used(source):
    """Inside functions and under TYPE_CHECKING too. The version is no package."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        for top, *rest in (name.split(".") for name in names):
            if top == "mse_cli" and rest != ["__version__"]:
                yield rest[0] if rest and rest[0] in DEPTH else "__init__"


def upward(own, source):
    return {name for name in used(source) if name != own and DEPTH[name] <= DEPTH[own]}


def test_imports_point_down():
    found = {}
    for path in PACKAGE.rglob("*.py"):
        own = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        if names := upward(own, path.read_text(encoding="utf-8")):
            found[str(path.relative_to(PACKAGE))] = names
    assert not found


@pytest.mark.parametrize(
    "source",
    ["def f():\n from mse_cli.report import x", "from mse_cli import control", "import mse_cli"],
)
def test_an_import_from_above_or_beside_is_found(source):
    assert upward("models", source)
