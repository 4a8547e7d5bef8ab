"""Rows that are counts of patients, and not patients.

Some patients who agree in everything else also have the same outcome and arm. A table of counts has
each combination once, and a column of whole numbers that says for how many patients it stands.
"""

import re
from collections.abc import Mapping
from itertools import permutations

import numpy as np
import pandas as pd

from engine.core.errors import Remedy
from engine.doubts.doubt import Doubt, doubt
from engine.options import TrialOptions
from engine.reading.frequency import EVENT, GROUP, unused_name
from engine.table.identifiers import NO_IDENTIFIER
from engine.table.values import is_numeric
from engine.trial.baseline import words
from engine.trial.covariates import without_variables
from engine.trial.trial import Trial

_LOG_CHANCE = np.log(1e-5)
_MOST_COLUMNS, _LEAST_CELLS, _MOST_OFFERED = 30, 5, 3
_COUNT = re.compile(r"(^| )(n|freq\w*|counts?|total|patients|size|anzahl|effectif)( |$)")
_TIME = re.compile(r"day|week|month|year|time|follow|expos")
_WHY = "Each row now counts as one patient, so the estimates and their errors are wrong."


def counted_rows(trial: Trial, options: TrialOptions) -> list[Doubt]:
    """A doubt if a row seems to stand for a number of patients, or for events among them."""
    table, design, endpoint = trial.table, trial.plan.design, trial.endpoint
    if len(table.names) > _MOST_COLUMNS or trial.flow.is_long or endpoint.effect:
        return []
    columns = {name: column.iloc[trial.rows] for name, column in table.columns().items()}
    if endpoint.outcome not in columns:
        return []
    codes = {name: pd.factorize(c, use_na_sentinel=False)[0] for name, c in columns.items()}
    # A factor has each of its values in several rows. Counts, shares and row numbers do not.
    factors = {name for name, c in codes.items() if (np.bincount(c)[c] > 1).mean() >= 0.9}
    counts = [name for name, column in columns.items() if _could_count(column)]
    counts.sort(key=lambda name: (not _COUNT.search(words(name)), -codes[name].max()))
    totals = [
        name
        for name in counts
        if name not in (design.arm, endpoint.outcome, endpoint.time, *design.strata)
    ]

    def never_repeats(name: str, *ignored: str, least_shared: float = 0.0) -> bool:
        cells = [codes[other] for other in factors - {name, *ignored}]
        return name in factors and _never_repeats(codes[name], cells, least_shared)

    if found := [name for name in totals if never_repeats(endpoint.outcome, name)]:
        named = [name for name in found if _COUNT.search(words(name))]
        return [_patients(options, (named or found)[:_MOST_OFFERED])]
    if endpoint.events or design.id not in (None, NO_IDENTIFIER):
        return []
    pairs = events_among_patients({name: columns[name] for name in counts if name != design.arm})
    for pair in pairs:
        rest = [other for other in pairs if not {*pair} & {*other}][:1]
        tallies = [name for other in (pair, *rest) for name in other]
        if endpoint.outcome in pair and never_repeats(design.arm, *tallies, least_shared=0.8):
            return [_events(trial, options, [pair, *rest])]
    return []


def events_among_patients(columns: Mapping[str, pd.Series]) -> list[tuple[str, str]]:
    """The pairs of columns that could be events and their patients, the likeliest first."""
    counts, found = {name: c for name, c in columns.items() if _could_count(c)}, []
    for (events, part), (total, whole) in permutations(counts.items(), 2):
        if (part > whole).any() or part.nunique() < 2 or _TIME.search(words(total)):
            continue
        related = part.corr(whole, method="spearman") if whole.nunique() > 1 else 0.0
        if (named := bool(_COUNT.search(words(total)))) or related > 0.5:
            endings = {words(name).rpartition(" ")[2] for name in (events, total)}
            found.append((not named, len(endings), -related, events, total))
    return [entry[3:] for entry in sorted(found)]


def _could_count(column: pd.Series) -> bool:
    """Whether it holds whole numbers from 0 that are neither a flag nor the numbers of the rows."""
    if not is_numeric(column) or not ((column >= 0) & (column % 1 == 0)).all():
        return False
    return bool(column.max() > 1 and not (np.diff(np.sort(column)) == 1).all())


def _never_repeats(values: np.ndarray, factors: list[np.ndarray], least_shared: float) -> bool:
    """Whether rows that agree in all factors always differ in their value, beyond chance.

    At least the share `least_shared` of the rows must agree with another.
    """
    cells = np.zeros(len(values), np.int64)
    for codes in factors:
        cells = pd.factorize(cells * len(values) + codes)[0]
    if len(pd.unique(cells * len(values) + values)) < len(values):
        return False
    sizes, shares = np.bincount(cells), np.bincount(values) / len(values)
    if len(shares) < 2 or (sizes[cells] > 1).mean() < least_shared:
        return False
    complete = len(sizes) >= _LEAST_CELLS and (sizes == len(shares)).all()
    return bool(complete or (sizes - 1).sum() * np.log1p(-(shares**2).sum()) < _LOG_CHANCE)


def _expanded(options: TrialOptions, counts: list[str]) -> dict[str, object]:
    """The options that change when the columns of counts give way to rows."""
    return without_variables(options, counts).options | {"id": NO_IDENTIFIER}


def _patients(options: TrialOptions, names: list[str]) -> Doubt:
    message = (
        f"The rows seem to be counts of patients: no combination of values occurs twice, and "
        f"'{names[0]}' may say how many patients have it. {_WHY} Read the file with `frequency` "
        "set to the column of the counts."
    )
    remedies = (
        Remedy(f"'{name}' counts patients", _expanded(options, [name]), {"frequency": name})
        for name in names
    )
    return doubt("frequency", names[:1], message, *remedies)


def _events(trial: Trial, options: TrialOptions, pairs: list[tuple[str, str]]) -> Doubt:
    """With two pairs of columns, each arm has its own, and the chosen `arm` is only a variable."""
    (events, total), frequency = pairs[0], ",".join("/".join(pair) for pair in pairs)
    message = (
        f"The rows seem to be groups of patients, with '{events}' events among '{total}' patients. "
        f"{_WHY} Read the file with `frequency` set to {frequency}."
    )
    changes = _expanded(options, [name for pair in pairs for name in pair])
    changes |= dict.fromkeys(("kind", "exposure", "measure", "scale", "order")) | {"event": "1"}
    reading = {"frequency": frequency}
    remedies = [Remedy(f"'{events}' counts events among '{total}'", changes, reading)]
    if len(pairs) == 2:
        taken, totals = trial.table.names, [pair[1] for pair in pairs]
        kept = [
            name for name in trial.plan.variables.covariates if all(name not in p for p in pairs)
        ]
        changes |= {"arm": unused_name(GROUP, taken), "outcome": unused_name(EVENT, taken)}
        changes |= {"covariates": [*kept, options.arm]}
        remedies = [
            Remedy(
                f"'{treated}' counts the treated patients",
                changes | {"treated": [treated], "control": [control]},
                reading,
            )
            for treated, control in (totals, totals[::-1])
        ]
    return doubt("frequency", [events, total], message, *remedies)
