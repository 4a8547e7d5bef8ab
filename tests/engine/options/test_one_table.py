"""Signatures, docstrings, flags and the reference all agree with `engine.options`."""

import inspect
import re
import typing
from pathlib import Path

import pytest

import engine
from app.cli import build_parser
from engine.options import ANALYSES, EndpointOptions, ScreenOptions
from engine.options.base import REQUIRED
from engine.options.help import OPTIONS, READING, help_of
from engine.options.reading import ReadOptions
from engine.outcomes.kinds import KINDS, VARIANTS
from tests.support import QUICK

DOCS = Path(__file__).parents[3] / "docs"
REFERENCE = (DOCS / "reference.md").read_text("utf-8")
FUNCTIONS = {**ANALYSES, "read_table": ReadOptions}
NO_OPTIONS = ("table", "first", "second", "paths", "screened", "cache", "progress")
# The analyses that follow up a screen have pages of their own, and take all of its options.
PAGES = {"forest": "forest.md", "replicate": "replication.md"}
FILE_FLAGS = {"forest": ["out"], "replicate": ["out", "second", "second_spec"]}
SCORE = {**QUICK, "outcome": "score"}


def keywords(name):
    parameters = inspect.signature(getattr(engine, name)).parameters
    return {n: p for n, p in parameters.items() if n not in NO_OPTIONS}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_signature_lists_every_option_with_its_default(name):
    table, listed = FUNCTIONS[name].table(), keywords(name)
    assert listed.keys() == table.keys()
    for key, option in table.items():
        shown = listed[key].default
        if option.default is REQUIRED:
            assert shown is inspect.Parameter.empty or (key == "outcome" and "occurs" in table)
        elif shown is None:
            assert not option.default or option.unset, key
        else:
            assert shown == option.default, key


@pytest.mark.parametrize("name", [*FUNCTIONS, "propose", "propose_roles"])
def test_every_keyword_has_a_type_and_its_help(name):
    function = getattr(engine, name)
    helps = help_of(FUNCTIONS.get(name, ScreenOptions), python=True)
    text = "".join(function.__doc__.split())
    assert typing.get_type_hints(function).keys() >= {*keywords(name), "return"}
    for key in keywords(name):
        assert key + "".join(helps[key].split()) in text


@pytest.mark.parametrize("name", ANALYSES)
def test_every_option_but_a_function_has_a_flag(name, capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args([name, "--help"])
    flags = re.findall(r"^  --([\w-]+)", capsys.readouterr().out, re.MULTILINE)
    expected = {*ANALYSES[name].names(), *READING, "json", "spec", "data_dir"} - {"effect"}
    assert {flag.replace("-", "_") for flag in flags} == expected | {*FILE_FLAGS.get(name, [])}


def test_the_reference_has_each_options_help_under_the_analyses_that_take_it():
    found = {}
    for heading, rows in re.findall(r"^\| For (.*) \| Meaning \|\n((?:\|.*\n)+)", REFERENCE, re.M):
        for name, text in re.findall(r"^\| `(\w+)` \| (.*) \|$", rows, re.M):
            found[name] = (re.findall(r"\w+", heading), text)
    users = {
        name: [one for one, own in ANALYSES.items() if name in own.names() and one not in PAGES]
        for name in OPTIONS
    }
    assert found == {
        name: (users[name], re.sub(r"; for (forest|replicate) [\d,]+", "", text))
        for name, text in OPTIONS.items()
        if users[name]
    }


@pytest.mark.parametrize("name", PAGES)
def test_an_analysis_with_its_own_page_has_its_further_options_there(name):
    table = re.search(
        r"^\| Option \|.*\n((?:\|.*\n)+)", (DOCS / PAGES[name]).read_text("utf-8"), re.M
    )
    helps = help_of(ANALYSES[name])
    assert dict(re.findall(r"^\| `(\w+)` \| (.*) \|$", table[1], re.M)) == {
        key: text for key, text in helps.items() if key not in ScreenOptions.names()
    }


def test_the_docs_name_whatever_can_be_chosen():
    names = {*EndpointOptions.names(), *engine.__all__} - {"__version__", *PAGES}
    names = {name for name in names if not name.endswith("Result")}
    for kind in VARIANTS:
        names |= {one.name for one in kind.models} | {one.column for one in kind.measures}
    assert [name for name in names if name and not re.search(rf"`{name}\b", REFERENCE)] == []
    assert all(kind in OPTIONS["kind"] for kind in KINDS if kind != "effect")
    assert all(f"`{name}`" in (DOCS / "files.md").read_text("utf-8") for name in READING)


def test_a_call_takes_options_as_a_spec_file_does(table):
    result = engine.screen(table, **SCORE, min_per_arm=20)
    loose = engine.screen(table=table, **SCORE, min_per_arm="20", depth=None, seed=" ", df="min")
    assert loose.warnings == ["This analysis has no use for `df`: ignored.", *result.warnings]
    assert loose.to_dict() | {"warnings": result.warnings} == result.to_dict()
    assert engine.screen(table, **result.options).to_dict() == result.to_dict()


@pytest.mark.parametrize("name", [*ANALYSES, "propose", "propose_roles"])
def test_an_unknown_option_is_refused_with_a_suggestion(table, name):
    with pytest.raises(engine.InputError, match=r"no option 'outcom'\. Did you mean 'outcome'"):
        getattr(engine, name)(table, outcom="score")


@pytest.mark.parametrize("name", sorted(ANALYSES.keys() - {"screen", *PAGES}))
def test_the_formal_tests_take_no_effect(table, name):
    assert "effect" not in keywords(name)
    with pytest.raises(engine.InputError, match=r"takes (an|no) `effect`"):
        getattr(engine, name)(table, **SCORE, subgroup="sex=F", effect=len)
    assert ANALYSES[name].parse({**SCORE, "effect": None}) == ANALYSES[name].parse(SCORE)
