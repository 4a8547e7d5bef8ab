"""What is ambiguous is reported, and an option settles it. What is unreadable is refused."""

import gzip
import io
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xlsxwriter

import engine
from engine.reading.files import parse_files
from engine.reading.source import UnsettledError
from tests.engine.reading.writers import FORMATS, saved, workbook


def read(*values, name="x", separator=";", **options):
    """A column beside an identifier, and what the reader says."""
    lines = [f"id{separator}{name}", *(f"{i}{separator}{value}" for i, value in enumerate(values))]
    table = parse_files([("t.csv", "\n".join(lines).encode())], **options)
    found = [None if pd.isna(value) else value for value in table[name]]
    return found, " ".join(table.attrs["notes"] + table.attrs["warnings"])


@pytest.mark.parametrize("sign", ",.")
def test_a_thousand_or_a_fraction(sign):
    with pytest.raises(UnsettledError, match=f"1{sign}234 could be.*Set `decimal`"):
        read(f"1{sign}234", "987")
    fraction, thousand = ("comma", "point") if sign == "," else ("point", "comma")
    assert read(f"1{sign}234", "987", decimal=fraction)[0] == [1.234, 987]
    assert read(f"1{sign}234", "987", decimal=thousand)[0] == [1234, 987]
    assert read("1.234", "987", separator=",")[0] == [1.234, 987]


@pytest.mark.parametrize(
    ("choice", "below", "above"), [("limit", 0.5, 9), ("half", 0.25, 9), ("missing", None, None)]
)
def test_detection_limits(choice, below, above):
    values = ["<0,5", "> 9", *(f"{n},5" for n in range(8))]
    assert "set `detection_limit`" in read(*values)[1]
    assert read(*values, detection_limit=choice)[0][:3] == [below, above, 0.5]


def test_na_is_missing_or_a_level():
    assert read("F", "NA", "None")[0] == ["F", None, "None"]
    assert "name the column in `keep_na`" in read("F", "NA")[1]
    assert read("F", "NA", keep_na="x")[0] == ["F", "NA"]
    assert read("EU", "NA")[0] == ["EU", "NA"]
    assert read("North", "NA", name="Region")[0] == ["North", "NA"]
    assert read("EU", "NA", missing="NA")[0] == ["EU", None]
    assert read("-99", "3", "ND", "12%", missing="-99,ND")[0] == [None, 3, None, 12]


def test_capitals_are_merged_but_not_in_genotypes():
    values, said = read(*["Low", "Low", "LOW ", "AA", "Aa", "aa"] * 2)
    assert values[:6] == ["Low", "Low", "Low", "AA", "Aa", "aa"]
    assert "`keep_case`" in said
    assert read(*["Low", "LOW"] * 3, keep_case=True)[0][:2] == ["Low", "LOW"]


def test_another_code_page():
    files = [("t.csv", "id,city\n1,Łódź\n".encode("cp1250"))]
    assert (
        "giving '£ódŸ'. If that is wrong, set `encoding`" in parse_files(files).attrs["warnings"][0]
    )
    assert parse_files(files, encoding="windows-1250")["city"][0] == "Łódź"


def test_headers():
    table = parse_files([("t.csv", b",age,age,z\n1,2,3,4\n5,6,7,8")])
    assert list(table) == ["column 1", "age (1)", "age (2)", "z"]
    assert "2 different columns are named 'age'" in table.attrs["warnings"][0]
    years = [("t.csv", b"id,2020,2021\nA,1,2\nB,3,4")]
    with pytest.raises(UnsettledError, match="set `header_row`"):
        parse_files(years)
    assert parse_files(years, header_row=1)["2021"].tolist() == [2, 4]


def test_a_quoted_cell_may_have_several_lines():
    table = parse_files([("t.csv", b'a,b,c\n1,"well, then\nill",3\n4,x,6')])
    assert table["b"].tolist() == ["well, then\nill", "x"]


def test_a_stored_number_in_a_workbook_is_never_a_thousand():
    content = workbook({"A": pd.DataFrame({"id": [1, 2], "x": [1.234, 5.678], "y": ["1,5", "2"]})})
    assert parse_files([("t.xlsx", content)]).to_numpy().tolist() == [
        [1, 1.234, 1.5],
        [2, 5.678, 2],
    ]


