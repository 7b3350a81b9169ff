"""The manual's commands and snippets are run, page by page, in a folder of examples."""

import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from support import ROOT, mse, write

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
# The models' pages name whole studies, which other tests and `mse verify` run.
ONLY_PLANNED = ("configs", "scenarios")
FULLY_RUN = ("tutorial", "results")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def command(line, page, monkeypatch):
    program, *arguments = shlex.split(line)
    if program == "cd":
        monkeypatch.chdir(*arguments)
        return
    assert program == "mse"
    shipped = arguments[1].startswith(ONLY_PLANNED) and page.stem not in FULLY_RUN
    if shipped and arguments[0] in ("run", "sweep", "tune", "condition", "verify"):
        arguments.append("--dry-run")
    assert mse(*arguments).output or "-o" in arguments


@pytest.mark.parametrize("page", [x for x in PAGES[1:] if blocks(x)], ids=lambda page: page.stem)
def test_the_commands_and_snippets_work(page, monkeypatch):
    if page.stem != "tutorial":
        mse("init", ".")
    for language, text in blocks(page):
        if named := re.match(r"# (\S+\.(?:py|yaml))\n", text):
            content, path = text[named.end() :], Path(named[1])
            assert not path.exists() or path.read_text(encoding="utf-8") == content
            write(path, content)
        elif language == "sh":
            for line in text.splitlines():
                command(line, page, monkeypatch)
        elif language == "python":
            exec(text, {})
        elif language == "r" and "ncdf4" in text and _has_ncdf4():
            subprocess.run(["Rscript", write("snippet.R", text)], check=True)


def _has_ncdf4():
    probe = ["Rscript", "-e", "library(ncdf4)"]
    return shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode


def test_the_published_kpfm_files_run_as_a_reference_set(data):
    mse("init", ".")
    for name in ("mlt", "mst", "nlt", "nst"):
        shutil.copy(data / "kpfm2" / f"{name}.txt", ".")
    page = (ROOT / "docs" / "models" / "kpfm.md").read_text(encoding="utf-8")
    config = write("four.yaml", re.search(r"```yaml notest\n(.*?)```", page, re.S)[1])
    mse("run", config, "--replicates", 5)
    assert "Scenario nst" in mse("report").stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(
        r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        assert (page.parent / target).exists()
        if anchor:
            headings = re.findall(
                r"^#+ (.*)", (page.parent / target).read_text(encoding="utf-8"), re.M
            )
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]
