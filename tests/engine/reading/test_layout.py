"""Headers, totals, footnotes and merged cells are recognised, and no patient is taken for one."""

import io
import tracemalloc
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from engine.core.errors import InputError
from engine.reading.files import parse_files
from engine.reading.source import UnsettledError

RANDOM = np.random.default_rng(3)
TRIAL = pd.DataFrame(
    {
        "code": [f"S-{n}" for n in range(40)],
        "given": ["N", "Y"] * 20,
        "years": RANDOM.integers(30, 80, 40),
        "sex": RANDOM.choice(["F", "M"], 40),
        "pain": RANDOM.normal(50, 9, 40).round(1),
    }
)
NAMES = [a + b for a in ("Al", "Bo", "Cy", "Di", "Ed") for b in "abcdefgh"]
TABLES = {
    "numbered": TRIAL,
    "running": TRIAL.assign(code=range(1, 41)),
    "named": TRIAL.assign(code=NAMES),
    "arm first": TRIAL.iloc[:, 1:],
    "coded": TRIAL.assign(code=range(1, 41), given=[0, 1] * 20, sex=[1, 1, 2, 2] * 10),
    "text": TRIAL.assign(code=NAMES)[["code", "given", "sex"]],
}


def lines(table):
    return table.to_csv(index=False).splitlines()


def read(rows, **options):
    return parse_files([("t.csv", "\n".join(rows).encode())], **options)


def said(table):
    return " ".join(table.attrs["notes"] + table.attrs["warnings"])


def sheet(rows, merges=(), cells=()):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        page = book.add_worksheet()
        for area in merges:
            page.merge_range(area, "")
        for number, row in enumerate(rows):
            page.write_row(number, 0, row)
        for place in cells:
            page.write(place, "checked")
    return [("t.xlsx", buffer.getvalue())]


@pytest.mark.parametrize(
    ("kind", "patient"),
    [
        ("arm first", "N,61,F,44.5"),
        ("arm first", "N,,,"),
        ("arm first", "Other,61,F,44.5"),
        ("arm first", "Y,unknown,F,not done"),
        ("numbered", "S-77,,,,"),
        ("numbered", "S-77,,refused,,ND"),
        ("numbered", "Total,Y,61,F,44.5"),
        ("numbered", "X9,,61,,"),
        ("numbered", ",Y,61,F,44.5"),
        ("running", "41,,,,"),
        ("running", "41b,Y,,,"),
        ("named", "Max,Y,61,M,44.5"),
        ("named", "Mean,Y,,,"),
        ("named", "Zoe,,,,"),
        ("named", "Zoe Ann,N,unknown,F,lost"),
        ("coded", "N,1,61,2,44.5"),
        ("text", "Min,N,F"),
        ("text", "Zoe,,"),
    ],
)
def test_a_patient_is_kept_at_either_end(kind, patient):
    head, *rows = lines(TABLES[kind])
    for table in (read([head, *rows, patient]), read([head, patient, *rows])):
        assert table.shape == (41, head.count(",") + 1)
        assert list(table) == head.split(",")


def test_a_row_in_doubt_is_kept_and_named():
    rows = lines(TRIAL)
    assert "Line 42, which starts 'Total', is unlike" in said(read([*rows, "Total,Y,61,F,44.5"]))
    middle = read([*rows[:20], "Subtotal,,999,,999", *rows[20:]])
    assert len(middle) == 41
    assert "start with 'Subtotal', and were kept" in said(middle)
    assert not said(read([*lines(TABLES["arm first"]), "N,61,F,44.5"]))


@pytest.mark.parametrize("kind", ["numbered", "running", "named", "arm first", "coded"])
@pytest.mark.parametrize(
    "labels",
    [
        {"Mean": "mean", "Std. dev.": "std", "Min": "min", "Max": "max", "N": "count"},
        {"Mittelwert": "mean", "Streuung": "std"},
        {"合计": "sum"},
        {"N": "count"},
        {"": "sum"},
    ],
)
def test_summaries_are_skipped_in_any_language(kind, labels):
    table = TABLES[kind]
    summary = table[["years", "pain"]].agg(list(labels.values())).round(2)
    summary = summary.reindex(columns=table.columns).assign(**{table.columns[0]: list(labels)})
    found = read(lines(table) + lines(summary)[1:])
    pd.testing.assert_frame_equal(found, read(lines(table)))
    assert f"{len(labels)} row(s) of footnotes or totals" in said(found)


@pytest.mark.parametrize("kind", TABLES)
@pytest.mark.parametrize("note", ["* at screening", "Source: site files", "All data as of 3 May"])
def test_footnotes_are_skipped(kind, note):
    rows = lines(TABLES[kind])
    assert len(read([*rows, note])) == len(read([*rows, note + "," * rows[0].count(",")])) == 40