def test_labelled_values_of_a_measurement_and_of_a_scale(table):
    table.loc[:3, "age"] = 999
    labels = {"age": {999: "Unknown"}, "stage": {1: "Mild", 2: "Grave", 3: "Critical"}}
    settings = {"variable_value_labels": labels, "column_labels": {"sex": "Sex at birth"}}
    files = [("t.sav", saved(lambda path: pyreadstat.write_sav(table, path, **settings)))]
    assert "age: 999 is Unknown" in parse_files(files).attrs["warnings"][0]
    found = parse_files(files, missing=999)
    assert found["age"].isna().sum() == 4
    options = {
        "arm": "arm",
        "treated": "drug",
        "outcome": "stage",
        "covariates": "sex",
        "draws": 19,
    }
    result = engine.screen(found, **options, where="stage!=3")
    assert result.overall == engine.screen(table, **options, where="stage!=3").overall
    assert set(result.subgroups["label"]) == {"Sex at birth = F", "Sex at birth = M"}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.csv", b"", "is empty"),
        ("t.csv", b"a,b\n", "no rows of data"),
        ("t.csv", b"a\n1\n2\n", "only one column"),
        ("t.csv", b"a,b\n1,2\n3\n", "Line 3 .* 1 field"),
        ("t.csv", b"id,b,c,d\nP 1,2,3,4\nP 2,2,3,4\nP 3,2", "Line 4 .* 2 field"),
        ("t.csv", b"a,b,c\n1,2,3\n1,2,3\n1,2,3,4\n", "Line 4 .* 4 field"),
        ("t.csv", b'a,b\n1,"2\n3,4\n5,6\n', "Line 2 .* quotation mark"),
        ("t.csv", b'a,b,c\n1,2,3\n1,"2,3\n4,5,6\n7,8",9\n', "Line 3 .* quotation mark"),
        ("t.csv", b"%PDF-1.7\n1 0 obj\n2 0 obj", "no format that can be read"),
        ("t.xls", b"<html><td>a, b</td>\n<td>1, 2</td>", "no format that can be read"),
        ("t.sav", b"\x89PNG\r\n\x1a\n\0\0", "cannot be read as a .sav file"),
        ("t.xpt", b"**COMPRESSED** **COMPRESSED**", "PROC CPORT"),
        ("t.json", b'[{"a": 1}]', "not CDISC Dataset-JSON"),
    ],
)
def test_refused(name, content, message):
    with pytest.raises(engine.InputError, match=message):
        parse_files([(name, content)])


def test_a_mislabelled_file_is_read_by_its_content(table):
    assert len(parse_files([("t.csv", FORMATS["parquet"](table))])) == 300
    assert (
        "not a .xlsx file" in parse_files([("t.xlsx", FORMATS["csv"](table))]).attrs["warnings"][0]
    )


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(("setting", "most"), [("ROWS", 200), ("COLUMNS", 8)])
def test_limits_hold_in_every_format(monkeypatch, table, form, setting, most):
    monkeypatch.setenv(f"SUBFUNNEL_MAX_{setting}", str(most))
    with pytest.raises(engine.InputError, match=f"more than {most} .* SUBFUNNEL_MAX_{setting}"):
        parse_files([(f"t.{form}", FORMATS[form](table))])


def test_what_unpacks_too_large_is_refused_before_the_memory_is_spent(monkeypatch):
    monkeypatch.setenv("SUBFUNNEL_MAX_FILE_MB", "1")
    rows, archive, sparse = b"a,b\n" + b"1,2\n" * 10_000_000, io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as opened:
        opened.writestr("xl/worksheets/sheet1.xml", rows)
    with xlsxwriter.Workbook(sparse) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "id")
        sheet.write("ZZ90000", 1)
    zeros = pd.DataFrame(np.zeros((200_000, 25)), columns=list("abcdefghijklmnopqrstuvwxy"))
    contents = [gzip.compress(rows, 1), archive.getvalue(), sparse.getvalue(), zeros.to_parquet()]
    for content in contents:
        tracemalloc.start()
        with pytest.raises(
            engine.InputError, match=r"larger than 1 MB|ZZ90000 of sheet 1 lies far"
        ):
            parse_files([("t", content)])
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 10e6
