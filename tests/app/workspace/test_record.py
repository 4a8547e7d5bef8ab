"""The report, and the ways to reproduce a result."""

import hashlib
import json
import re
import shlex
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import engine
from app.storage.store import Store
from subfunnel.report import reproduce
from tests.support import ENDPOINTS, QUICK, small_trial


@pytest.mark.parametrize(
    "options", [{"outcome": "score"}, {**ENDPOINTS["time_to_event"], "scale": "ratio"}]
)
def test_the_report_command(command, table, options):
    markup = "</script><b>=sex"
    table.rename(columns={"sex": markup}).to_csv("trial.csv", index=False)
    more = {"covariates": ["age", markup], "subgroups": ["all", "age>50"], "subgroup": "age>50"}
    Path("spec.json").write_text(json.dumps({**QUICK, **options, **more}))
    assert command("report", "trial.csv", "--spec", "spec.json", "--out", "r.html")[:2] == (
        0,
        "Wrote r.html\n",
    )
    body = Path("r.html").read_text().partition("</main>")[0]
    assert len(re.findall("<h2 ", body)) == 10
    assert hashlib.sha256(Path("trial.csv").read_bytes()).hexdigest() in body
    assert "&lt;/script&gt;&lt;b&gt;=sex = F" in body
    assert "<b>" not in body
    assert not re.search(r"P\d{2,}|src=|href=(?!.#section-)", body)
    assert command("report", "trial.csv", "--spec", "spec.json", "--out", "trial.csv")[0] == 2


def test_the_spec_the_command_and_the_python_give_the_same_numbers(command, table):
    name, reading = "-my trial's.csv", {"missing": ["west"]}
    table.to_csv(name, index=False)
    expected = engine.screen(
        engine.read_table(name, **reading),
        **QUICK,
        **ENDPOINTS["time_to_event"],
        cuts="age=50",
        merge="stage=1+2",
    ).to_dict()
    Path("spec.json").write_text(reproduce.spec(reading, expected["options"]))
    assert json.loads(command(*shlex.split(reproduce.command("screen", [name]))[1:])[1]) == expected
    names = {}
    exec(reproduce.python("screen", [name], reading, expected["options"]), names)
    assert names["result"].to_dict() == expected


def test_people_who_write_at_once_lose_nothing(tmp_path):
    store = Store(tmp_path)
    analysis = store.add_analysis(store.add_trial([("t.csv", b"")], {}), {}, "print")

    def write(number):
        Store(tmp_path).add_note(analysis, "x=1", "x = 1", f"writer {number % 2}", f"note {number}")
        Store(tmp_path).pin(analysis, f"x={number % 5}", "", "")

    with ThreadPoolExecutor(8) as pool:
        list(pool.map(write, range(40)))
    record = store.record(analysis)
    assert {note.text for note in record.notes} == {f"note {number}" for number in range(40)}
    assert len(record.pins) == 5


@pytest.mark.parametrize(
    ("share", "options", "remarked"),
    [
        (2 / 3, {}, True),
        (1 / 3, {}, True),
        (1 / 2, {}, False),
        (2 / 3, {"reference": "permutation"}, False),
        (2 / 3, {**ENDPOINTS["binary"], "scale": "ratio"}, False),
        (2 / 3, {"outcome": "noisier_men"}, False),
    ],
)
def test_the_report_says_what_unequal_arms_cost_in_power(command, share, options, remarked):
    table = small_trial(600, share=share)
    table["noisier_men"] = table["score"] * (1 + 3 * (table["sex"] == "M"))
    table.to_csv("trial.csv", index=False)
    Path("spec.json").write_text(json.dumps({**QUICK, "outcome": "score", **options}))
    assert command("report", "trial.csv", "--spec", "spec.json", "--out", "r.html")[0] == 0
    assert ("less power than permutation" in Path("r.html").read_text()) == remarked
