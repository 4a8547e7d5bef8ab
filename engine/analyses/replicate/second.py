"""The second trial, analysed with the choices that were made in the first."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import pandas as pd

from engine.analyses.replicate.matching import DESIGN, ROLES, matched, roles
from engine.core.errors import InputError
from engine.options import ReplicateOptions
from engine.outcomes import measure_of
from engine.table.identifiers import identifier_columns
from engine.table.table import Table
from engine.trial.trial import Trial, build_trial

_PREFIX = "second:"


@contextmanager
def about_second(remedy: str = "") -> Iterator[None]:
    """Say in a refusal which trial it is about. Its remedies would change the first, and go."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In the second trial: {error} {remedy}".strip()) from None


def second_trial(
    frame: pd.DataFrame, options: ReplicateOptions, variables: Sequence[str]
) -> tuple[Trial, ReplicateOptions]:
    """The trial, with those of the first's covariates that it has and these `variables`."""
    with about_second():
        frame, where = matched(frame, options)
        table = Table(frame)
        changes = _design(table, options)
    has = table.names.__contains__
    own = replace(
        options,
        where=where,
        id=options.id if all(map(has, identifier_columns(table, options.id))) else None,
        covariates=tuple(filter(has, options.covariates)),
        categorical=tuple(filter(has, options.categorical)),
        horizon=None if measure_of(vars(options)).is_ratio else options.horizon,
        overrule=(),
        probability=None,
        display_names=None,
        **changes,
    )
    with about_second(
        "The options are those of the first trial. Where only names, values or the row filter "
        "differ, give `second_columns`, `second_values` or `second_where`."
    ):
        return build_trial(table, own, baseline=variables)


def _design(table: Table, options: ReplicateOptions) -> dict[str, Any]:
    """The options that change where the team says that the second trial does without a column."""
    changes: dict[str, Any] = {}
    for name, key in roles(table, options).items():
        if name in table.names:
            continue
        if key not in DESIGN or name not in (options.second_columns or {}):
            without = ", or none if its design has no such thing" * (key in DESIGN)
            raise InputError(
                f"There is no column '{name}', which is the first trial's {ROLES[key]}. Give its "
                f"name in `second_columns`{without}."
            )
        given = getattr(options, key)
        kept = [] if isinstance(given, str) else table.split_names(given)
        changes[key] = (
            None if not kept else tuple(column for column in kept if column in table.names)
        )
    return changes


def second_key(key: str) -> str:
    """The key of a doubt about the second trial."""
    return key if key.startswith(_PREFIX) else _PREFIX + key


def is_about_second(key: str) -> bool:
    """Whether a doubt with this key is overruled by `second_overrule`."""
    return key.startswith(_PREFIX)
