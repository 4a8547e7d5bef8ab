"""`subfunnel report` on every kind of outcome."""

import html
import json
import re
from pathlib import Path

import pytest

from engine.options import ANALYSES
from tests.engine.outcomes.cases import CASES, every_outcome

# Each case, and the analyses that cannot take it.
LEFT_OUT = {
    "risk ratio": [],
    "risk by": [],
    "rate ratio": [],
    "visits": ["omnibus"],
    "subdistribution": ["omnibus"],
    "ordinal": ["adjust"],
}


@pytest.mark.slow
@pytest.mark.parametrize("case", LEFT_OUT)
def test_a_report_has_the_tests_that_can_take_the_outcome(command, case):
    every_outcome().to_csv("trial.csv", index=False)
    spec = {**CASES[case].options, "learners": "none", "draws": 39, "depth": 1}
    Path("spec.json").write_text(json.dumps(spec | {"subgroup": "sex=F", "subgroups": "sex=M"}))
    status, output, errors = command(
        "report", "trial.csv", "--spec", "spec.json", "--out", "out.html", "--json"
    )
    assert status == 0, errors
    text = html.unescape(
        re.sub(r"(?s)<script.*?</script>", "", Path("out.html").read_text("utf-8"))
    )
    for name in ("omnibus", "simultaneous", "adjust"):
        note = f"The report leaves out the question “{ANALYSES[name].QUESTION}”"
        is_left_out = name in LEFT_OUT[case]
        assert (note in text, note in errors) == (is_left_out, is_left_out)
        assert (f"subfunnel {name} trial.csv" in text) != is_left_out
    names = {}
    exec(re.search(r"(?s)import subfunnel\n.*?\n\)\n", text)[0], names)
    assert names["result"].to_dict() == json.loads(output)
