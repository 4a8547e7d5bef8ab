"""`import subfunnel`, as someone who works in Python meets it."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import plotly.graph_objects as go
import pytest

import engine
import subfunnel
from subfunnel.report import reproduce
from tests.support import small_trial

ROOT = Path(__file__).parents[2]
ODD = "<b>$x$</b>"
ARMS = {"arm": "arm", "treated": "drug", "draws": 99}
SUBGROUPS = [f'"{ODD}"=F', "age>50"]
DOUBT = {"key": "k", "columns": [], "message": f"See {ODD}.", "remedies": [], "overruled": False}


@pytest.fixture(scope="module")
def results():
    table = small_trial().rename(columns={"sex": ODD})
    family = {**ARMS, "outcome": "score", "covariates": [ODD, "age", "stage"]}
    endpoints = [{"outcome": "score"}, {"outcome": "died", "event": "yes"}]
    return {
        "screen": subfunnel.screen(table, **family, learners="none"),
        "omnibus": subfunnel.omnibus(table, **family, adjust_for="none"),
        "simultaneous": subfunnel.simultaneous(
            table, **ARMS, endpoints=endpoints, subgroups=SUBGROUPS
        ),
        "adjust": subfunnel.adjust(
            table, **ARMS, outcome="score", subgroups=SUBGROUPS, adjust_for="weight"
        ),
    }


@pytest.fixture(params=["screen", "omnibus", "simultaneous", "adjust"])
def result(request, results):
    return results[request.param]


def run(folder, *arguments):
    environment = {**os.environ, "PYTHONPATH": str(ROOT), "MYPYPATH": str(ROOT)}
    return subprocess.run(arguments, cwd=folder, env=environment, capture_output=True, text=True)


def test_it_offers_everything_that_the_engine_does():
    assert set(subfunnel.__all__) == {*engine.__all__, "plot", "write_report"}
    assert set(subfunnel.__all__) <= set(dir(subfunnel))
    assert all(getattr(subfunnel, name) is getattr(engine, name) for name in engine.__all__)
    assert not hasattr(subfunnel, "scren")


@pytest.mark.slow
def test_it_works_beside_a_users_own_app_and_loads_no_server(tmp_path, table):
    (tmp_path / "app.py").write_text("raise SystemExit('the wrong app')")
    table.to_csv(tmp_path / "trial.csv", index=False)
    code = f"""
