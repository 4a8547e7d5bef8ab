"""Numbers that are written with limits, percent signs, units or either decimal sign."""

import pandas as pd
import pytest

from engine.reading.files import parse_files
from engine.reading.source import UnsettledError, with_reading
from tests.engine.reading.writers import text, workbook

WHOLE = list(range(51, 71))
FRACTIONS = [n / 100 for n in WHOLE]


@pytest.fixture(params=["csv", "xlsx"])
def read(request):
    """The values of one column, the notes and the warnings."""

    def reader(values, **options):
        frame = pd.DataFrame({"id": range(len(values)), "v": pd.Series(values, dtype=object)})
        content = text(frame).encode() if request.param == "csv" else workbook({"A": frame})
        table = parse_files([(f"t.{request.param}", content)], **options)
        return table["v"].tolist(), " ".join(table.attrs["notes"]), table.attrs["warnings"]

    return reader


@pytest.mark.parametrize("choice", ["limit", "half", "missing"])
@pytest.mark.parametrize(
    "levels", [["<70", "≥70"], ["<1%", "1-49%", ">=50%"], ["0", "1", "2", "3", ">3"], ["<5", "5"]]
)
def test_a_detection_limit_leaves_levels_alone(read, levels, choice):
    assert read(levels * 6, detection_limit=choice)[0] == levels * 6


def test_a_detection_limit_with_a_unit(read):
    values = ["<2 mg/L", *(f"{n} mg/L" for n in WHOLE)]
    assert read(values, detection_limit="half")[0] == [1, *WHOLE]


def test_percentages_and_fractions_get_one_scale(read):
    found, _, warnings = read(["54%", "7.5 %", *FRACTIONS, 0.07])
    assert found == [54, 7.5, *WHOLE, 7]
    assert "0.7 is 70 %" in warnings[0]
    assert read([0.54, *(f"{n}%" for n in WHOLE)])[0] == [54, *WHOLE]
    assert read(["54%", *WHOLE])[0] == [54, *WHOLE]
    assert read(FRACTIONS)[0] == FRACTIONS
    found, _, warnings = read(["1%", 0.01, 0.02, *FRACTIONS])
    assert found[0] == "1%"
    assert "may differ in scale" in warnings[0]


@pytest.mark.parametrize(
    "others", [[0.9, 1.2, 1.31, 0.75, 2.5], [0.989, 1.099, 1.404, 1.2, 2.001, 0.7, 0.8]]
)
def test_a_decimal_comma_among_points(read, others):
    found, _, (advice,) = read([*others, "1,125"])
    assert found == [*others, 1.125]
    assert read([*others, "1,125"], **with_reading({}, advice.remedies[0].reading))[0][-1] == 1125
    assert read([*others, "1,5"])[0] == [*others, 1.5]


def test_thousands_stay_thousands_and_a_doubt_is_asked(read):
    assert read([1.5, 20.25, 310.5, 640, 980.5, "1,125"], decimal="point")[0][-1] == 1125
    values = [1.5, 2.25, 31.5, 64, 98.5, "5,400"]
    with pytest.raises(UnsettledError, match="5,400 could be") as error:
        read(values)
    assert [read(values, **one.reading)[0][-1] for one in error.value.remedies] == [5400, 5.4]


@pytest.mark.parametrize(
    ("form", "unit"),
    [
        ("{} kg", "kg"),
        ("{}cm", "cm"),
        ("{},0 µmol/L", "µmol/L"),
        ("{} mL/min/1.73 m2", "mL/min/1.73 m2"),
        ("{} kg/m²", "kg/m²"),
        ("{} °C", "°C"),
        ("{}歳", "歳"),
        ("{} x10^9/L", "x10^9/L"),
        ("${}", "$"),
    ],
)
def test_a_unit_in_every_cell(read, form, unit):
    found, notes, warnings = read([form.format(n) for n in WHOLE])
    assert (found, warnings) == (WHOLE, [])
    assert f"'v: {unit}'" in notes


def test_units_are_never_merged(read):
    years = [f"{n} years" for n in range(2, 20)]
    assert read(["1 Year", *years])[0] == list(range(1, 20))
    assert read(["99 years", "?", *years], missing="v=99,?")[0][2:] == list(range(2, 20))
    for odd, cause in (("6 months", "mixes the units"), (400, "may differ in scale")):
        found, _, warnings = read([odd, *years])
        assert found == [str(odd), *years]
        assert cause in warnings[0]
    assert "only some cells have the unit" in read([7, *years])[2][0]


@pytest.mark.parametrize(
    "values",
    [
        ["10 mg", "20 mg", "40 mg"] * 4,
        [f"{n}A" for n in WHOLE],
        [f"{n:04}xy" for n in WHOLE],
        [f"{n - 50}JAN2020" for n in WHOLE],
        [f"{n - 50} Mai 2020" for n in WHOLE],
        [f"{n}th" for n in WHOLE],
    ],
)
def test_doses_codes_and_dates_stay_text(read, values):
    found, _, warnings = read(values)
    assert (found, warnings) == (values, [])
