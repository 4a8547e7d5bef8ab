"""The terminal and the report: doubts, what was assumed, several event values, and patients."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import engine
from app.cli import terminal
from subfunnel.report.document import Review, render
from subfunnel.wording import findings
from tests.later_trial import ROLES, later_trial
from tests.support import BASE, QUICK, as_stored

FLAGS = [text for name, value in ROLES.items() for text in (f"--{name}", value)]
FLAGS += ["--covariates", "sex,DMED", "--draws", "99"]


def words(report):
    return report.partition("<main>")[2].partition("</main>")[0]


@pytest.mark.parametrize(
    ("name", "more", "verdict"),
    [
        ("screen", "--learners none", "evidence that"),
        ("omnibus", "", "evidence that"),
        ("adjust", "--subgroup sex=F", "once balanced"),
        ("simultaneous", "--adjust-for DMED", "“no effect”"),
    ],
)
def test_the_terminal_shows_a_doubt_and_the_flag_that_overrules_it(command, name, more, verdict):
    later_trial(1200).to_csv("later.csv", index=False)
    arguments = [name, "later.csv", *FLAGS, *more.split()]
    status, output, _ = command(*arguments)
    assert (status, "No verdict" in output, "'DMED'" in output) == (0, True, True)
    assert verdict not in " ".join(output.split())
    flag = shlex.split(re.search("--overrule .*", output)[0])
    output = " ".join(command(*arguments, *flag)[1].split())
    assert (verdict in output, "No verdict" in output) == (True, False)
    assert "The team overruled a doubt. 'DMED'" in output


def test_the_report_shows_a_doubt_in_place_of_every_verdict(command):
    later_trial(1200).to_csv("later.csv", index=False)
    arguments = ["report", "later.csv", *FLAGS, "--learners", "none", "--out", "review.html"]
    command(*arguments)
    text = words(Path("review.html").read_text())
    assert (text.count("No verdict"), text.count("evidence that")) == (3, 0)
    assert "add it to “Strata”" in text
    command(*arguments, "--overrule", "imbalance")
    text = words(Path("review.html").read_text())
    assert (text.count("No verdict"), text.count("evidence that")) == (0, 2)
    assert "The team overruled a doubt" in text


def test_a_second_endpoint_gets_no_verdict_while_the_first_is_in_doubt():
    options = {**ROLES, "draws": 99, "learners": "none"}
    first, second = (
        engine.screen(later_trial(1200), **options, covariates=names) for names in ("DMED", "sex")
    )
    assert "No verdict" in findings.of(second, first).answer
    assert "evidence that" in findings.of(second, second).answer


@pytest.mark.parametrize("function", [engine.screen, engine.omnibus])
def test_a_direction_that_nobody_gave_is_called_assumed_also_in_a_rerun(table, function):
    options = {**QUICK, "outcome": "score"}
    result = function(table, **options)
    for one in (result, function(table, **result.options)):
        assert "Higher score is assumed to be good." in terminal.describe(one)
    assert "assumed" not in terminal.describe(function(table, **options, better="higher"))


def test_several_event_values_are_named(table):
    options = {**QUICK, "outcome": "region", "event": ["north", "west"], "covariates": "sex"}
    for function in (engine.screen, engine.simultaneous):
        assert "region = north or west" in terminal.describe(function(table, **options))


def test_patients_are_counted_and_an_earlier_result_keeps_its_rows(table):
    later = table[10:].assign(AVISIT="Week 8", DTYPE=["LOCF"] * 29 + [None] * 261)
    stacked = pd.concat([table.assign(AVISIT="Week 4"), later])
    options = {**BASE, "outcome": "score", "where": "AVISIT='Week 8'", "id": "patient"}
    result = engine.screen(stacked, **options, draws=99, learners="none")
    assert "Excluded of 300 patients: 10 " in terminal.describe(result)
    assert "Imputed outcomes: 29 (10%)" in terminal.describe(result)
    report = words(render(Review("trial", [], {}, result, [], [], changed_reading="Read anew.")))
    assert re.search(r"Patients in the data</th><td>300<", report)
    assert "Read anew." in report
    old = {key: value for key, value in result.patients.items() if key not in ("flow", "imputed")}
    assert "Excluded of 590 rows: 300 " in terminal.describe(as_stored(result, patients=old))
