"""`subfunnel forest` and `subfunnel replicate`, and both in a report."""

import json
import re
import shlex
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import pytest

import engine
from tests.support import small_trial

OPTIONS = {"arm": "arm", "treated": "drug", "outcome": "score", "covariates": "sex,age"}
OPTIONS |= {"learners": "none", "draws": "99", "depth": "1"}
FLAGS = ["trial.csv", *(f"--{name}={value}" for name, value in OPTIONS.items())]


def test_the_forest_as_json_as_text_and_as_a_slide(command):
    more = ["--subgroups", "age>=70", "--rename", "age>=70: <b>Old</b>", "--region", "region"]
    more += ["--regions", "Far=north+south"]
    expected = engine.forest(
        engine.read_table("trial.csv"),
        **OPTIONS,
        subgroups={"<b>Old</b>": "age>=70"},
        region="region",
        regions={"Far": ["north", "south"]},
    )
    status, output, _ = command("forest", *FLAGS, *more, "--json", "--out", "forest.svg")
    assert (status, json.loads(output)) == (0, expected.to_dict())
    picture = ElementTree.parse("forest.svg").getroot()
    width, height = map(float, picture.get("viewBox").split()[2:])
    assert width / height == pytest.approx(16 / 9)
    assert {"<b>Old</b>", "Far", "Favours drug (assumed) →"} <= {*picture.itertext()}
    output = " ".join(command("forest", *FLAGS, *more, "--no-shrunken")[1].split())
    assert "No estimate, since the value is missing: region is missing." in output
    assert "The effect is reversed in 0 of 2 regions" in output
    assert not re.search(r"\b(nan|inf|None|Shrunken)\b", output)


def test_a_second_trial_with_its_own_reading_and_a_doubt(command):
    second = small_trial(seed=1).eval("score = 10 * score").rename(columns={"sex": "SEX"})
    second.to_csv("second.csv", sep=";", decimal=",", index=False)
    Path("second.json").write_text('{"delimiter": ";"}')
    arguments = ["replicate", *FLAGS, "--delimiter", ",", "--second", "second.csv"]
    arguments += ["--second-spec", "second.json", "--second-columns", "sex=SEX"]
    output = command(*arguments)[1]
    assert "No verdict" in output
    assert not re.search(r"confirmed$", output, re.M)
    flag = shlex.split(re.search("--second-overrule .*", output)[0])
    assert "The second trial confirms" in command(*arguments, *flag, "--out", "second.png")[1]
    assert Path("second.png").read_bytes().startswith(b"\x89PNG")


def test_a_word_report_has_the_forest_and_the_second_trial(command):
    small_trial(seed=1).to_csv("second.csv", index=False)
    more = ["--planned", "stage", "--second", "second.csv", "--out", "review.docx"]
    assert command("report", *FLAGS, *more)[0] == 0
    text = re.sub("<[^>]+>", "", zipfile.ZipFile("review.docx").read("word/document.xml").decode())
    assert "Cochran's Q" in text
    assert "The second trial confirms" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["forest", *FLAGS, "--out", "forest.pdf"], "End --out in .svg or .png"),
        (["forest", *FLAGS, "--out", "absent/forest.png"], "in no folder"),
        (["replicate", *FLAGS], "required: --second"),
        (["replicate", *FLAGS, "--second", "absent.csv"], "In the second trial: "),
        (["report", *FLAGS, "--second", "b.html", "--out", "b.html"], "is an input"),
    ],
    ids=range(5),
)
def test_bad_files_are_refused_before_any_work(command, arguments, message):
    status, output, errors = command(*arguments)
    assert (status, output, message in errors) == (2, "", True)
