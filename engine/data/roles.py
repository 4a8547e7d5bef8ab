"""Propose each column's role from its name and values. A person confirms the proposal."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.data import adam, baseline
from engine.data.codes import Coded
from engine.data.columns import column_kind
from engine.data.identifiers import find_identifier
from engine.data.table import Table
from engine.data.values import is_numeric, stray_text, value_counts, without_missing_words
from engine.subgroups.expressions import select

# Each list is in falling order of confidence, and is matched against lower-case words.
_ARM = (
    r"^trt01p$",
    r"^trtp$",
    r"\barms?\b",
    r"^(treatment|trt|tx|rx|group)$",
    r"^(treatment|trt|tx|rx)\b",
    r"treat|\bgroup\b|random|alloc",
)
_CONTROL = (r"placebo|pbo|control|sham|standard|usual", r"^(0|no|false|c)$")
_STATUS = (r"^cnsr$", r"\bcens|\bstatus\b|\bevent\b", r"death|dead|died")
_TIME = (r"^aval$", r"\b(time|days|weeks|months|years|futime|followup)\b")
_OUTCOME = (
    r"outcome|endpoint|^y$",
    r"^chg$|\bchange\b",
    r"^aval$|respon|\bevent\b|improved",
    r"death|dead|died|mortality|^(day|week|month) ?\d+$",
)
_EVENT = (r"^(1|y|yes|true)$|dead|death|died|^event",)
_NO_ARM = r"(?i)screen\w* fail|not (?:assigned|treated|randomi)|unplanned"
_MOST_COVARIATES = 30
# A proposal needs no more rows than this.
_MOST_ROWS = 50_000


def _best(patterns: Sequence[str], names: Iterable[str]) -> str | None:
    words = {name: baseline.words(name) for name in names}
    return next(
        (n for form in patterns for n, text in words.items() if re.search(form, text)), None
    )


def propose_arms(column: pd.Series) -> tuple[list[str], list[str]]:
    """A treated and a control value: a control by its name, against the first other arm."""
    values = [v for v in value_counts(without_missing_words(column)) if not re.search(_NO_ARM, v)]
    if len(values) < 2:
        return values, []
    control = _best(_CONTROL, values) or values[0]
    return [next(value for value in values if value != control)], [control]


def propose_event(name: str, column: pd.Series) -> str | None:
    """The value that marks an event: 0 in ADaM's CNSR, else a "yes" or the rarest value."""
    counts = value_counts(without_missing_words(column))
    if adam.is_censoring_flag(name) and "0" in counts:
        return "0"
    return _best(_EVENT, counts) or min(counts, key=counts.__getitem__, default=None)


def propose_roles(table: pd.DataFrame) -> dict[str, Any]:
    """Options for `screen`. A role that nothing suggests is left out."""
    source = Table(table)
    columns = source.columns()
    kinds = {name: column_kind(name, column) for name, column in columns.items()}
    identifier = find_identifier(source)
    conventional = adam.propose(source)
    rows = select(source, conventional["where"] or "all")
    if rows.sum() > _MOST_ROWS:
        rows &= np.random.default_rng(0).random(len(rows)) < _MOST_ROWS / rows.sum()
    usable = {
        name: column[rows]
        for name, column in columns.items()
        if kinds[name] in ("binary", "categorical", "numeric") and name != identifier
    }
    few = [
        name
        for name, column in usable.items()
        if column.nunique() <= 10 and column.isna().mean() < 0.3
    ]
    roles: dict[str, Any] = {"id": identifier}
    if arm := _best(_ARM, few):
        roles["arm"] = arm
        roles["treated"], roles["control"] = propose_arms(usable.pop(arm))
    roles |= (
        conventional
        if "outcome" in conventional
        else conventional | _propose_outcome(usable, kinds)
    )
    taken = [
        Coded.of(usable.pop(name))
        for name in (roles.get("outcome"), roles.get("time"))
        if name in usable
    ]
    roles["covariates"] = []
    for name, column in usable.items():
        if (
            len(roles["covariates"]) < _MOST_COVARIATES
            and _could_be_baseline(source, name, column, columns)
            and not any(map(Coded.of(column).is_copy_of, taken))
            and not (arm and _follows_arm(column, columns[arm][rows]))
        ):
            roles["covariates"].append(name)
            taken.append(Coded.of(column))
    return {name: value for name, value in roles.items() if value}


def _could_be_baseline(
    table: Table, name: str, column: pd.Series, columns: dict[str, pd.Series]
) -> bool:
    """Not by its name, nor as a flag for whether another column was measured."""
    return (
        column.nunique() > 1
        and column.isna().mean() < 0.3
        and (is_numeric(column) or (column.nunique() <= 20 and not stray_text(column)))
        and not baseline.after_baseline(table, name)
        and not (
            column.nunique() == 2
            and any(
                Coded.of(columns[name]).is_copy_of(Coded.of(other.isna().astype(float)))
                for other in columns.values()
                if other.hasnans
            )
        )
    )


def propose_endpoints(table: pd.DataFrame, taken: Sequence[str]) -> list[dict[str, Any]]:
    """Every endpoint that the columns other than `taken` could give."""
    columns = {n: c for n, c in Table(table).columns().items() if n not in taken}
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
    known = [name for name, column in columns.items() if column.isna().mean() < 0.3]
    numeric = [name for name in known if kinds[name] == "numeric"]
    binary = [name for name in known if kinds[name] == "binary"]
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
    randomised = ~arm.astype("str").str.contains(_NO_ARM)
    column, arm = column[randomised], arm[randomised]
    one_stratum = np.zeros(len(arm), np.int64)
    sides = ((arm == value).to_numpy() for value in arm.dropna().unique())
    sides = (one for one in sides if not one.all())
    coded = Coded.of(column)
    return any(coded.reveals_arm(one) or coded.is_unbalanced(one, one_stratum) for one in sides)
