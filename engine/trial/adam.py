"""The conventions of CDISC ADaM: parameters, visits, flags and CNSR."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from engine.core.errors import Advice, Remedy, listing
from engine.options import TrialOptions
from engine.table.expressions import columns_in, conjunction, has_outer_or, quote, select
from engine.table.table import Table
from engine.table.values import equals, value_counts

Options = TypeVar("Options", bound=TrialOptions)

PARAMETER, VISIT, ANALYSIS_FLAG, DERIVATION = "PARAMCD", "AVISIT", "ANL01FL", "DTYPE"
# Most preferred first.
POPULATIONS = (
    "ITTFL",
    "FASFL",
    "MITTFL",
    "RANDFL",
    "EFFFL",
    "PPROTFL",
    "SAFFL",
    "ENRLFL",
    "COMPLFL",
)
# Columns that describe a record, a treatment or the course of the study, and not a patient.
STRUCTURAL = re.compile(
    r"STUDYID|(PARAM|PARCAT|AVAL|AVIS|VISIT|ATPT|ANL\d|SRC|AW|TRT|ACTARM|ARM|CRIT|SHIFT)[A-Z0-9]*"
    r"|[A-Z0-9]*(SEQ|DTF|TMF|DY)|P?CHG\w*|CNSR|CNSDTDSC|EVNTDESC|DTYPE|ABLFL|AGEU|SUBJID|BASETYPE|"
    + "|".join(POPULATIONS)
)


def choices(table: Table) -> dict[str, dict[str, str]]:
    """The parameters, visits and populations on offer: each value with its description."""

    def described(name: str, by: str) -> dict[str, Any]:
        if name not in table.names:
            return {}
        column, other = table.column(name), table.column(by if by in table.names else name)
        return {
            value: other[equals(column, value)].iloc[0]
            for value in list(value_counts(column))[:500]
        }

    visits = described(VISIT, "AVISITN")
    flags = [
        name
        for name in POPULATIONS
        if name in table.names and equals(table.column(name), "Y").any()
    ]
    return {
        "parameter": {code: str(text) for code, text in described(PARAMETER, "PARAM").items()},
        "visit": {visit: visit for visit in sorted(visits, key=lambda visit: visits[visit])},
        "population": {name: table.labels.get(name, name) for name in flags},
    }


def _term(kind: str, value: str) -> str:
    return (
        f"{value}=Y"
        if kind == "population"
        else f"{PARAMETER if kind == 'parameter' else VISIT}={quote(value)}"
    )


def compose(chosen: Mapping[str, str | None], rest: str | None) -> str | None:
    """The row filter for a parameter, a visit and a population, and any more conditions."""
    return conjunction(*(_term(kind, value) for kind, value in chosen.items() if value), rest)


def decompose(table: Table, where: str | None) -> tuple[dict[str, str | None], str]:
    """The inverse of `compose`."""
    rest = (where or "").removesuffix(f" & {ANALYSIS_FLAG}=Y")
    chosen: dict[str, str | None] = {}
    for kind, values in choices(table).items():
        chosen[kind] = None
        for value in values:
            head, after = rest[: len(_term(kind, value))], rest[len(_term(kind, value)) :]
            if head == _term(kind, value) and after[:3] in ("", " & ") and not has_outer_or(rest):
                chosen[kind], rest = value, after[3:]
                break
    return chosen, rest


def apply_conventions(table: Table, options: Options) -> tuple[Options, list[str]]:
    """Only rows with ANL01FL = Y count, unless the user says not."""
    warnings = []
    rows = select(table, options.where or "all")
    if (
        options.outcome == "AVAL"
        and "CNSR" in table.names
        and table.column("CNSR")[rows].notna().any()
    ):
        warnings.append(
            "AVAL is analysed as a measurement, which ignores censoring. Choose CNSR as the "
            "outcome and AVAL as the time."
        )
    if ANALYSIS_FLAG in table.names and ANALYSIS_FLAG not in columns_in(
        table, [options.where or "all"]
    ):
        flagged = equals(table.column(ANALYSIS_FLAG), "Y")[rows]
        if flagged.any() and not flagged.all():
            options = replace(options, where=conjunction(options.where, f"{ANALYSIS_FLAG}=Y"))
    return options, warnings


def imputed(table: Table, rows: np.ndarray, where: str | None) -> tuple[int | None, list[str]]:
    """How many of the analysed values were not observed, if the table has a DTYPE to say so."""
    if DERIVATION not in table.names:
        return None, []
    methods = value_counts(table.column(DERIVATION).iloc[rows])
    if not (count := sum(methods.values())):
        return 0, []
    observed = f'{DERIVATION}=""'
    text = (
        f"{count:,} of the {len(rows):,} analysed values are imputed or derived ({DERIVATION} is "
        f"{listing(methods, 3)}), and count as if they were observed. To leave them out, add "
        f"{observed} to `where`."
    )
    remedy = Remedy("Use observed values only", {"where": conjunction(where, observed)})
    return count, [Advice(text, remedy)]


def outcome_labels(table: Table, rows: np.ndarray, with_visit: bool = True) -> dict[str, str]:
    """AVAL, CHG and CNSR mean nothing by themselves: name them after the analysed parameter."""

    def only(name: str) -> str | None:
        values = value_counts(table.column(name).iloc[rows]) if name in table.names else {}
        return next(iter(values)) if len(values) == 1 else None

    if not (parameter := only("PARAM") or only(PARAMETER)):
        return {}
    measured = ", ".join(filter(None, [parameter, only(VISIT) if with_visit else None]))
    labels = {
        "AVAL": measured,
        "CHG": f"Change in {measured}",
        "PCHG": f"Percent change in {measured}",
    }
    return labels | {"CNSR": parameter, "BASE": f"Baseline {parameter}"}
