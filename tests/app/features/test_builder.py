"""Chosen levels become one expression."""

import numpy as np
import pytest

import engine
from app.features.explore import builder
from tests.support import QUICK


def test_levels_of_one_variable_are_alternatives_and_variables_must_all_hold(table):
    table["sex"] = table["sex"].mask(table.index % 5 == 0, "f")
    result = engine.screen(
        table, **{**QUICK, "learners": "none"}, outcome="score", cuts="age=40,60"
    )
    explorer = engine.Explorer(table, result)
    values = {label: value for value, (_, label) in builder._levels(result).items()}
    chosen = [values[label] for label in ("age ≤ 40", "stage = 1", "age > 60", "stage = 3")]
    wanted = ~table["age"].between(41, 60) & (table["stage"] != 2)
    found = explorer.mask(builder._chosen(explorer, chosen))
    assert np.array_equal(found, wanted.to_numpy()[explorer.trial.rows])
    with pytest.raises(engine.InputError, match="cannot tell them apart"):
        builder._chosen(explorer, [values["sex = F"]])
