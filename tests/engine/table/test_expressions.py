import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine import InputError
from engine.table.expressions import quote, select
from engine.table.table import Table

TABLE = Table(
    pd.DataFrame(
        {
            "age": [30, 40, 50, np.nan],
            "flag": ["Y", "N", " Y", None],
            "dose group": ["<10 mg", "10 mg", "10 mg", "a&b"],
        }
    )
)


@pytest.mark.parametrize(
    ("expression", "rows"),
    [
        ("all", [0, 1, 2, 3]),
        ("age>40", [2]),
        ("age >= 40.0", [1, 2]),
        ("age≤40", [0, 1]),
        ("age!=40", [0, 2]),
        ("flag=y", [0, 2]),
        ("!(age>30 & flag=Y)", [0, 1, 3]),
        ('flag=""', [3]),
        ("flag=N | age<35 & flag=Y", [0, 1]),
        ("(flag=N | age<35) & flag=Y", [0]),
        ("dose group = 10 mg", [1, 2]),
        ("""'dose group'="<10 mg" | dose group='a&b'""", [0, 3]),
    ],
)
def test_selects(expression, rows):
    assert np.flatnonzero(select(TABLE, expression)).tolist() == rows


@pytest.mark.parametrize(
    ("expression", "message"),
    [
        ("age", "comparison is missing"),
        ("age>", "value after age> is missing"),
        ("age>1 &", "column name is missing"),
        ("(age>1", "bracket is not closed"),
        ("age>1)", "out of place"),
        ("!age>1", "bracket is missing"),
        ("age>1 and flag=Y", "out of place"),
        ('flag="Y', "cannot be read"),
        ("(" * 50 + "age>1" + ")" * 50, "too many brackets"),
        ("agee>1", "Did you mean 'age'"),
        ("flag=Maybe", "No row has the value 'Maybe'"),
        ("flag>1", "holds text"),
        ("age>old", "not a number"),
        ("print('x')", "not valid"),
    ],
)
def test_refuses(expression, message):
    with pytest.raises(InputError, match=message):
        select(TABLE, expression)


NAME = 'dose "a" & (b)'
RANDOM = pd.DataFrame({"x": [1, 2, np.nan] * 3, NAME: ["it's"] * 3 + ["a|b=c"] * 3 + [None] * 3})
SIGNS = {"=": "eq", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
# An expression, and the rows that pandas selects.
COMPARISONS = st.builds(
    lambda sign, n: (f"x {sign}{n}", getattr(RANDOM["x"], SIGNS[sign])(n)),
    st.sampled_from(list(SIGNS)),
    st.integers(0, 3),
) | st.sampled_from(["it's", "a|b=c"]).map(
    lambda v: (f"{quote(NAME)}={quote(v)}", RANDOM[NAME] == v)
)
EXPRESSIONS = st.recursive(
    COMPARISONS,
    lambda inner: (
        inner.map(lambda a: (f"!({a[0]})", ~a[1]))
        | st.builds(
            lambda a, b, c: (f"({a[0]}) | ({b[0]})&({c[0]})", a[1] | (b[1] & c[1])),
            inner,
            inner,
            inner,
        )
    ),
    max_leaves=8,
)


@settings(derandomize=True, database=None, deadline=None)
@given(EXPRESSIONS)
def test_any_expression_selects_what_pandas_does(case):
    assert select(Table(RANDOM), case[0]).tolist() == case[1].tolist()


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(st.lists(st.sampled_from([*"x1=<>!&|() \"'.-", "x>1", "all"]), max_size=12).map("".join))
def test_any_text_gives_rows_or_a_message(expression):
    try:
        found = select(Table(RANDOM), expression).shape
    except InputError as error:
        found = str(error)
    assert found == (9,) or found.endswith((".", "?"))
