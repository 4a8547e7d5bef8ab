"""Tables with several rows for a patient: complete the rows, and make sure that one is analysed."""

import numpy as np
import pandas as pd

from engine.core.errors import InputError, Remedy, listing
from engine.plan import Plan
from engine.table import adam
from engine.table.expressions import EVERYONE, conjunction, quote
from engine.table.flow import Flow
from engine.table.identifiers import NO_IDENTIFIER, identifier_columns, patient_name
from engine.table.table import Table
from engine.table.values import as_text, without_missing_words
from engine.trial.numbering import demographics
from engine.trial.occurrences import event_as_filter, lists_events

_RECORD_KEYS = ("PARAMCD", "AVISIT", "ANL01FL")
_MOST_REMEDIES = 6


def with_baseline_carried(table: Table, patients: np.ndarray, plan: Plan) -> Table:
    """The table with a patient's baseline fields in all of their rows, as REDCap's exports lack.

    Those are the arm, the strata, the baseline variables, and any column that is filled only
    beside the arm. A column is left as it is if a patient has two values in it.
    """
    if patients.max() + 1 == table.rows:
        return table
    design = plan.design
    names = [design.arm, *design.strata, *plan.variables.covariates, design.cluster or ""]
    columns = {name: table.column(name) for name in names if name in table.names}
    columns[design.arm] = arm = without_missing_words(table.column(design.arm))
    armless = arm.isna() & arm.notna().groupby(patients).transform("any")
    if armless.any():
        rows = armless.to_numpy()
        columns = {
            name: column
            for name, column in table.columns().items()
            if table.blank(name)[rows].all() and column.nunique() > 1
        } | columns
        # In those rows a flag is empty because nobody asked, and that does not mean no.
        columns = {name: own.mask(rows & table.blank(name)) for name, own in columns.items()}
    return table.replacing(
        {
            name: column.groupby(patients).transform("first").astype(column.dtype)
            for name, column in columns.items()
            if name not in plan.endpoint.columns()
            and column.hasnans
            and column.groupby(patients).nunique().max() == 1
        }
    )


def check_single_rows(table: Table, flow: Flow, plan: Plan) -> list[str]:
    """Refuse patients who have several of the kept rows, and warn where that is in doubt."""
    if plan.design.id is None:
        return _copied_rows_warning(table, flow.kept)
    if not flow.repeats(flow.kept):
        return []
    identifier = listing(identifier_columns(table, plan.design.id))
    ids = pd.Series(flow.patients)[flow.kept]
    repeated = ids[ids.duplicated()].drop_duplicates().index
    examples = listing(patient_name(table, plan.design.id, row) for row in repeated[:3])
    examples += f" and {len(repeated) - 3:,} more" * (len(repeated) > 3)
    if _only_numbers_clash(table, ids, plan):
        return [
            f"{examples} occurs more than once in {identifier}, with different baseline data. "
            "Those rows are analysed as different patients; if they are one patient, keep one row."
        ]
    cause = (
        f"Patients are repeated: {len(repeated):,} value(s) of {identifier} have several rows "
        f"({examples})."
    )
    names = [] if adam.has_occurrences(table) else _record_keys(table, ids)
    if not names and lists_events(table, flow.patients):
        raise _refusal_of_events(cause, plan)
    records = pd.DataFrame({name: table.column(name)[ids.index] for name in names})
    records = records.dropna().drop_duplicates()
    filters = [
        " & ".join(f"{quote(name)}={quote(as_text(record[name]))}" for name in names)
        for record in records.to_dict("records")
    ]
    advice = "Keep one row per patient"
    if filters:
        differences = " and ".join(
            f"'{name}' ({listing(map(as_text, records[name].unique()))})" for name in names
        )
        advice = (
            f"Their rows differ in {differences}. Keep one row per patient with `where`, such as "
            f"{filters[-1]}"
        )
    raise InputError(
        f"{cause} {advice}. If {identifier} does not identify patients, set `id` to the column "
        f"that does, or to '{NO_IDENTIFIER}'.",
        *(
            Remedy(f"Keep {text}", {"where": conjunction(plan.endpoint.where, text)})
            for text in filters[-_MOST_REMEDIES:]
        ),
    )


def _refusal_of_events(cause: str, plan: Plan) -> InputError:
    """To keep one row of a list of events would lose the patients who had none."""
    endpoint = plan.endpoint
    occurs = event_as_filter(endpoint) if endpoint.events and not endpoint.time else EVERYONE
    change = dict.fromkeys(["outcome", "event", "time", "kind", "measure"]) | {"occurs": occurs}
    return InputError(
        f"{cause} The rows look like records of events. To compare the patients who have at least "
        f"one, give `occurs`, such as {occurs}, in place of the outcome. Otherwise keep one row "
        "per patient with `where`.",
        Remedy("Compare the patients who have such a record", change),
    )


def _record_keys(table: Table, ids: pd.Series) -> list[str]:
    """Up to three columns, such as a visit, that together tell a patient's rows apart."""
    columns = {
        name: own
        for name, column in table.columns().items()
        if 1 < (own := column[ids.index]).nunique() <= 500
        and 2 * own.value_counts().max() >= ids.nunique()
    }
    names: list[str] = []
    keys = ids.to_frame()
    while left := int(keys.duplicated().sum()):
        repeats = {
            name: int(pd.concat([keys, own], axis=1).duplicated().sum())
            for name, own in columns.items()
        }
        helpful = [name for name, count in repeats.items() if count < left]
        if not helpful or len(names) == 3:
            return []
        names.append(
            min(
                helpful,
                key=lambda n: (n.upper() not in _RECORD_KEYS, repeats[n], columns[n].nunique()),
            )
        )
        keys = pd.concat([keys, columns.pop(names[-1])], axis=1)
    return names


def _only_numbers_clash(table: Table, ids: pd.Series, plan: Plan) -> bool:
    """Whether a few patients merely got the same number, as their baseline data show.

    CDISC promises that USUBJID is unique, so a repeat there is never a clash.
    """
    shared = ids[ids.duplicated(keep=False)]
    if str(plan.design.id).upper() == "USUBJID" or len(shared) > len(ids) / 100:
        return False
    names = [*plan.variables.covariates, *demographics(table)]
    baseline = [table.column(name, "baseline variable")[shared.index] for name in names]
    return not pd.concat([shared, *baseline], axis=1).duplicated().any()


def _copied_rows_warning(table: Table, kept: np.ndarray) -> list[str]:
    """Without an identifier: rows that are equal in more detail than chance explains."""
    columns = table.columns()
    if any(column.is_unique for column in columns.values()):
        return []
    frame = pd.DataFrame(columns)[kept]
    copies = int(frame.duplicated().sum())
    if not copies:
        return []
    shares = (values.value_counts(normalize=True, dropna=False) for _, values in frame.items())
    chance = np.prod([(share**2).sum() for share in shares])
    if chance * len(frame) ** 2 / 2 > copies / 1000:
        return []
    return [
        f"{copies:,} row(s) equal another row in every column. If they are repeated patients, "
        "remove them: each copy makes a chance finding look stronger."
    ]
