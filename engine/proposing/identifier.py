"""Propose the column that identifies patients."""

import pandas as pd

from engine.proposing import vocabulary as say
from engine.proposing.association import is_function_of
from engine.proposing.column import Column
from engine.proposing.evidence import Evidence
from engine.proposing.proposal import Sketch
from engine.proposing.visits import MOST_RECORDS, speaks_of_time
from engine.table import identifiers
from engine.table.table import Table
from engine.trial.numbering import demographics, numbered_within


def propose_identifier(table: Table, draft: Sketch) -> None:
    """Settle `id`: by a usual name, as a unique number, or by having each visit once."""
    if found := identifiers.find_identifier(table):
        patients = identifiers.patient_numbers(table, found)
        within = numbered_within(table, patients, demographics(table))
        names = (within, *identifiers.identifier_columns(table, found)) if within else found
        evidence = {"it is named like an identifier": 4, f"it restarts by '{within}'": bool(within)}
        return draft.decide("id", {names: evidence})
    columns = [Column(table, *named) for named in list(table.columns().items())[:100]]
    many = [c for c in columns if c.coded and c.distinct >= 20 and not (c.missing or c.fixed)]
    readings = {column.name: _evidence(column, columns) for column in many if not column.date}
    return draft.decide("id", readings, "Without an identifier, each row counts as a patient.")


def _evidence(column: Column, columns: list[Column]) -> Evidence:
    table = column.table
    if column.distinct == table.rows:
        named = column.says(say.IDENTIFIER) and not column.says(say.ROW)
        serial = named or identifiers.looks_like_identifier(column.name, column.values)
        return {"it differs in every row": serial, "it is named like an identifier": 3 * named}
    visits = [
        c for c in columns if 1 < c.distinct <= MOST_RECORDS and speaks_of_time(table, c.name)
    ]
    visits = [visit for visit in visits if visit.distinct * column.distinct < 2 * table.rows]
    once = any(len(pd.unique(column.codes * v.distinct + v.codes)) == table.rows for v in visits)
    steady = [other for other in columns if other is not column and is_function_of(other, column)]
    traits = [other for other in columns if other.demographic and other.distinct > 1]
    # A stratum that is made from age and sex would settle those two, and nothing else.
    agree = bool(traits) and {*traits} < {*steady}
    grouped = table.rows / MOST_RECORDS <= column.distinct < table.rows / 1.5
    return {"its rows differ in the visit or agree in traits": 4 * grouped * (once or agree)}
