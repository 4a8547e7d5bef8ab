"""A date is a date and a duration a number, whatever format shows it."""

import io
from datetime import date, datetime, time, timedelta

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
import xlsxwriter

from engine.reading.files import parse_files
from engine.table.columns import column_kind
from tests.engine.reading.writers import saved

MOMENT = datetime(2021, 7, 1, 13, 30, 5)
DAY, STAMP = "2021-07-01", "2021-07-01 13:30:05"
SINCE_1960, SINCE_1582 = MOMENT - datetime(1960, 1, 1), MOMENT - datetime(1582, 10, 14)
# For each writer: display formats, a stored number, and what it stands for.
FORMATS = {
    "xport": [
        (
            "DATE9. DATE11. YYMMDD10. DDMMYYP10. MMDDYYS8. E8601DA10. IS8601DA. MONYY7. WORDDATE. "
            "WEEKDATX. JULIAN7. YYQ6. YYMON. NLDATE20. EURDFDE9. YEAR4.",
            SINCE_1960.days,
            DAY,
        ),
        (
            "DATETIME20. DATEAMPM. E8601DT19. B8601DZ. E8601DN. DTDATE9. NLDATM. MDYAMPM.",
            SINCE_1960.total_seconds(),
            STAMP,
        ),
        ("TIME8. TIME12.2 HHMM. MMSS. HOUR. TOD. E8601TM. TIMEAMPM.", 200_000, 200_000),
        ("BEST12. COMMA8. PERCENT8. DAYSF.", 22_000, 22_000),
    ],
    "dta": [
        ("%td %d %tdDD/NN/CCYY %-tdMon_dd,_CCYY %dCY-N-D", SINCE_1960.days, DAY),
        ("%tc %tC %tcDDmonCCYY_HH:MM", SINCE_1960.total_seconds() * 1000, STAMP),
        ("%tw", 61 * 52 + 1, "2021-01-08"),
        ("%tm %tmCCYY-NN", 61 * 12 + 6, DAY),
        ("%tq", 61 * 4 + 2, DAY),
        ("%th", 61 * 2 + 1, DAY),
        ("%tcHH:MM:SS %tchh:MM_am", 5_400_000, 5400),
        ("%ty %tg %9.0g", 2021, 2021),
    ],
    "sav": [
        (
            "DATE11 ADATE10 EDATE10 JDATE7 SDATE10 QYR8 MOYR8 WKYR10",
            SINCE_1582.days * 86400,
            DAY,
        ),
        ("DATETIME20 YMDHMS19", SINCE_1582.total_seconds(), STAMP),
        ("TIME8 TIME11.2 DTIME11 MTIME8", 200_000, 200_000),
        ("F8.2 WKDAY9 MONTH9", 3, 3),
    ],
}


def written(kind, columns, formats):
    write, frame = getattr(pyreadstat, f"write_{kind}"), pd.DataFrame(columns, dtype=float)
    return parse_files([(f"t.{kind}", saved(lambda p: write(frame, p, variable_format=formats)))])


@pytest.mark.parametrize("kind", FORMATS)
def test_display_formats(kind):
    cases = [(form, *rest) for forms, *rest in FORMATS[kind] for form in forms.split()]
    columns = {f"v{n}": [stored, None, stored] for n, (_, stored, _) in enumerate(cases)}
    table = written(kind, columns, {f"v{n}": case[0] for n, case in enumerate(cases)})
    found = {case[0]: value for case, value in zip(cases, table.iloc[0], strict=True)}
    assert found == {form: meaning for form, _, meaning in cases}
    assert table.iloc[1].isna().all()
    assert ": seconds'" in table.attrs["notes"][0]


@pytest.mark.parametrize(("kind", "form"), [("xport", "DATE9."), ("dta", "%td"), ("sav", "DATE11")])
def test_an_impossible_date_spoils_only_its_cell(kind, form):
    table = written(kind, {"x": [1, 2, 3, 4], "seen": [0, 9e14, 172_800, -1e30]}, {"seen": form})
    assert table["seen"].isna().tolist() == [False, True, False, True]
    assert column_kind("seen", table["seen"]) == "date"
    assert "'seen' has 2 impossible date(s)" in table.attrs["warnings"][0]


def test_parquet():
    cases = [
        (pa.date32(), date(2021, 7, 1), DAY),
        (pa.date64(), date(2021, 7, 1), DAY),
        *((pa.timestamp(unit), MOMENT, STAMP) for unit in ("s", "ms", "us", "ns")),
        (pa.timestamp("us", "+02:00"), MOMENT, "2021-07-01 15:30:05"),
        (pa.time32("s"), time(1, 30), 5400),
        (pa.time64("us"), time(1, 30), 5400),
        (pa.duration("ns"), timedelta(hours=30), 108_000),
        (pa.duration("s"), timedelta(days=30), 30),
    ]
    columns = {f"v{n}": pa.array([value, None], kind) for n, (kind, value, _) in enumerate(cases)}
    pq.write_table(pa.table(columns), buffer := io.BytesIO())
    table = parse_files([("t.parquet", buffer.getvalue())])
    assert table.iloc[0].tolist() == [meaning for *_, meaning in cases]
    assert table.iloc[1].isna().all()
    assert "'v9: seconds', 'v10: days'" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    "form", ["%Y/%m/%d", "%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%d-%m-%Y %H:%M", "%d%b%Y:%H:%M"]
)
def test_written_dates_are_dates(form):
    texts = pd.Series(pd.date_range("2021-01-05", periods=12, freq="30D").strftime(form))
    assert column_kind("x", texts) == "date"


def test_a_duration_in_a_workbook():
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        sheet, hours = book.add_worksheet(), book.add_format({"num_format": "[h]:mm"})
        sheet.write_column(0, 0, ["id", *range(12)])
        sheet.write(0, 1, "stay")
        sheet.write_column(1, 1, [n / 4 for n in range(12)], hours)
    table = parse_files([("t.xlsx", buffer.getvalue())])
    assert table["stay"].tolist() == [n * 6 * 3600 for n in range(12)]
