"""From an assessment's files to a scenario that runs."""

import csv
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import TUTORIAL, mse, quantities, said, simulate, write

from mse_cli.config.files import decode
from mse_cli.errors import InputError
from mse_cli.formats import lowestoft

pytestmark = pytest.mark.filterwarnings("ignore::mse_cli.errors.InputWarning")
REPORT = (TUTORIAL / "ss3" / "Report.sso").read_text()


def imported(*arguments):
    mse("import", *arguments, "-o", "stock.yaml", "--force")
    return quantities("stock.yaml")


@pytest.mark.parametrize(
    "name",
    [
        "pacific_hake",
        "big_skate",
        "widow_rockfish",
        "vermilion_snapper",
        "iberian_hake",
        "western_baltic_cod",
    ],
)
def test_a_real_report_is_replayed_with_its_benchmarks(data, name):
    import lzma

    path = data / "ss3" / f"{name}.Report.sso.xz"
    found = imported(path)
    lines = (
        line.split() for line in lzma.decompress(path.read_bytes()).decode("latin-1").splitlines()
    )
    printed = {
        x[0].lower(): x[1] for x in lines if len(x) > 1 and x[0][:3] in ("SSB", "SPB", "Dea", "Tot")
    }
    assert found["replay_error"].max() < 1e-4
    assert found["check_error"].max() < 0.03  # the indices of version 3.24 are the furthest
    last = int(found["starting_year"][0]) - 1
    assert found["replayed_ssb"][-2] == pytest.approx(
        float(printed.get(f"ssb_{last}") or printed[f"spb_{last}"]), rel=1e-4
    )
    msy = printed.get("dead_catch_msy") or printed["totyield_msy"]
    ours = [found[f"benchmark_{key}"][0] for key in ("unfished_ssb", "ssb_msy", "msy")]
    assert ours == pytest.approx(
        [float(x) for x in (printed["ssb_unfished"], printed["ssb_msy"], msy)], rel=1e-4
    )
    run = simulate("stock.yaml", {"replicates": 2}, "last_catch")
    assert run["ssb"][0, 0] == pytest.approx(found["replayed_ssb"][-1], rel=0.03)


def test_the_three_formats_give_one_stock_and_its_past_is_stored():
    expected = np.loadtxt(TUTORIAL / "taf" / "summary.csv", delimiter=",", skiprows=1)[:, 1]
    starts = []
    for kind in ("taf", "lowestoft", "ss3"):
        assert imported(TUTORIAL / kind)["replay_error"].max() < 1e-4
        mse("run", "stock.yaml", "--replicates", 3, "-o", "out.h5", "--force")
        with h5py.File("out.h5") as file:
            np.testing.assert_allclose(file["past/base/ssb"][0], expected, rtol=1e-4)
            starts.append(file["trajectories/base/no_fishing/ssb"][0, 0])
    assert starts == pytest.approx(starts[:1] * 3, rel=1e-5)


