import gzip

import numpy as np
import pandas as pd
import pytest

import engine
from engine.data import read
from engine.data.read import parse_table
from tests.support import public_file

CLEAN = "id,dose,région,x\n007,None,NA,1.5\n008,Low,EU,NA\n009,,EU,-2e1\n"
EXPECTED = pd.DataFrame(
    {
        "id": ["007", "008", "009"],
        "dose": ["None", "Low", None],
        "région": ["NA", "EU", "EU"],
        "x": [1.5, np.nan, -20],
    }
)
FORMS = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "decimal comma": CLEAN.replace(",", ";").replace("1.5", "1,5").encode(),
    "stated separator": ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
    "padded": CLEAN.replace(",", " , ").encode(),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n").encode(),
    "empty last column": CLEAN.replace("\n", ",\n").encode(),
    "dot for missing": CLEAN.replace("EU,NA", "EU,.").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_file(form):
    pd.testing.assert_frame_equal(parse_table(FORMS[form], "t.csv"), EXPECTED)


def test_assumptions_are_reported():
    encoding, level = parse_table(FORMS["windows"], "t.csv").attrs["warnings"]
    assert "Windows-1252, giving text such as 'région'" in encoding
    assert "'région', 'NA' is a level" in level


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no rows of data"),
        (b"a,b\n", "no rows of data"),
        (b"a b\n1 2\n", "no commas"),
        (b"a,b\n1,2\n3\n", "Line 3 .* 1 field"),
        (b"a,b\n1,2,3\n", "Line 2 .* 3 field"),
        (b'a,b\n1,"2\n3,4\n5,6\n', "Line 2 .* quotation mark"),
        (b'a,b,c\n1,2,3\n1,"2,3\n4,5,6\n7,8",9\n', "Line 3 .* quotation mark"),
        (b"Title,,\na,b,c\n1,2,3\n", "does not name the columns"),
        (b"a,a\n1,2\n", "several columns named 'a'"),
        (b"PK\x03\x04\x00\x00", "not a text file"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
    ],
)
def test_refused(content, message):
    with pytest.raises(engine.InputError, match=message):
        parse_table(content, "t.csv")


def test_a_quoted_cell_may_have_several_lines():
    table = parse_table(b'a,b,c\n1,"well, then\nill",3\n4,x,6', "t.csv")
    assert table["b"].tolist() == ["well, then\nill", "x"]


def test_an_ambiguous_comma_is_not_guessed():
    assert parse_table(b'a,b\n"1,234",1\n987,2\n', "t.csv")["a"].tolist() == ["1,234", "987"]


def test_the_size_limit_holds_after_decompression(monkeypatch):
    monkeypatch.setattr(read, "MOST_BYTES", 2**20)
    with pytest.raises(engine.InputError, match="larger than 1 MB"):
        parse_table(gzip.compress(b"a,b\n" + b"1,2\n" * 300_000), "t.csv.gz")


@pytest.mark.parametrize("name", ["actg175.csv", "gusto.csv.gz", "averroes.csv"])
def test_public_files_equal_what_pandas_reads(name):
    path = public_file(f"trials/{name}")
    pd.testing.assert_frame_equal(engine.read_table(path), pd.read_csv(path), check_dtype=False)


def test_inspect(table):
    columns = engine.inspect(table.assign(seen="2020-01-0" + table["stage"].astype(str)))["columns"]
    kinds = {column["name"]: column["kind"] for column in columns}
    assert [kinds[name] for name in ("patient", "age", "sex", "stage", "seen")] == [
        "identifier",
        "numeric",
        "binary",
        "categorical",
        "date",
    ]
    assert [column["missing"] for column in columns[:-1]] == table.isna().sum().tolist()


def test_proposed_roles_on_actg(actg, actg_reference):
    roles = engine.propose_roles(actg)
    assert set(roles.pop("covariates")) == {*actg_reference["covariates"], "preanti", "strat"}
    arms = {"id": "pidnum", "arm": "arms", "treated": ["1"], "control": ["0"]}
    assert roles == {**arms, "outcome": "cens", "time": "days", "event": "1"}


def test_cnsr_zero_is_proposed_as_the_event(table):
    table = table.rename(columns={"status": "CNSR", "days": "AVAL", "arm": "TRT01P"})
    roles = engine.propose_roles(table)
    assert [roles[name] for name in ("outcome", "event", "time")] == ["CNSR", "0", "AVAL"]
    assert (roles["treated"], roles["control"]) == (["drug"], ["placebo"])
