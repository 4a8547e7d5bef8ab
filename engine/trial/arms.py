"""Which rows are in the treated arm and which in the control arm."""

import numpy as np
import pandas as pd

from engine.core.errors import InputError, listing
from engine.options import ArmComparison
from engine.plan import Plan
from engine.table.table import Table
from engine.table.values import as_text, equals, value_counts


def resolve_arms(table: Table, column: pd.Series, plan: Plan) -> ArmComparison:
    """The treated and the control values as the column spells them. Of two, one may be implied."""
    present = [as_text(value) for value in sorted(column.array.dropna().unique().tolist())]
    if len(present) < 2:
        arms = f"only one arm, {listing(present)}" if present else "no values"
        raise InputError(
            f"The arm column '{plan.design.arm}' holds {arms}. A comparison needs two arms: choose "
            "another column" + (" or widen the row filter." if plan.endpoint.where else " or file.")
        )
    treated = _spell(table, column, plan.comparison.treated, "treated", plan.design.arm)
    control = _spell(table, column, plan.comparison.control, "control", plan.design.arm)
    if len(present) == 2 and (treated or control):
        treated = treated or tuple(value for value in present if value not in control)
        control = control or tuple(value for value in present if value not in treated)
    if not treated or not control:
        raise InputError(
            f"The two sides of the comparison are not both set. Choose `treated` and `control` "
            f"from the values of '{plan.design.arm}': {listing(present)}."
        )
    if both := [value for value in treated if value in control]:
        raise InputError(f"{listing(both)} is both treated and control. Remove it from one side.")
    return ArmComparison(treated=treated, control=control)


def _spell(
    table: Table, column: pd.Series, given: tuple[str, ...], side: str, name: str
) -> tuple[str, ...]:
    found: list[str] = []
    for value in table.values(name, given):
        matches = column.array[equals(column, value)].unique().tolist()
        if len(matches) == 0:
            raise InputError(
                f"No patient has the {side} value '{value}' in '{name}'. "
                f"Choose from {listing(value_counts(column))}."
            )
        found.extend(sorted(as_text(match) for match in matches))
    return tuple(dict.fromkeys(found))


def rows_in(column: pd.Series, values: tuple[str, ...]) -> np.ndarray:
    """Where the column holds any of the values."""
    return np.logical_or.reduce([equals(column, value) for value in values])
