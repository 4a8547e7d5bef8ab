import numpy as np
import pandas as pd
import pytest

from engine import InputError
from engine.data.table import Table
from engine.subgroups.expressions import select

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
        ("flag=Yes", "No row has the value 'Yes'"),
        ("flag>1", "holds text"),
        ("age>old", "not a number"),
        ("print('x')", "not valid"),
    ],
)
def test_refuses(expression, message):
    with pytest.raises(InputError, match=message):
        select(TABLE, expression)
