"""Labels as subgroups, and display names."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine import InputError
from engine.analyses.screen.analysis import plan_screen
from engine.options.parsers import parse_display_names
from engine.table.expressions import select
from engine.table.naming import Naming
from engine.table.table import Table
from subfunnel import wording
from subfunnel.wording import findings
from tests.support import BASE, QUICK, MemoryCache, public_file, small_trial

FRAME = pd.DataFrame(
    {
        "age": [30, 56, 60, 66, 70, np.nan],
        "sex": [1, 2, 1, 2, 1, 1],
        "site": ["head and neck", "head", "neck", "A & E", "black or white", None],
        "dose": ["<10 mg", "10 mg/kg", "<10 mg", "ER+", "ER+", "none (yet)"],
    }
)
FRAME.attrs["labels"] = {"age": "Age (years)", "dose": "Dose and route"}
TABLE = Table(FRAME)
NAMES = {"sex": "Gender", "sex=1": "Male", "site=head+neck": "Upper", "age>66": "Old"}
NAMED = Naming(TABLE, NAMES)


@pytest.mark.parametrize(
    ("label", "rows"),
    [
        ("56 < age ≤ 66 and sex = 1", [2]),
        ("56<age<=66 AND gender=male", [2]),
        ("56 ≤ Age (years) < 66", [1, 2]),
        ("56 < age ≤ 66 or Gender = Male", [0, 2, 3, 4, 5]),
        ("Age (years) = Old", [4]),
        ("Age (years) ≠ Old", [0, 1, 2, 3]),
        ("site = head and neck", [0]),
        ("site = head and neck and sex = 1", [0]),
        ("site = head / neck", [1, 2]),
        ("site = Upper / A & E", [1, 2, 3]),
        ("site ≠ Upper", [0, 3, 4]),
        ("site = black or white or site is missing", [4, 5]),
        ("site is not missing and Dose and route = <10 mg", [0, 2]),
        ("dose = 10 mg/kg / ER+", [1, 3, 4]),
        ("(dose = none (yet) or age ≤ 30) and sex = 1", [0, 5]),
        ('dose = "<10 mg" and not (age > 40)', [0]),
        ("!(age > 56 and sex = 1)", [0, 1, 3, 5]),
        ("All but age > 56 and sex = 1", [0, 1, 3, 5]),
        ("All patients", [0, 1, 2, 3, 4, 5]),
    ],
)
def test_a_label_selects_its_rows_and_so_does_the_label_of_its_expression(label, rows):
    expression = NAMED.expression(label)
    assert np.flatnonzero(select(TABLE, expression)).tolist() == rows
    again = NAMED.expression(NAMED.label(expression))
    assert np.flatnonzero(select(TABLE, again)).tolist() == rows


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("age > 1 and sex = 1 or sex = 2", "both 'and' and 'or'"),
        ("agee > 1 and sex = 1", "Did you mean 'age'"),
        ("Gendre = Male", "Did you mean 'Gender'"),
        ("1 < agee ≤ 5", "Did you mean 'age'"),
        ("sex = 1 and site = foot", "No row has the value 'foot'"),
        ("sex = 1 / 3", "No row has the value '1 / 3'"),
        ("Gender = Female", "No row has the value 'Female'"),
        ("sex = 1 and old", "'old' is no condition"),
        ("(age>1", "bracket is not closed"),
        ("sex = 1 and " * 300, "not valid"),
        ("(" * 150 + "sex = 1 and x" + ")" * 150, "no condition|not valid"),
    ],
)
def test_what_is_no_label_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        NAMED.expression(text)


def test_an_ambiguous_label_is_refused_and_an_expression_keeps_its_meaning():
    frame = pd.DataFrame({"x": ["a", "b", "a / b", "a and y = 1"], "y": [1, 1, 1, 2], "z": 0})
    frame.attrs["labels"] = {"y": "Score", "z": "Score"}
    naming = Naming(Table(frame))
    for label in ("x = a and y = 1", "x = a / b and y > 0", "Score > 0"):
        with pytest.raises(InputError, match=r"is ambiguous: it could be .* or else"):
            naming.expression(label)
    assert naming.expression("x = a / b") == "x = a / b"
    with pytest.raises(InputError, match="it could be 'Male', 'male'"):
        Naming(Table(pd.DataFrame({"x": ["Male", "male"], "y": 1}))).expression(
            "x = Male and y = 1"
        )


WORDS = ["age", "Gender", "Male", "site", "head", "1", " and ", " or ", " is missing", " / "]


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.lists(st.sampled_from([*WORDS, *'=<≤≠&|()!" ']), max_size=10).map("".join))
def test_any_text_gives_an_expression_or_a_message(text):
    try:
        found = select(TABLE, NAMED.expression(text)).shape
    except InputError as error:
        found = str(error)
    assert found == (6,) or found.endswith((".", "?"))


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ({"age": "X", "sex": "x"}, "would both be called"),
        ({"age": "sex"}, "would both be called 'sex'"),
        ({"sex=1": "Same", "sex=2": "same"}, "already stands for sex=1"),
        ({"sex=1": "2"}, "already stands for sex=2"),
        ({"site=head+neck": "Head"}, "already stands for site=Head"),
        ({"sex=1": "Male", "sex!=2": "Man"}, "two display names"),
        ({"sexx": "Sex"}, "Did you mean 'sex'"),
        ({"sex=3": "Other"}, "no level"),
        ({"sex=1 & age>40": "Older men"}, "no level"),
        ({"sex": "x" * 81}, "Shorten"),
    ],
)
def test_display_names_that_would_mislead_are_refused(names, message):
    with pytest.raises(InputError, match=message):
        Naming(TABLE, names)


def test_a_display_name_may_not_be_the_title_of_another_variable():
    with pytest.raises(InputError, match="'sex' and 'age' would both be called"):
        Naming(TABLE, {"sex": "age (YEARS)"}, TABLE.titles(["age", "sex"]))


def test_display_names_as_text_as_json_and_as_mappings():
    wanted = {"sex": "Sex: at birth", "sex=1": "Male"}
    for given_as in ("sex: Sex: at birth; sex=1:Male;", str(wanted).replace("'", '"'), wanted):
        assert parse_display_names("display_names", given_as) == wanted
    assert parse_display_names("display_names", {"a b": {1.0: "One"}}) == {'"a b"=1': "One"}
    for wrong in ("sex", {"sex": ""}, ["sex"], "sex: A; sex: B", {"sex": None}):
        with pytest.raises(InputError, match="needs one name"):
            parse_display_names("display_names", wrong)


PUBLIC = {
    "actg175.csv": {
        "arm": "arms",
        "treated": 1,
        "control": 0,
        "outcome": "cd420",
        "covariates": "age,wtkg,karnof,strat,gender",
        "merge": "karnof=70+80",
        "display_names": "wtkg: Weight (kg); gender: Sex; gender=1: Male; karnof=70+80: 80 or less",
    },
    "indo_rct_pep.dta": {
        "arm": "group",
        "treated": 1,
        "outcome": "outcome",
        "event": 1,
        "covariates": "age,gender,sod,pep,precut,diffcann",
    },
    "opt.rda": {
        "arm": "Group",
        "treated": "T",
        "outcome": "Birthweight",
        "covariates": "Clinic,BMI,Education,Use.Tob,BL..BOP",
        "merge": "Clinic=KY+MS",
    },
    "cdisc_pilot/adsl.xpt": {
        "arm": "TRT01P",
        "treated": ["Xanomeline High Dose", "Xanomeline Low Dose"],
        "control": "Placebo",
        "outcome": "TRTDUR",
        "covariates": "AGEGR1,RACE,BMIBL,BMIBLGR1,DURDSGR1",
        "merge": {"RACE": [["BLACK OR AFRICAN AMERICAN", "AMERICAN INDIAN OR ALASKA NATIVE"]]},
    },
}


@pytest.mark.parametrize("file", PUBLIC)
def test_every_label_of_a_real_trial_selects_just_its_patients(file):
    table = engine.read_table(public_file(f"trials/{file}"))
    plan = plan_screen(table, **PUBLIC[file], unions=True, missing_level=True, min_per_arm=2)
    masks = plan.family.membership.masks(slice(None))
    assert len(masks) > 100
    for mask, definitions in zip(masks, plan.family.definitions, strict=True):
        for definition in definitions:
            assert np.array_equal(plan.trial.select(definition.label), mask), definition.label


SCORE = {**QUICK, "outcome": "score", "merge": "region=north+west", "cuts": "age=45,60"}
DISPLAY = {
    "age": "Age",
    "age>60": "over sixty",
    "sex": "A very long name for sex",
    "sex=f": "Female",
    "region=west+north": "Coast",
    "arm=drug": "Drug 10 mg",
    "score": "Pain",
}


@pytest.fixture(scope="module")
def screens():
    table, cache = small_trial(), MemoryCache()
    table["copy"] = table["sex"].map({"F": "woman", "M": "man"})
    options = {**SCORE, "covariates": [*BASE["covariates"], "copy"], "cache": cache}
    plain = engine.screen(table, **options)
    stored = len(cache.stored)
    named = engine.screen(table, **options, display_names=DISPLAY)
    assert len(cache.stored) == stored
    return table, plain, named


def test_display_names_change_labels_and_nothing_else(screens):
    table, plain, named = screens
    words = ["label", "levels", "aliases"]
    assert named.subgroups.drop(columns=words).equals(plain.subgroups.drop(columns=words))
    assert named.homogeneity.to_dict() == plain.homogeneity.to_dict()
    assert {"Age = over sixty and region = Coast", "45 < Age ≤ 60"} <= {*named.subgroups["label"]}
    assert wording.comparison(wording.titled(named)) == "Drug 10 mg vs placebo: Pain"
    assert named.options["display_names"]["sex=F"] == "Female"
    assert named.warnings == plain.warnings
    assert engine.screen(table, **named.options).to_dict() == named.to_dict()
    idle = plan_screen(table, **SCORE, display_names={"age>70": "Old"})
    assert any("called 'Old', so no label shows that" in text for text in idle.warnings)


def test_the_explorer_and_the_formal_tests_take_labels(screens):
    table, _, named = screens
    label, expression = "50 < Age ≤ 70 and region = Coast", "age>50 & age<=70 & region!=south"
    explorer = engine.Explorer(table, named)
    assert explorer.describe(named.subgroups["label"][7])["rank"] == 7
    assert explorer.describe(label)["estimate"] == explorer.describe(expression)["estimate"]
    with pytest.raises(InputError, match="'score' is not a baseline variable"):
        explorer.describe("Pain > 10 and Age > 50")
    options = {**BASE, "outcome": "score", "draws": 19, "display_names": DISPLAY}
    forest = engine.forest(table, **options, subgroups=[label], shrunken=False).rows
    row, own = forest.iloc[-1], explorer.describe(expression)
    assert (row["label"], row["n_treated"]) == (label, own["n_treated"])
    assert "A very long name for sex = Female" in forest["label"].tolist()
    for run, key in ((engine.simultaneous, "post_hoc"), (engine.adjust, "subgroups")):
        by_label, by_expression = (run(table, **options, **{key: [x]}) for x in (label, expression))
        numbers = [getattr(one, "rows", None) for one in (by_label, by_expression)]
        numbers = (
            [one.table() for one in (by_label, by_expression)] if key != "post_hoc" else numbers
        )
        assert numbers[0]["estimate"].tolist() == numbers[1]["estimate"].tolist()
        assert label in repr(findings.of(by_label).tables)


def test_several_levels_of_a_variable_are_one_expression(screens):
    table = screens[0]
    plan = plan_screen(table, **{**SCORE, "cuts": "weight=60,70,80"}, missing_level=True)
    variables = {one.name: one for one in plan.family.variables}
    for variable in (variables["weight"], variables["region"]):
        for chosen in range(1, 2 ** len(variable.levels)):
            codes = [code for code in range(len(variable.levels)) if chosen >> code & 1]
            found = plan.trial.select(variable.any_of(codes))
            assert np.array_equal(found, np.isin(variable.codes, codes))
    assert variables["weight"].any_of([1, 2]) == "weight>60 & weight<=80"
