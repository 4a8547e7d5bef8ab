"""Propose each column's role from its name and values. A person confirms the proposal."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.data.columns import column_kind
from engine.data.covariates import is_copy, is_unbalanced, reveals_arm
from engine.data.identifiers import find_identifier
from engine.data.table import Table
from engine.data.values import is_numeric, stray_text, value_counts, without_missing_words

# Each list is in falling order of confidence, and is matched against lower-case words.
_ARM = (r"^trt(01)?p$", r"\barms?\b", r"^(treatment|trt|tx|rx)\b", r"treat|\bgroup\b|random|alloc")
_CONTROL = (r"placebo|pbo|control|sham|standard|usual", r"^(0|no|false)$")
_STATUS = (r"^cnsr$", r"\bcens|\bstatus\b|\bevent\b", r"death|dead|died")
_TIME = (r"^aval$", r"\b(time|days|weeks|months|years|futime|followup)\b")
_OUTCOME = (
    r"outcome|endpoint|^y$",
    r"^chg$|\bchange\b",
    r"^aval$|respon|\bevent\b",
    r"death|dead|died|mortality|^(day|week|month) ?\d+$",
)
_EVENT = (r"^(1|y|yes|true)$|dead|death|died|^event",)
_AFTER_BASELINE = (r"off ?trt|discont|dropout|withdr|complet|^(dth|eos|trt|act)|adverse",)
_MOST_COVARIATES = 30


def _best(patterns: Sequence[str], names: Iterable[str]) -> str | None:
    words = {name: re.sub(r"[\W_]+", " ", name.casefold()).strip() for name in names}
    return next(
        (n for form in patterns for n, text in words.items() if re.search(form, text)), None
    )


def propose_arms(column: pd.Series) -> tuple[list[str], list[str]]:
    """A treated and a control value: a control by its name, against the first other arm."""
    values = list(value_counts(without_missing_words(column)))
    if len(values) < 2:
        return values, []
    control = _best(_CONTROL, values) or values[0]
    return [next(value for value in values if value != control)], [control]


def propose_event(name: str, column: pd.Series) -> str | None:
    """The value that marks an event: 0 in ADaM's CNSR, else a "yes" or the rarest value."""
    counts = value_counts(without_missing_words(column))
    if name.casefold() == "cnsr" and "0" in counts:
        return "0"
    return _best(_EVENT, counts) or min(counts, key=counts.__getitem__, default=None)


def propose_roles(table: pd.DataFrame) -> dict[str, Any]:
    """Options for `screen`. A role that nothing suggests is left out."""
    source = Table(table)
    columns = source.columns()
    kinds = {name: column_kind(name, column) for name, column in columns.items()}
    identifier = find_identifier(source)
    usable = {
        name: column
        for name, column in columns.items()
        if kinds[name] in ("binary", "categorical", "numeric") and name != identifier
    }
    few = [name for name, column in usable.items() if column.nunique() <= 10]
    roles: dict[str, Any] = {"id": identifier}
    if arm := _best(_ARM, few):
        roles["arm"] = arm
        roles["treated"], roles["control"] = propose_arms(usable.pop(arm))
    roles |= _propose_outcome(usable, kinds)
    outcome = usable.get(roles.get("outcome", ""))
    roles["covariates"] = [
        name
        for name, column in usable.items()
        if name not in (roles.get("outcome"), roles.get("time"))
        and not _best((*_OUTCOME, *_STATUS[:1], *_AFTER_BASELINE), [name])
        and column.isna().mean() < 0.3
        and (is_numeric(column) or (column.nunique() <= 20 and not stray_text(column)))
        and not (outcome is not None and is_copy(column, outcome))
        and not _is_follow_up(name, columns)
        and not (arm and _follows_arm(column, columns[arm]))
    ][:_MOST_COVARIATES]
    return {name: value for name, value in roles.items() if value}


def propose_endpoints(table: pd.DataFrame, baseline: Sequence[str]) -> list[dict[str, Any]]:
    """Every endpoint that the columns other than `baseline` could give."""
    columns = {n: c for n, c in Table(table).columns().items() if n not in baseline}
    kinds = {name: column_kind(name, column) for name, column in columns.items()}
    numbers = [
        n for n in columns if kinds[n] in ("numeric", "categorical") and is_numeric(columns[n])
    ]
    times = [name for name in numbers if _best(_TIME, [name]) and columns[name].min() >= 0]
    endpoints: list[dict[str, Any]] = []
    for name, column in columns.items():
        if name in numbers:
            endpoints.append({"outcome": name})
            if column.min() >= 0 and (column.dropna() % 1 == 0).all() and name not in times:
                endpoints += [
                    {"outcome": name, "model": model, "exposure": exposure}
                    for model in ("poisson", "quasipoisson")
                    for exposure in (None, *times[:3])
                ]
        elif kinds[name] in ("binary", "categorical") and column.nunique() <= 4:
            endpoints += [
                {"outcome": name, "event": event, "time": time}
                for event in value_counts(without_missing_words(column))
                for time in (None, *times[:5])
            ]
    return endpoints


def _propose_outcome(columns: dict[str, pd.Series], kinds: dict[str, str]) -> dict[str, Any]:
    numeric = [name for name in columns if kinds[name] == "numeric"]
    binary = [name for name in columns if kinds[name] == "binary"]
    status = _best(_STATUS, binary)
    time = _best(_TIME, [name for name in numeric if columns[name].min() >= 0])
    if status and time:
        return {"outcome": status, "time": time, "event": propose_event(status, columns[status])}
    outcome = _best(_OUTCOME, [*numeric, *binary])
    if outcome in binary:
        return {"outcome": outcome, "event": propose_event(outcome, columns[outcome])}
    return {"outcome": outcome} if outcome else {}


def _follows_arm(column: pd.Series, arm: pd.Series) -> bool:
    """Whether a variable differs between arms as no baseline variable would."""
    one_stratum = np.zeros(len(arm), np.int64)
    sides = ((arm == value).to_numpy() for value in arm.dropna().unique())
    return any(reveals_arm(column, one) or is_unbalanced(column, one, one_stratum) for one in sides)


def _is_follow_up(name: str, columns: dict[str, pd.Series]) -> bool:
    """A later visit (cd820 beside cd80), or a flag for whether another column was measured."""
    stems = [other[:-1] for other in columns if re.fullmatch(r"\D{2,}\d?0", other)]
    if any(re.fullmatch(re.escape(stem) + r"\d{2,}", name) for stem in stems):
        return True
    column = columns[name]
    return column.nunique() == 2 and any(
        is_copy(column, other.isna().astype(float)) for other in columns.values() if other.hasnans
    )
