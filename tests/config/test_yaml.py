import codecs
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import KRILL, experiment, extending, mse, said, write

from mse_cli.config.document import merge, plain
from mse_cli.config.yaml_io import read_value, write_yaml
from mse_cli.errors import InputError, InputWarning

scalars = st.none() | st.booleans() | st.integers(-(10**18), 10**18) | st.text(max_size=12)
scalars |= st.floats(allow_nan=False, allow_infinity=False)
names = st.text(min_size=1, max_size=8).filter(lambda name: name != "<<")
documents = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(names, inner, max_size=3)
)


@pytest.mark.parametrize(
    ("text", "meant"),
    [("1e4", 10_000.0), ("010", 10), ("1:30", "1:30"), ("no", "no"), ("on", "on"), ("True", True)],
)
def test_values_are_read_as_people_mean_them(text, meant):
    assert plain(read_value(text, "test")) == meant


@given(documents)
def test_written_yaml_reads_back(document):
    assert plain(read_value(write_yaml(document), "test")) == document


def test_mappings_merge_lists_replace_and_null_removes():
    base = {"a": {"x": 1, "y": [1, 2]}, "b": 2}
    assert merge(base, {"a": {"y": [3]}, "b": None}) == {"a": {"x": 1, "y": [3]}}
    assert base == {"a": {"x": 1, "y": [1, 2]}, "b": 2}


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-le"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace(": ", ":\u00a0").encode(),
    ],
)
def test_a_config_is_the_same_however_it_is_saved(save):
    text = KRILL.read_text().replace("area_1", "Orkney é")
    Path("saved.yaml").write_bytes(save(text))
    assert experiment("saved.yaml").resolved == experiment(write("clean.yaml", text)).resolved


def test_a_windows_code_page_is_read_with_a_warning():
    Path("old.yaml").write_bytes(KRILL.read_text().replace("area_1", "é€").encode("cp1252"))
    with pytest.warns(InputWarning, match="Windows-1252"):
        assert experiment("old.yaml").config.model.areas[0] == "é€"


def _aliases(levels):
    lines = [f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 10)}]" for i in range(1, levels)]
    return "\n".join(["a0: &a0 [1]", *lines])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (_aliases(12), "limit of 1,000,000 values"),
        ("a: " + "[" * 500 + "]" * 500, "limit of 40 levels"),
        ("#" * 10_000_001, "limit of 10 MB"),
        ("a: !!python/object/apply:os.getcwd []", "tags"),
        ("a:\n\tb: 1", "config.yaml:2: is indented with a tab"),
        ("extends: config.yaml", "leads back"),
        ("", "is empty"),
    ],
    ids=["aliases", "nesting", "size", "tag", "tab", "cycle", "empty"],
)
def test_unusable_files_are_refused(text, cause):
    assert cause in mse("validate", write("config.yaml", text), code=2).stderr


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("replicates: 1000000000", "limit of 10,000,000,000"),
        ("sweep: {seed: {start: 1, stop: 1e9, step: 1}}", "limit of 100,000 points"),
        (
            "sweep: {seed: &many {start: 1, stop: 1000, step: 1}, years: *many}",
            "has 1,000,000 points",
        ),
    ],
)
def test_oversized_studies_are_refused(text, cause):
    assert cause in mse("validate", extending(KRILL, text), code=2).stderr


def test_bytes_that_are_no_text_are_refused():
    Path("config.yaml").write_bytes(bytes(range(256)))
    with pytest.raises(InputError, match=r"config\.yaml"):
        experiment("config.yaml")


def test_a_name_that_looks_like_a_number_stays_as_typed():
    config = experiment(extending(KRILL, "model: {areas: [48.10, 007], units: 1e3}\n")).config
    assert (config.model.areas, config.model.units) == (["48.10", "007"], "1e3")


@pytest.mark.parametrize(
    ("text", "cause", "code"),
    [
        ("years: 3\n\t\nseed: 2\n", "valid", 0),
        ("description: Cod: north\n", "config.yaml:2: a colon and a space", 2),
        ('description: "C:\\Users\\ana"\n', "config.yaml:2: in double quotes a backslash", 2),
        ("description: @home\n", "needs single quotes", 2),
        ("procedures: {fixed: {catch: [1,000]}}\n", "1,000 is two numbers", 2),
        ("model: {initial_predators: 100.000}\n", "config.yaml:2: 100.000 is read as 100", 0),
        ("uncertainty: {observation: {default: {cv: 20}}}\n", "write 0.2 for 20%", 0),
    ],
)
def test_a_message_names_the_real_cause(text, cause, code):
    assert cause in said("validate", extending(KRILL, text), code=code)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("years:4\n", ":1: a colon needs a space after it; write `years: 4`"),
        ("years:4\n\nseed: 1\n", ":1: a colon needs a space"),
        ("seed: 1\nyears:4\nreplicates: 2\n", ":2: a colon needs a space"),
        ("seed: 1\nyears:4", ":2: a colon needs a space"),
        (f"extends: '{KRILL}'\nuncertainty:\n  observation:4\n", "a colon needs a space"),
        ("a: {type: fixed catch: 3}\n", ":1: a comma is missing before 'catch'"),
        ("a: [{b: 1} {b: 2}]\n", ":1: a comma is missing before '{b"),
        ("a: {b: 1\n  c: 2}\n", ":2: a comma is missing above this line"),
        (f"extends: '{KRILL}'\nmodel: {{growth_rate: [0.4 0.5]}}\n", "is a comma missing?"),
        ("description: 'Ana's cod: north'\n", ":1: an apostrophe ends"),
        ("a: {b: 'the fishers' rule'}\n", ":1: an apostrophe ends"),
        ("description: '90s regime\nseed: 1\n", ":1: a quote or an apostrophe opens"),
    ],
)
def test_a_slip_of_punctuation_is_named(text, cause):
    assert cause in said("validate", write("config.yaml", text), code=2)
