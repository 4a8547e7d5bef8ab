"""The conventions of CDISC ADaM: parameters, visits, flags and CNSR."""

import re
from dataclasses import dataclass

import numpy as np

from engine.core.errors import Advice, Remedy, listing
from engine.table.expressions import conjunction, has_outer_or, quote
from engine.table.table import Table
from engine.table.values import equals, value_counts

PARAMETER, VISIT, ANALYSIS_FLAG, DERIVATION = "PARAMCD", "AVISIT", "ANL01FL", "DTYPE"
# The populations that hold nearly everyone who was randomised, the most preferred first.
WIDE_POPULATIONS = ("ITTFL", "FASFL", "MITTFL", "RANDFL", "SAFFL", "ENRLFL")
# Whether a patient is in the others depends on what happened after randomisation.
POPULATIONS = (*WIDE_POPULATIONS, "EFFFL", "PPROTFL", "COMPLFL")
# Columns that describe a record, a treatment or the course of the study, and not a patient.
STRUCTURAL = re.compile(
    r"STUDYID|(PARAM|PARCAT|AVAL|AVIS|VISIT|ATPT|ANL\d|SRC|AW|TRT|ACTARM|ARM|CRIT|SHIFT)[A-Z0-9]*"
    r"|[A-Z0-9]*(SEQ|DTF|TMF|DY)|P?CHG\w*|CNSR|CNSDTDSC|EVNTDESC|DTYPE|ABLFL|AGEU|SUBJID|BASETYPE|"
    + "|".join(POPULATIONS),
    re.IGNORECASE,
)
_EVENT_TERM = re.compile(r"(AE|CE|CM|MH)(TERM|DECOD)", re.IGNORECASE)


@dataclass(frozen=True)
class Choice:
    """A parameter, visit or population: its `code`, its description, and the condition for it."""

    code: str
    description: str
    condition: str


def choices(table: Table) -> dict[str, list[Choice]]:
    """The parameters, visits and populations on offer."""

    def described(standard: str, by: str) -> list[Choice]:
        if not (name := table.standard(standard)):
            return []
        column, other = table.column(name), table.column(table.standard(by) or name)
        return [
            Choice(value, str(other[equals(column, value)].iloc[0]), f"{name}={quote(value)}")
            for value in table.ordered(name, list(value_counts(column))[:500])
        ]

    flags = filter(None, map(table.standard, POPULATIONS))
    return {
        "parameter": described(PARAMETER, "PARAM"),
        "visit": described(VISIT, VISIT),
        "population": [
            Choice(name, table.labels.get(name, name), f"{name}=Y")
            for name in flags
            if equals(table.column(name), "Y").any()
        ],
    }


def decompose(table: Table, where: str | None) -> tuple[dict[str, str | None], str]:
    """The conditions for a parameter, a visit and a population that a filter starts with, and
    the rest of it."""
    rest = where or ""
    chosen: dict[str, str | None] = {}
    for kind, offered in choices(table).items():
        chosen[kind] = None
        for condition in (choice.condition for choice in offered):
            if (rest + " & ").startswith(f"{condition} & ") and not has_outer_or(rest):
                chosen[kind], rest = condition, rest[len(condition) + 3 :]
                break
    return chosen, rest


def has_occurrences(table: Table) -> bool:
    """Whether the table holds a list of events, as ADAE does with AETERM, and no parameters."""
    return any(map(_EVENT_TERM.fullmatch, table.names)) and not table.standard(PARAMETER)


def arms_of_patients(table: Table, arm: str) -> list[str]:
    """ADSL's column for a record's planned or actual treatment, if the table has it."""
    own = {"TRTP": "TRT01P", "TRTA": "TRT01A"}.get(arm.upper())
    return [name] if own and (name := table.standard(own)) else []


def is_imputed(table: Table) -> np.ndarray:
    """The records that were carried forward or otherwise made up. An average is observed."""
    if not (name := table.standard(DERIVATION)):
        return np.zeros(table.rows, bool)
    return table.column(name).notna().to_numpy() & ~equals(table.column(name), "AVERAGE")


def censoring_warning(table: Table, rows: np.ndarray, outcome: str) -> list[str]:
    """A warning if the times of a data set such as ADTTE are taken for a measurement."""
    status = table.standard("CNSR")
    if outcome.upper() != "AVAL" or not status or table.blank(status)[rows].all():
        return []
    return [
        f"{outcome} is analysed as a measurement, which ignores censoring. Choose {status} as the "
        f"outcome and {outcome} as the time."
    ]


def imputed(table: Table, rows: np.ndarray, where: str | None) -> tuple[int | None, list[str]]:
    """How many of the analysed values were not observed, if the table has a DTYPE to say so."""
    if not (name := table.standard(DERIVATION)):
        return None, []
    methods = value_counts(table.column(name).iloc[rows])
    if not (count := sum(methods.values())):
        return 0, []
    observed = f'{name}=""'
    text = (
        f"{count:,} of the {len(rows):,} analysed values are imputed or derived ({name} is "
        f"{listing(methods, 3)}), and count as if they were observed. To leave them out, add "
        f"{observed} to `where`."
    )
    remedy = Remedy("Use observed values only", {"where": conjunction(where, observed)})
    return count, [Advice(text, remedy)]


def outcome_labels(table: Table, rows: np.ndarray, with_visit: bool = True) -> dict[str, str]:
    """AVAL, CHG and CNSR mean nothing by themselves: name them after the analysed parameter."""

    def only(name: str) -> str | None:
        own = table.standard(name)
        values = value_counts(table.column(own).iloc[rows]) if own else {}
        return next(iter(values)) if len(values) == 1 else None

    if not (parameter := only("PARAM") or only(PARAMETER)):
        return {}
    measured = ", ".join(filter(None, [parameter, only(VISIT) if with_visit else None]))
    labels = {
        "AVAL": measured,
        "CHG": f"Change in {measured}",
        "PCHG": f"Percent change in {measured}",
    }
    labels |= {"CNSR": parameter, "BASE": f"Baseline {parameter}"}
    return {own: text for name, text in labels.items() if (own := table.standard(name))}
