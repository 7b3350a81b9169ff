"""The page in a real browser, against the command line."""

import html
import json
import lzma
import re
from pathlib import Path

import pytest
from selenium.webdriver.support.ui import Select, WebDriverWait
from support import CONFIGS, KRILL, ROOT, TUTORIAL, extending, mse, rows, sets

from mse_cli.experiment.catalogue import components
from mse_cli.report.summary import Report
from mse_cli.storage.reader import Results

STOCK = """replicates: 120
years: 24
output: {replicates: 20}
procedures:
  light: {type: constant_f, multiplier: 0.7}
  heavy: {type: constant_f, multiplier: 1.7}
  jumpy: {type: derivative, decrease_gain: 2, increase_gain: 2}
statistics:
  mean_catch: {label: Average catch}
  risk: {years: [6, 24], below: 0.18}
  typical: {type: quantile, variable: ssb}
reference_set:
  base: {}
  weak: {weight: 0.5, set: {model.recruitment.steepness: 0.55}}
  noisy: {set: {uncertainty.process.recruitment.sd: 0.8}}
"""


class Page:
    def __init__(self, browser, result):
        mse("report", result, "-o", "page.html")
        self.browser = browser
        browser.get(Path("page.html").resolve().as_uri())
        WebDriverWait(browser, 30, 0.05).until(lambda _: self.find("#table td"))

    def find(self, selector):
        return self.browser.find_elements("css selector", selector)

    def field(self, label):
        return self.find(f'[aria-label="{label}"]')[0]

    def enter(self, label, value):
        script = (
            "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input', "
            "{bubbles: true}))"
        )
        self.browser.execute_script(script, self.field(label), value)

    def tick(self, name):
        next(
            x
            for x in self.find("#controls label")
            if x.get_attribute("textContent").strip() == name
        ).click()

    def cells(self):
        script = (
            "return [...document.querySelectorAll('#table td[data-value]')].map(x => "
            "({...x.dataset, text: x.textContent}))"
        )
        return {
            (x["procedure"], x["statistic"], x["element"]): x
            for x in self.browser.execute_script(script)
        }

    def answer(self):
        return [x.text for x in self.find("#answer p")]

    def assert_agrees_with(self, result, scenario):
        expected = {
            (x["procedure"], x["statistic"], x["element"]): x
            for x in rows("report", result)
            if x["scenario"] == scenario
        }
        cells, printed = self.cells(), mse("report", result).stdout
        assert cells.keys() == expected.keys()
        for key, row in expected.items():
            assert float(cells[key]["value"]) == pytest.approx(float(row["value"]), rel=1e-10)
            assert float(cells[key]["error"]) == pytest.approx(float(row["std_error"]), rel=1e-5)
            assert cells[key]["text"] in printed
        if scenario != "worst_case":
            with Results(result) as stored:
                assert self.answer() == Report([stored]).document().answer
        assert not self.browser.get_log("browser")


def test_other_weights_and_objectives_give_the_commands_numbers_and_verdict(browser):
    config = extending(TUTORIAL / "my_stock.yaml", STOCK)
    mse("run", config, "-o", "run.h5")
    page = Page(browser, "run.h5")
    page.assert_agrees_with("run.h5", "weighted")
    assert not page.field("weight of weak").is_enabled()  # a median cannot be weighed again
    page.tick("typical")
    assert page.field("weight of weak").is_enabled()
    answers = {tuple(page.answer())}
    for weights, most, least in (
        ((0.2, 3, 1), 0.6, 3000),
        ((1, 0, 0.3), 0.33, 0),
        ((7, 1, 1), 0.9, 1),
    ):
        changes = [
            "statistics.typical=null",
            f"statistics.risk.objective.max={most}",
            f"statistics.mean_catch.objective.min={least}",
        ]
        for name, weight in zip(("base", "weak", "noisy"), weights, strict=True):
            page.enter(f"weight of {name}", weight)
            changes.append(f"reference_set.{name}.weight={weight}")
        page.enter("max of risk", most)
        page.enter("min of Average catch", least)
        mse("run", config, *sets(*changes), "-o", "again.h5", "--force")
        page.assert_agrees_with("again.h5", "weighted")
        answers.add(tuple(page.answer()))
    assert len(answers) == 4
    assert len(page.find(".js-plotly-plot")) == 4
    Select(page.field("show")).select_by_value("worst")
    page.assert_agrees_with("again.h5", "worst_case")
    page.enter("weight of weak", -1)
    assert page.answer() == ["The weight of weak must be a number of 0 or more."]


