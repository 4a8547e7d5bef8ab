import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

import engine
from tests.support import QUICK, TEST_ENDPOINTS

FLAGS = "--arm arm --treated drug --covariates age,weight,sex,region,stage --draws 199 --folds 3"
SCREEN = ["screen", "trial.csv", *FLAGS.split(), "--learners", "lasso"]


def test_flags_spec_and_python_give_one_result(command):
    options = {
        **QUICK,
        "outcome": "score",
        "unions": True,
        "min_per_arm": 20,
        "cuts": {"age": [50]},
    }
    expected = engine.screen(engine.read_table("trial.csv"), **options).to_dict()
    more = ["--outcome", "score", "--unions", "--min-per-arm", 20, "--cuts", "age=50", "--json"]
    status, output, errors = command(*SCREEN, *more)
    assert (status, json.loads(output), errors) == (0, expected, "")
    Path("spec.json").write_text(json.dumps({**options, "seed": 5, "format": 1}))
    _, output, _ = command("screen", "trial.csv", "--spec", "spec.json", "--seed", 1, "--json")
    assert json.loads(output) == expected


@pytest.mark.parametrize("kind", TEST_ENDPOINTS)
@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("omnibus", {"covariates": "sex,age", "unions": True}, "evidence that"),
        ("simultaneous", {"subgroups": ["all", "sex=F", "age>200"]}, "arm has no patients"),
        ("adjust", {"subgroups": ["sex=F", "age>50"], "adjust_for": "age"}, "ANCOVA"),
    ],
)
def test_the_formal_tests(command, kind, name, options, words):
    options = {"arm": "arm", "treated": "drug", "draws": 99, **TEST_ENDPOINTS[kind], **options}
    flags = [
        f"--{key.replace('_', '-')}" + ("" if item is True else f"={item}")
        for key, value in options.items()
        for item in (value if isinstance(value, list) else [value])
    ]
    expected = getattr(engine, name)(engine.read_table("trial.csv"), **options).to_dict()
    assert json.loads(command(name, "trial.csv", *flags, "--json")[1]) == expected
    status, output, _ = command(name, "trial.csv", *flags)
    assert status == 0
    assert words in " ".join(output.split())
    assert not re.search(r"\b(nan|inf|None)\b", output)


def test_readable_output_and_warnings_are_kept_apart(command):
    status, output, errors = command(*SCREEN, "--outcome", "status", "--compare")
    assert status == 0
    assert "180 treated, 120 control" in output
    assert "Bonferroni, simple means" in output
    assert "Warning" not in output
    assert errors.startswith("Warning: 'status' has only the values")


def test_a_hazard_ratio_is_not_said_to_be_better_when_higher(command):
    endpoint = ["--outcome", "status", "--event", "1", "--time", "days"]
    output = command(*SCREEN, *endpoint, "--scale", "ratio")[1]
    assert re.search(r"Hazard ratio .*\)\.\n.*\nA later event is assumed to be good\.", output)


def test_inspect(command):
    described = json.loads(command("inspect", "trial.csv", "--json")[1])
    assert described["rows"] == 300
    assert {"name": "sex", "kind": "binary", "missing": 0}.items() <= described["columns"][
        4
    ].items()
    assert "300 rows" in command("inspect", "trial.csv")[1]


@pytest.mark.parametrize(
    ("arguments", "spec", "message"),
    [
        ([*SCREEN, "--outcome", "died"], "", "holds text"),
        ([*SCREEN, "--outcome", "score", "--depth", "two"], "", "`depth` is 'two'. Give"),
        ([*SCREEN, "--dept", "2"], "", "unrecognized arguments"),
        (["inspect", "absent.csv"], "", "cannot be opened"),
        (["inspect", "."], "", "cannot be opened"),
        ([*SCREEN, "--spec", "absent.json"], "", "cannot be opened"),
        ([*SCREEN, "--spec", "spec.json"], "{", "not valid JSON"),
        ([*SCREEN, "--spec", "spec.json"], "[]", "must be one object"),
        ([*SCREEN, "--spec", "spec.json"], '{"format": 99}', "Upgrade"),
        ([*SCREEN, "--spec", "spec.json"], '{"cache": 1}', "no option 'cache'"),
        ([*SCREEN, "--spec", "spec.json"], '{"effect": "f"}', "call subfunnel.screen from Python"),
        ([*SCREEN, "--effect", "f"], "", "unrecognized arguments"),
        (["serve", "--workers", "0"], "", "Give 1 or more"),
        (["serve", "--port", "99999"], "", "Choose another --port"),
        ([], "", "required"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(command, arguments, spec, message):
    Path("spec.json").write_text(spec)
    status, output, errors = command(*arguments)
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


@pytest.mark.slow
def test_a_screen_loads_no_slow_library_that_it_does_not_use(command):
    screen = ["screen", "trial.csv", *FLAGS.split(), "--outcome", "score", "--json"]
    arguments = [sys.executable, "-X", "importtime", "-m", "app", *screen]
    process = subprocess.run(arguments, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in process.stderr.splitlines()}
    assert "xgboost.core" in loaded
    slow = ("sklearn.utils", "scipy.stats.", "scipy.optimize.", "scipy.interpolate.", "dash.")
    assert [name for name in loaded if name.startswith(slow)] == []
    assert process.stdout == command(*screen)[1]


def test_help_loads_no_numerical_library():
    code = "import sys, app.cli; app.cli.build_parser(); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
