"""One trial gives one result, whatever its format and however it was saved."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import engine
from engine.reading.files import parse_files
from tests.engine.reading.writers import FORMATS, FORMS, text
from tests.support import QUICK, small_trial

COVARIATES = ["age", "weight", "sex", "region", "dose", "income"]
OPTIONS = {
    **QUICK,
    "covariates": COVARIATES,
    "outcome": "died",
    "event": "yes",
    "draws": 19,
    "depth": 1,
}


@pytest.fixture(scope="module")
def trial():
    table = small_trial(150).round(4)
    table["region"] = table["region"].map({"north": "NA", "south": "Amérique", "west": "EU"})
    table["dose"] = table["stage"].map({1: "None", 2: "Low", 3: "High"})
    table["income"] = np.random.default_rng(0).integers(800, 90_000, 150)
    table.loc[:4, "sex"] = None
    return table


def outcome(table):
    return engine.screen(table, **OPTIONS).subgroups[["label", "n_treated", "estimate", "p_value"]]


@pytest.fixture(scope="module")
def expected(trial):
    return outcome(trial)


@pytest.mark.slow
@pytest.mark.parametrize("form", [*FORMATS, *FORMS])
def test_every_format_and_form(trial, expected, form):
    content = {**FORMATS, **FORMS}[form](trial)
    name = f"trial.{form}" if form in FORMATS else "trial.csv"
    table = parse_files([(name, content if isinstance(content, bytes) else content.encode())])
    numbers = trial.select_dtypes("number").columns
    np.testing.assert_allclose(table[numbers], trial[numbers], rtol=1e-12)
    pd.testing.assert_frame_equal(outcome(table), expected)


@pytest.mark.parametrize("form", FORMATS)
def test_a_file_that_is_cut_short_is_refused(trial, form):
    content = FORMATS[form](trial)
    for share in (0.05, 0.5, 0.9):
        # Text and transport files state no length, so a cut between two rows cannot be seen.
        end = int(share * len(content))
        end = content.index(b"\n", end) + 9 if form == "csv" else end | 1
        with pytest.raises(engine.InputError, match=r"trial\.\w+"):
            parse_files([(f"trial.{form}", content[:end])])


WORDS = st.text("abcéß ,;\"'|<=", min_size=1, max_size=8).map(lambda word: f"x{word}x")
NUMBERS = st.floats(-1e12, 1e12).map(lambda number: round(number, 4)) | st.integers(-5000, 5000)


@pytest.mark.slow
@settings(derandomize=True, database=None, deadline=None, max_examples=150)
@given(
    rows=st.lists(
        st.tuples(WORDS, NUMBERS, st.none() | NUMBERS, st.none() | WORDS), min_size=2, max_size=12
    ),
    separator=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
)
def test_what_is_written_is_read_back(rows, separator, decimal, encoding):
    written = pd.DataFrame(rows, columns=list("abcd")).astype({"b": float, "c": float})
    content = text(written, sep=separator, decimal=decimal).encode(encoding)
    sign = {".": "point", ",": "comma"}[decimal]
    found = parse_files([("t.csv", content)], decimal=sign, keep_case=True, delimiter=separator)
    for name in written:
        assert (
            found[name].astype(object).fillna(-0.5).tolist()
            == written[name].astype(object).fillna(-0.5).tolist()
        )


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(
    st.lists(
        st.sampled_from([*'a1,;."\n\r \t<%{', "NA", "\n1,2", "a,b\n", "\xff", "\0"]), max_size=30
    )
)
def test_any_text_gives_a_table_or_a_message(parts):
    try:
        found = parse_files([("t.csv", "".join(parts).encode("latin-1"))])
    except engine.InputError as error:
        found = error
    assert found.__cause__ is None if isinstance(found, Exception) else len(found) > 0
