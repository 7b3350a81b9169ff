import base64
import json
import re
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from support import KRILL, KRILL_MPC, SMOM, TUTORIAL, extending, mse, rows, sets

from mse_cli.core.estimates import Estimate
from mse_cli.core.statistic import Samples
from mse_cli.report.figures.performance import running_estimates
from mse_cli.report.numbers import number, with_errors
from mse_cli.storage.layout import decoded

NAMES = ["=1+1 <b>$é$", "a/b [red] _x_ | \x1b[31m", "_hidden"]
SMALL = ["--replicates", 12, *sets("years=6")]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.words = [], []
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.words.append(data)

    def figure_words(self):
        images = (own["src"].partition(",")[2] for tag, own in self.tags if tag == "img")
        trees = (ElementTree.fromstring(base64.b64decode(image)) for image in images)
        return {text for tree in trees for text in tree.itertext()}


def test_names_stay_text_everywhere():
    first, second, _ = map(json.dumps, NAMES)
    text = f"""description: {first}
model: {{areas: [{first}, {second}]}}
procedures: {{fixed: null, {", ".join(f"{json.dumps(x)}: {{type: lqr}}" for x in NAMES)}}}
statistics: {{{first}: {{type: mean, variable: catch}}}}
output: {{variables: [catch]}}
"""
    printed = mse("run", extending(KRILL, text), *SMALL, "-o", "out.h5").stdout
    spelt_out = [name.replace("\x1b", "\\x1b") for name in NAMES]
    assert all(name in printed for name in spelt_out)
    assert "\x1b" not in printed

    with h5py.File("out.h5") as file:
        assert list(map(decoded, file["trajectories/base"])) == NAMES
    assert {row["procedure"] for row in rows("report", "out.h5")} == {
        f"'{NAMES[0]}",
        *spelt_out[1:],
    }
    found = json.loads(mse("report", "out.h5", "--format", "json").stdout)
    assert {row["procedure"] for row in found} == set(NAMES)
    assert (
        r"=1+1 \<b\>\$é\$ | a/b \[red\] \_x\_ \|"
        in mse("report", "out.h5", "--format", "md").stdout
    )

    page = Page(mse("report", "out.h5", "--format", "html").stdout)
    assert set(spelt_out) <= set(page.words) & page.figure_words()
    assert [tag for tag, _ in page.tags].count("b") == [tag for tag, _ in page.tags].count("img")


def test_the_page_compares_files_and_needs_nothing_else():
    for seed in (1, 2):
        mse(
            "run",
            KRILL_MPC,
            *SMALL,
            *sets("output.replicates=0"),
            "--seed",
            seed,
            "-o",
            f"s{seed}.h5",
        )
    mse("report", "s1.h5", "s2.h5", "-o", "page.html")
    page = Page(Path("page.html").read_text(encoding="utf-8"))
    tags = [tag for tag, _ in page.tags]
    assert tags.index("table") < tags.index("img") < tags.index("pre")
    assert {"s1: mpc", "s2: mpc"} <= set(page.words)
    assert any("background" in own.get("style", "") for tag, own in page.tags if tag == "td")
    links = [own[key] for _, own in page.tags for key in ("src", "href") if key in own]
    assert all(link.startswith(("data:", "#")) for link in links)
    assert "numpy" in "".join(page.words)


@pytest.mark.parametrize(("kind", "mark"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_figures_of_many_areas_are_saved_and_linked_from_markdown(kind, mark):
    mse("run", SMOM, "--replicates", 3, *sets("years=3", "output.variables=[seals]"))
    mse("report", "-o", "paper/results.md", "--figures", "my figures", "--figure-format", kind)
    (link,) = re.findall(r"!\[.*\]\((.*)\)", Path("paper/results.md").read_text(encoding="utf-8"))
    assert link == f"../my%20figures/trajectories_seals.{kind}"
    assert Path(f"my figures/trajectories_seals.{kind}").read_bytes().startswith(mark)


def test_csv_has_the_documented_columns_and_paired_differences():
    mse("run", KRILL_MPC, *SMALL)
    plain, paired = rows("report"), rows("report", "--against", "fixed")
    assert ",".join(plain[0]) == "scenario,procedure,statistic,element,value,std_error"
    values = {(r["procedure"], r["statistic"], r["element"]): float(r["value"]) for r in plain}
    for row in paired:
        base = values["fixed", row["statistic"], row["element"]]
        assert float(row["difference"]) == pytest.approx(float(row["value"]) - base)
    assert "did you mean 'fixed'" in mse("report", "--against", "fixd", code=2).stderr


def test_the_summary_says_which_procedures_meet_the_objectives():
    goal = sets("statistics.catch_sd.objective={max: 20}", "procedures.mpc=null")
    printed = mse("run", KRILL_MPC, *SMALL, *goal).stdout
    assert "fixed meets all the objectives" in printed
    assert "linear misses catch_sd (area_1, area_2)" in printed


def test_numbers_are_rounded_by_their_errors():
    assert with_errors([(1234.5678, 5.4321), (12.3456, 4.0)]) == ["1,235 ± 5", "12 ± 4"]
    assert [number(x, 2) for x in (280.4, 99.6, 0.0123, 1234.5, 3e9)] == [
        "280",
        "100",
        "0.012",
        "1,234",
        "3e+09",
    ]


def test_convergence_is_the_running_mean():
    values = np.random.default_rng(0).normal(size=(250_000, 1))
    counts, found = running_estimates(
        Estimate(values.mean(axis=0), np.ones(1), Samples.of(values)), 0
    )
    np.testing.assert_allclose(found, [values[: int(n)].mean() for n in counts], atol=1e-12)


def test_perfect_information_is_pointed_out():
    rule = sets("procedures.ramp={type: hockey_stick, trigger: 1, relative_to: ssb_msy}")
    printed = mse("run", TUTORIAL / "my_stock.yaml", "--replicates", 3, *rule).stdout
    assert "ramp is given ssb without observation error" in printed
    assert "ices is given" not in printed


def test_a_sweep_over_a_limit_has_one_column_for_the_statistic():
    over = ["--over", "statistics.risk.below=0.1,0.2"]
    printed = mse("sweep", TUTORIAL / "my_stock.yaml", "--replicates", 3, *over).stdout
    header = next(line for line in printed.splitlines() if line.startswith("statistics."))
    assert header.split()[1:] == ["mean_catch", "catch_variation", "risk", "objectives"]