def test_several_reports_make_a_reference_set():
    write("low/Report.sso", REPORT.replace("SR_sigmaR 0.4", "SR_sigmaR 0.7"))
    mse("import", TUTORIAL / "ss3", "low", "-o", "both.yaml")
    assert "sd: 0.7" in Path("both.yaml").read_text()
    mse("run", "both.yaml", "--replicates", 3)
    assert "Scenario low" in said("report")


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("3 SR_sigmaR", "4 Herm_Infl_age 3\n3 SR_sigmaR", "sex change"),
        ("Function: 3", "Function: 5", "stock-recruit function 5"),
        ("2 3 1 1 1 Summer", "2 4 1 1 1 Summer", "predator fleet"),
        ("Retro_year: 2025", "Retro_year: 2022", "retrospective"),
        ("Season_Durations: 1", "Season_Durations: 0.25", "add up to one year"),
        ("#V3.30", "#V3.21", "3.24 is the oldest"),
        ("NUMBERS_AT_AGE", "SOMETHING_ELSE", "no section NUMBERS_AT_AGE"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(old, new, named):
    assert named in said(
        "import", write("Report.sso", REPORT.replace(old, new)), "-o", "x.yaml", code=2
    )


def test_a_report_that_cannot_be_replayed_says_so():
    changed = REPORT.replace("1996 1 0.5 0.4 0.3", "1996 1 0.5 0.45 0.3")
    assert "differs from the report" in said("import", write("Report.sso", changed), "-o", "x.yaml")


@given(st.integers(0, len(REPORT) - 200))
def test_a_report_that_is_cut_short_is_refused(length):
    mse("import", write("Report.sso", REPORT[:length]), "-o", "x.yaml", code=2)


def test_what_the_files_lack_is_asked_for():
    shutil.copytree(TUTORIAL / "taf", "own", ignore=shutil.ignore_patterns("natmort*"))
    assert "--table m=0.2" in said("import", "own", "-o", "x.yaml", code=2)
    given = imported("own", "--table", "m=[0.4, 0.3, 0.25, 0.2, 0.2, 0.2, 0.2, 0.2]")
    assert given["msy"] == pytest.approx(imported(TUTORIAL / "taf")["msy"])


@pytest.mark.parametrize(
    ("stock", "options"), [("cod_ns_2016", []), ("haddock_iceland_2015", ["--table", "m=0.2"])]
)
def test_taf_tables_give_the_ssb_of_their_summary(data, stock, options):
    folder = data / "ices" / "taf" / stock
    ssb = imported(folder, *options)["replayed_ssb"]
    summary = [
        row["SSB"] for row in csv.DictReader((folder / "summary.csv").read_text().splitlines())
    ]
    np.testing.assert_allclose(ssb, np.array(summary[: len(ssb)], float), rtol=1e-3)


@pytest.mark.parametrize("stock", ["ple4", "cod_ns_2013", "saithe_ns_2013", "sole_3a_2013"])
def test_flr_stocks_import_and_run(data, stock):
    imported(data / "ices" / stock / "stock.csv")
    assert "mean_catch" in said("run", "stock.yaml", "--replicates", 3)


def test_lowestoft_files_give_the_sums_that_sam_reads(data):
    folder = data / "ices" / "lowestoft"
    for row in csv.DictReader((folder / "reference_sums.csv").read_text().splitlines()):
        text = decode((folder / row["file"]).read_bytes(), "")
        if row["fleet"]:
            surveys = {x.name: x.index for x in lowestoft.read_surveys(text, "")}
            grid = surveys[" ".join(row["fleet"].lstrip("#").split())]
        else:
            grid = lowestoft.read_lowestoft(text, "")
        assert [grid.years[0], grid.years[-1]] == [int(row["first_year"]), int(row["last_year"])]
        assert np.isnan(grid.values).sum() == int(row["missing"])
        assert np.nansum(grid.values) == pytest.approx(float(row["total"]), rel=1e-6)


@given(
    st.lists(
        st.sampled_from(["1", "2", "3", "2001", "-1", "NA", "x", "1e400", "\n", "\n", "#"]),
        max_size=40,
    )
)
def test_any_lowestoft_text_is_read_or_refused(words):
    text = "title\n1 2\n" + " ".join(words)
    try:
        grid = lowestoft.read_lowestoft(text, "own.dat")
    except InputError as error:
        assert str(error).startswith("own.dat:")
    else:
        assert grid.values.shape == (len(grid.years), len(grid.ages))


def test_changes_to_an_imported_survey_keep_it_beside_its_real_past():
    usual = (
        imported(TUTORIAL / "ss3")
        and simulate("stock.yaml", {"replicates": 1}, "last_catch")["summer"]
    )
    path = "model.surveys.summer"
    flat = simulate("stock.yaml", {"replicates": 1, f"{path}.power": 0.5}, "last_catch")["summer"]
    assert flat[0, 0] == pytest.approx(usual[0, 0], rel=0.1)
    trend = {f"{path}.catchability": {"years": [1, 2], "values": [1, 2], "relative": True}}
    creeping = simulate("stock.yaml", {"replicates": 1, "uncertainty.trends": trend}, "last_catch")[
        "summer"
    ]
    np.testing.assert_allclose(creeping[0, 1:], 2 * usual[0, 1:])
    assert "will see a jump" in said("validate", "stock.yaml", "--set", f"{path}.catchability=1")
