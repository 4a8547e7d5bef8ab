"""The row filter as the form holds it: ADaM's parameter, visit and population, and free text."""

import contextlib
from collections.abc import Mapping
from typing import Any

from engine import InputError
from engine.table import adam
from engine.table.expressions import EVERYONE, columns_in, conjunction, conjuncts, select
from engine.table.identifiers import patient_numbers
from engine.table.table import Table
from subfunnel import wording

# Each control, and what `engine.table.adam` calls its part of the filter.
RECORDS = {"parameter": "parameter", "one_visit": "visit", "population": "population"}


def offered(table: Table) -> dict[str, dict[str, str]]:
    """For each control, the conditions that it can hold, with their labels."""
    choices = adam.choices(table)
    return {
        name: {own.condition: wording.labelled(own.code, own.description) for own in choices[part]}
        for name, part in RECORDS.items()
    }


def row_filter(values: Mapping[str, Any]) -> str | None:
    """The option `where` that the controls spell together."""
    return conjunction(*(values[name] for name in RECORDS), values["where"])


def control_values(table: Table, where: str | None) -> dict[str, Any]:
    """The values of the controls that stand for this filter."""
    parts, rest = adam.decompose(table, where)
    return {"where": rest, **{name: parts[part] for name, part in RECORDS.items()}}


def record_conditions(table: Table, values: Mapping[str, Any]) -> str | None:
    """The part of the filter that chooses among a patient's rows, and not among patients."""
    if not (where := conjunction(values["parameter"], values["where"])):
        return None
    patients = patient_numbers(table, values["id"])

    def varies(name: str) -> bool:
        return bool(table.column(name).groupby(patients).nunique().max() > 1)

    return conjunction(*(c for c in conjuncts(where) if any(map(varies, columns_in(table, [c])))))


def follow_endpoint(
    table: Table, values: Mapping[str, Any], last: str | None
) -> tuple[str | None, bool]:
    """The conditions that choose the endpoint, and whether they share no row with the `last`.

    A filter that is wider or unfinished is on its way to another, so the last conditions stay.
    """
    with contextlib.suppress(InputError):
        conditions = record_conditions(table, values)
        old, new = select(table, last or EVERYONE), select(table, conditions or EVERYONE)
        has_moved = not (old & new).any()
        if new.any() and (has_moved or old[new].all()):
            return conditions, has_moved
    return last, False


def keeps_one_visit(table: Table, values: Mapping[str, Any]) -> bool:
    """Whether the filter leaves a single value of the column that is chosen as `visit`."""
    with contextlib.suppress(InputError):  # the counts beside the form say what is wrong with it
        rows = select(table, row_filter(values) or EVERYONE)
        return bool(values["visit"] and table.column(values["visit"])[rows].nunique() == 1)
    return False


def with_all_visits(table: Table, values: Mapping[str, Any]) -> dict[str, Any]:
    """The values without the controls that do nothing but choose among the visits."""
    with contextlib.suppress(InputError):
        if values["where"] and {*columns_in(table, [values["where"]])} == {values["visit"]}:
            values = {**values, "where": ""}
    return {**values, "one_visit": None}