def test_hostile_names_stay_text(browser):
    names = [
        "</script><script>window.hit=1</script>",
        '<img src=x onerror="window.hit=1">',
        "<a href='//x'>%{x}</a>&amp;",
    ]
    quoted = list(map(json.dumps, names))
    text = f"""model: {{areas: [{quoted[0]}, {quoted[2]}]}}
procedures: {{fixed: null, {", ".join(f"{x}: {{type: lqr}}" for x in quoted)}}}
statistics: {{{", ".join(f"{x}: {{type: mean, variable: catch, label: {x}}}" for x in quoted)}}}
reference_set: {{{quoted[0]}: {{}}, {quoted[1]}: {{}}}}
"""
    mse("run", extending(KRILL, text), "--replicates", 5, *sets("years=3"), "-o", "run.h5")
    page = Page(browser, "run.h5")
    assert {key[0] for key in page.cells()} == set(names)
    assert {x.get_attribute("textContent") for x in page.find("#series .legendtext")} == set(names)
    assert not page.find("#explorer img, #explorer a, #explorer script, #answer img")
    assert browser.execute_script("return window.hit") is None
    assert not browser.get_log("browser")


def test_twenty_procedures_fit_a_phone_and_show_calendar_years_and_the_past(browser):
    over = ["--over", "procedures.f_msy.multiplier=0.1:1.9:0.1"]
    mse("sweep", TUTORIAL / "my_stock.yaml", "--replicates", 20, *over, "-o", "run.h5")
    browser.execute_cdp_cmd(
        "Emulation.setDeviceMetricsOverride",
        {"width": 375, "height": 700, "deviceScaleFactor": 1, "mobile": True},
    )
    try:
        page = Page(browser, "run.h5")
        assert browser.execute_script("return document.documentElement.scrollWidth") <= 375
    finally:
        browser.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    traces = browser.execute_script(
        "return document.querySelector('#series .chart').data.map(x => [x.name, x.x[0], "
        "x.x.at(-1)])"
    )
    assert traces[:2] == [["the past", 1996, 2025], ["ices", 2026, 2055]]
    assert len({key[0] for key in page.cells()}) == 20


@pytest.mark.parametrize(("name", "scenario"), [("run", "weighted"), ("stock", "base")])
def test_files_of_release_1_make_the_page(name, scenario, browser):
    packed = ROOT / "tests" / "storage" / "format_1" / f"{name}.h5.xz"
    Path("old.h5").write_bytes(lzma.decompress(packed.read_bytes()))
    Page(browser, "old.h5").assert_agrees_with("old.h5", scenario)


def test_without_scripts_the_page_opens_with_the_answer():
    slow = sets(
        "procedures.idle={type: constant_f, multiplier: 0.5}",
        "procedures.hard={type: constant_f, multiplier: 4}",
        "procedures.ices=null",
        "procedures.wild={type: derivative, decrease_gain: 9, increase_gain: 9}",
    )
    mse(
        "run",
        TUTORIAL / "my_stock.yaml",
        *slow,
        *sets("statistics.mean_catch.label=Catch", "output.replicates=0"),
    )
    text = html.unescape(mse("report", "--format", "html").stdout)
    answer = re.findall("<p>(.*?)</p>", text[text.index('id="answer"') : text.index("<table")])
    assert answer[0] == "f_msy and idle meet all the objectives."
    assert answer[1].startswith("Of these, f_msy gives most: its Catch is")
    assert "hard and wild miss risk." in answer
    assert answer[3].endswith("hard and wild are beaten or equalled on everything by f_msy.") != (
        answer[2] == "hard misses risk."
    )


def test_summaries_are_short_and_say_how_to_see_the_rest():
    printed = mse("run", CONFIGS / "smom_feedback.yaml", "--replicates", 3, "-o", "out.h5").stdout
    assert printed.count("\n") <= 85 < mse("report", "out.h5").stdout.count("\n")
    assert "mse report out.h5" in printed
    lines = mse("list").stdout.splitlines()
    assert sum(line.startswith("  ") for line in lines) == len(components())