import sys, subfunnel
assert "numpy" not in sys.modules
from subfunnel import *
result = screen(read_table("trial.csv"), **{ARMS}, outcome="score", covariates="sex", learners=[])
print(len(plot(result).data) > 0, "<table>" in result._repr_html_())
print({{"app", "dash", "flask"}} & set(sys.modules))
"""
    script = run(tmp_path, sys.executable, "-c", code)
    assert (script.stdout.split(), script.stderr) == (["True", "True", "set()"], "")
    command = shutil.which("subfunnel", path=sysconfig.get_path("scripts"))
    assert run(tmp_path, command, "inspect", "trial.csv").stdout.startswith("300 rows")


def test_mypy_accepts_good_calls_and_rejects_bad_ones(tmp_path):
    good = [
        'table = subfunnel.read_table("a.csv", "b.csv", missing={"age": [99]}, header_row=2)',
        'subfunnel.screen(table, arm="a", treated=[1, 2], control=0, outcome="y", min_per_arm=5)',
        'subfunnel.screen(table, arm="a", cuts={"age": [40, 65]}, merge={"e": [[1, 2]]})',
        'subfunnel.simultaneous(table, arm="a", endpoints=[{"outcome": "y", "event": 1}])',
        "subfunnel.plot(subfunnel.screen(table, **subfunnel.propose_roles(table)), gamma=0.9)",
    ]
    bad = [
        'subfunnel.screen(table, arm="a", min_per_am="ten")',
        'subfunnel.screen(table, arm="a", min_per_arm=[1])',
        'engine.screen(table, arm="a", min_per_arm="ten")',
        'subfunnel.omnibus(table, arm="a", outcome="y", effect=len)',
        'subfunnel.read_table("a.csv", shet="x")',
        'subfunnel.plot(table, gamma="high")',
        "subfunnel.scren",
    ]
    lines = ["import engine, subfunnel", *good, *bad]
    (tmp_path / "use.py").write_text("\n".join(lines))
    # Only the modules with the signatures are followed: pandas' stubs alone take many seconds.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nfollow_imports = skip\nfollow_imports_for_stubs = True\nno_site_packages = True\n"
        "[mypy-subfunnel,subfunnel.figure,engine,engine.api.*,builtins,typing,collections.*,os.*,"
        "_typeshed.*,typing_extensions,abc,_collections_abc,types]\nfollow_imports = silent\n"
    )
    output = run(tmp_path, sys.executable, "-m", "mypy", "--cache-dir", os.devnull, "use.py").stdout
    rejected = re.findall(r"^use\.py:(\d+): error", output, re.MULTILINE)
    assert [lines[int(number) - 1] for number in rejected] == bad, output


@pytest.mark.slow
def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, text = {}, (ROOT / "docs" / "python.md").read_text("utf-8")
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)
    result, wins = names["result"], names["wins"]
    assert (result.doubts, wins.doubts, wins.warnings) == ([], [], [])
    assert result.homogeneity.p_value < 0.01
    assert "BMI" in result.subgroups["variables"][0]
    assert result.subgroups["expression"].size in [len(one.x) for one in names["figure"].data]
    assert Path("funnel.html").stat().st_size > 0

    assert "effect=log_win_ratio," in reproduce.python("screen", ["trial.csv"], {}, wins.options)

    asia = names["table"].query("Region == 'Asia'")
    treated, control = (
        list(asia[asia["Arm"] == arm].itertuples()) for arm in ("Active", "Placebo")
    )

    def loses(a, b):
        if a.MACE and a.Months < b.Months:
            return True
        is_open = not (b.MACE and b.Months < a.Months)
        return is_open and (a.Hospitalised, b.Hospitalised) == ("Yes", "No")

    won, lost = np.sum([(loses(b, a), loses(a, b)) for a in treated for b in control], axis=0)
    assert wins.overall["estimate"] == pytest.approx(np.log(won / lost))


def test_every_analysis_has_a_figure_that_cannot_be_uploaded(result):
    figure = subfunnel.plot(result)
    assert isinstance(figure, go.Figure)
    assert figure.data
    assert "sendChartToCloud" in figure.layout.modebar.remove
    assert ODD not in str(figure.to_dict())
    assert "No verdict" not in str(figure.layout.title.text)
    assert "No verdict" in subfunnel.plot(replace(result, doubts=[DOUBT])).layout.title.text


def test_a_figure_shows_the_part_that_is_asked_for(results):
    def drawn(figure):
        return np.array([x for trace in figure.data for x in trace.x if x is not None], float)

    claims = results["simultaneous"]
    second = subfunnel.plot(claims, index=1)
    assert second.layout.title.text == "died (2 of 2)"
    for estimate in claims.rows.query("endpoint == 'died'")["estimate"]:
        assert np.isclose(drawn(second), np.exp(estimate)).any()
    inside = results["adjust"].subgroups[1]["estimators"]["ow_full"]["inside"]
    assert np.isclose(drawn(subfunnel.plot(results["adjust"], index=1)), inside["estimate"]).any()
    assert "80% band" in [one.name for one in subfunnel.plot(results["screen"], gamma=0.8).data]
    for wrong, message in (({"index": 2}, "from 0 to 1"), ({"gamma": 95}, "between 0 and 1")):
        with pytest.raises(subfunnel.InputError, match=message):
            subfunnel.plot(claims, **wrong)
    with pytest.raises(subfunnel.InputError, match="A dict has no figure"):
        subfunnel.plot(claims.to_dict())


class Page(HTMLParser):
    def __init__(self, result):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(result._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.text += data + "\n"


def test_a_notebook_shows_the_verdict_or_the_doubts_and_users_text_as_text(result):
    page, doubted = Page(result), Page(replace(result, doubts=[DOUBT], warnings=[ODD]))
    assert "table" in page.tags
    assert "b" not in page.tags + doubted.tags
    assert ODD in page.text
    assert not re.search(r"\b(nan|None)\b", page.text)
    assert doubted.text.startswith(f"No verdict: this result is in doubt.\nSee {ODD}.")
    assert page.text.splitlines()[0] not in doubted.text
    assert f"Warning: {ODD}" in doubted.text


def test_a_notebook_shows_a_screens_leading_rows(results):
    result = results["screen"]
    page = Page(result)
    labels = [line for line in page.text.splitlines() if line in set(result.subgroups["label"])]
    assert labels == list(result.subgroups["label"][:10])
    assert "evidence that" in page.text.splitlines()[0]
