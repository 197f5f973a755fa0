import pytest
from oracles import ROOT
from snakemake.cli import parse_args

import maxdet
from maxdet.bench.console.launch import with_config
from maxdet.bench.plan import make_plan
from maxdet.bench.settings import load_settings


def plan(folder, text):
    (folder / "mine.yaml").write_text(text)
    return make_plan(load_settings(ROOT, {"suite": str(folder / "mine.yaml")}))


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/suites/*.yaml")), ids=lambda p: p.stem)
def test_every_suite_is_valid(path):
    planned = make_plan(load_settings(ROOT, {"suite": path.stem}))
    assert planned["runs"] or planned["measurements"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("sample: 3", "key sample: unknown key; did you mean 'samples'"),
        ("banded: {sizes: [ten]}", r"key banded.sizes\[0\]"),
        ("graphs: [{generator: grid}]", r"key graphs\[0\]: 'n'"),
        ("graphs: [nothing.mtx]", "key graphs: there is no file"),
        ("graphs: [A/b]\nmethods: [magic]", "no method 'magic'"),
        ("graphs: [A/b, C/b]", "named 'b'"),
        ("data: {sets: [mine.csv]}", "key data.sets"),
        ("seeds: [0]\nseeds: [1]", "given twice"),
        ("format_version: 2", "key format_version"),
    ],
)
def test_errors_name_the_key(here, text, message):
    with pytest.raises(maxdet.InputError, match=message):
        plan(here, text)


def test_numbers_from_the_command_line(here):
    given = {"seeds": ["1", "2"], "time_limits": {"quic": "1e3"}, "cache": "7"}
    expected = {"seeds": [1, 2], "time_limits": {"quic": 1000}, "cache": "7"}
    assert expected.items() <= load_settings(ROOT, given).items()


def test_only_what_changes_a_result_renames_its_run(here):
    runs = set(plan(here, "graphs: [A/b]")["runs"])
    assert runs < set(plan(here, "graphs: [C/d, A/b]\ntime_limit: 5\nseeds: [0, 1]")["runs"])
    assert not runs & set(plan(here, "graphs: [A/b]\ntolerance: 1e-5")["runs"])
    assert not runs & set(plan(here, "graphs: [A/b]\nsamples: 99")["runs"])


def test_equal_accuracy_leaves_other_estimators_alone():
    runs = make_plan(load_settings(ROOT, {"suite": "rivals"}))["runs"].values()
    assert {run["method"] for run in runs if run["target"]} == {"exact", "glassofast"}


@pytest.mark.parametrize("given", ["--config samples=9", "--config=samples=9", "-Csamples=9"])
def test_a_suites_name_joins_the_config_however_that_is_spelt(given):
    options = with_config(["-n", *given.split()], "suite=test")
    assert parse_args(options)[1].config == ["suite=test", "samples=9"]