@pytest.mark.parametrize("kind", TABLES)
def test_the_first_patient_is_no_header(kind):
    with pytest.raises(UnsettledError, match=r"Line 1 .* holds values"):
        read(lines(TABLES[kind])[1:])


@pytest.mark.parametrize("units", [",,years,,mm", ",,(years),,", "Code,Given?,Age,Sex,Pain in mm"])
def test_a_row_of_units_or_labels_is_no_patient(units):
    head, *rows = lines(TRIAL)
    found = read([head, units, *rows])
    assert found["years"].tolist() == TRIAL["years"].tolist()
    assert "Line 2 holds labels or units" in said(found)


@pytest.mark.parametrize(
    ("upper", "lower", "names"),
    [
        ("id,arm,Pain,,Sleep,", ",,Day 0,Day 7,Day 0,Day 7", None),
        ("id,arm,Pain,Pain,Sleep,Sleep", ",,Day 0,Day 7,Day 0,Day 7", None),
        ("id,arm,Pain,,Sleep,", "id,arm,Day 0,Day 7,Day 0,Day 7", None),
        (",,Pain,,Sleep,", "id,arm,Day 0,Day 7,Day 0,Day 7", None),
        ("id,arm,Pain,,Sleep,", ",,0,7,0,7", "id,arm,Pain 0,Pain 7,Sleep 0,Sleep 7"),
        ("id,arm,Pain,,,", ",,a,b,c,d", "id,arm,Pain a,Pain b,Pain c,Pain d"),
        ("id,arm,Pain,,,", ",,1,2,3,4", "id,arm,Pain 1,Pain 2,Pain 3,Pain 4"),
        ("id,arm,Pain,,age,kg", ",,a,b,(years),", "id,arm,Pain a,Pain b,age,kg"),
        (",,Pain,,Sleep,", "id,arm,p0,p7,s0,s7", "id,arm,p0,p7,s0,s7"),
    ],
)
def test_a_header_of_two_rows(upper, lower, names):
    names = names or "id,arm,Pain Day 0,Pain Day 7,Sleep Day 0,Sleep Day 7"
    rows = [upper, lower, *(f"P{n},{'AB'[n % 2]},{n},{n + 1},{n + 2},{n + 3}" for n in range(20))]
    for table in (read(rows), read(["Study 7,,,,,", *rows])):
        assert list(table) == names.split(",")
        assert table.iloc[:, 3].tolist() == list(range(1, 21))
    assert list(parse_files(sheet([row.split(",") for row in rows]))) == names.split(",")


def test_a_column_without_a_title_makes_no_second_header():
    table = read(
        ["id,arm,note,", "P1,A,late,call", *(f"P{n},{'AB'[n % 2]},," for n in range(2, 9))]
    )
    assert table.shape == (8, 4)


def test_merged_cells_hold_for_their_rows_and_other_gaps_stay():
    rows = [["Trial 7"], ["id", "town", "pain"], ["", "", ""]]
    rows += [[n, {0: "Oslo", 5: "Rome"}.get(n, ""), n + 0.5] for n in range(10)]
    rows[6] = []
    table = parse_files(sheet(rows, ["A1:C1", "A2:A3", "B2:B3", "C2:C3", "B4:B8", "B9:B11"]))
    assert table["id"].tolist() == [0, 1, 2, 4, 5, 6, 7, 8, 9]
    assert table["town"].fillna("").tolist() == ["Oslo"] * 4 + ["Rome"] * 3 + [""] * 2
    assert "merged downwards" in said(table)


def test_an_opendocument_sheet_is_read_although_its_merged_cells_are_unknown():
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    rows = ("".join(map(cell.format, line.split(","))) for line in lines(TRIAL))
    content = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="Trial">{content}</table:table>')
    pd.testing.assert_frame_equal(parse_files([("t.ods", buffer.getvalue())]), read(lines(TRIAL)))


@pytest.mark.parametrize("place", ["ALL99001", "XFD1048576", "B1000000", "XFD3"])
def test_a_far_cell_is_named_before_the_memory_is_spent(place):
    files = sheet([list(TRIAL), *TRIAL.to_numpy().tolist()], cells=[place])
    tracemalloc.start()
    with pytest.raises(InputError, match=f"the cell {place} of sheet 1 lies far outside"):
        parse_files(files)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_a_stray_cell_nearby_is_no_patient():
    table = parse_files(sheet([list(TRIAL), *TRIAL.to_numpy().tolist()], cells=["Z500"]))
    assert table.shape == TRIAL.shape
    assert "From line 500 on" in said(table)
