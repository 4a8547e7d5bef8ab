"""The set-up while it is being made: what the controls hold, and what of it the user decided.

Whatever the user has not decided follows the proposal, which is made again when a role changes.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from app.features.setup import outcome, records
from app.features.setup.choices import values_of
from app.features.setup.records import RECORDS
from engine.options import ScreenOptions
from engine.proposing import Proposal, propose
from engine.table.expressions import EVERYONE
from engine.table.identifiers import NO_IDENTIFIER
from engine.table.naming import without_column
from engine.table.table import Table
from engine.table.values import as_text, is_numeric

# A doubt is overruled on the result's page, with a reason, and for that one analysis. The scale
# follows from the measure.
_NOT_ON_THE_FORM = ("compare", "overrule", "assumed", "effect", "scale")
OPTIONS = [name for name in ScreenOptions.names() if name not in _NOT_ON_THE_FORM]
CONTROLS = [*OPTIONS, *RECORDS, "pool"]
# What `engine.propose` is asked for, unless the user has set it.
OUTCOME_ROLES = ("outcome", "kind", *(n for n in outcome.FIELDS if n != "horizon"), "better")
ROLES = ("id", "where", "arm", "treated", "control", "cluster", "strata", *OUTCOME_ROLES)
LEVELS = ("cuts", "merge", "categorical")
STORES = (*LEVELS, "display_names")

_DEFAULTS = {option.name: option.default for option in fields(ScreenOptions)}
_VALUES = ("treated", "control", "event", "competing", "order")
_LISTS = (*_VALUES, "id", "earlier", "covariates", "strata", "learners", "categorical")
# The roles whose columns cannot define subgroups as well.
_COLUMNS = ("id", "arm", "cluster", "outcome", "time", "exposure", "visit", "earlier")
_SELECTS = (*_COLUMNS, "kind", "measure", "at", "baseline", "better")
# The answers that a change of each control makes void.
_VOIDS = {
    "arm": ("treated", "control"),
    "outcome": ("kind", "measure", "better", *({*outcome.FIELDS} - {"visit", "at"})),
    "occurs": ("outcome", "better", *({*outcome.FIELDS} - {"occurs", "exposure"})),
    "parameter": ("horizon", "order", "better"),
    "where": ("better",),  # in a stacked file, other rows may hold another endpoint
    "kind": ("measure", "baseline", "better"),
    "event": ("better",),
    "order": ("better",),
    "time": ("horizon",),
    "visit": ("at",),
}


@dataclass(frozen=True)
class Setup:
    """The state of the form. It travels in a store of the page, so it holds only JSON's types."""

    values: dict[str, Any]
    """What each of the `CONTROLS` holds, whether it is shown or hidden."""
    fixed: list[str] = field(default_factory=list)
    """The roles that the user has set or emptied, and the measure if they chose it."""
    added: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    """The variables that the user has added to the proposed ones, and removed from them."""
    rows_open: bool = False
    """Whether patients have several rows, such as visits, among which nobody has chosen."""

    def options(self) -> dict[str, Any]:
        """The engine's options, without the controls that this kind of outcome hides."""
        values = self.values
        options = {name: values[name] for name in OPTIONS if name not in outcome.FIELDS}
        options |= outcome.options(values) | {"where": records.row_filter(values)}
        options["id"] = values["id"] if values["id"][1:] else next(iter(values["id"]), None)
        used = values["covariates"]
        options["categorical"] = [name for name in values["categorical"] if name in used]
        for name in ("cuts", "merge"):
            options[name] = {key: own for key, own in values[name].items() if key in used} or None
        return options | {"display_names": values["display_names"] or None}

    def columns(self) -> list[str]:
        """The columns that have a role, such as the arm or the outcome's time."""
        options = self.options() | {"id": self.values["id"][-1:]}  # a site can be a variable too
        return [column for name in _COLUMNS for column in _listed(options.get(name))]


def held(table: Table, options: Mapping[str, Any]) -> dict[str, Any]:
    """What the controls hold when they spell these options."""
    values: dict[str, Any] = {}
    for name, value in options.items():
        if name == "where":
            values |= records.held(table, value)
        elif name in _LISTS:
            values[name] = _listed(value)
        elif name in STORES:
            values[name] = value or {}
        elif name in _SELECTS:
            values[name] = None if value is None else as_text(value)
        elif name in OPTIONS and isinstance(_DEFAULTS[name], bool):
            values[name] = value
        elif name in OPTIONS:
            values[name] = "" if value is None else as_text(value)
    if any(len(values.get(side, [])) > 1 for side in ("treated", "control")):
        values["pool"] = True
    return values


def begin(
    frame: pd.DataFrame, earlier: Mapping[str, Any] | None, names: Mapping[str, str] | None = None
) -> tuple[Setup, Proposal]:
    """The set-up of an `earlier` analysis, or else what the data suggest, with display `names`."""
    defaults = {name: _DEFAULTS[name] for name in OPTIONS} | {"arm": None, "outcome": None}
    values = {"pool": False, **held(Table(frame), {**defaults, **(earlier or {})})}
    values["kind"] = outcome.implied(values)
    if not earlier:
        return judged(frame, Setup(values | {"display_names": dict(names or {})}))
    default = outcome.variant(values).measures[0].name
    values["measure"] = outcome.named_measure(values, earlier) or default
    if "better" in earlier.get("assumed", ()):
        values["better"] = None
    own = values["covariates"]
    setup, proposal = judged(frame, Setup(values, [*ROLES, "measure"]))
    proposed = setup.values["covariates"]
    added, removed = _without(own, proposed), _without(proposed, own)
    return replace(setup, values=values, added=added, removed=removed), proposal


def changed(table: Table, values: Mapping[str, Any], change: Mapping[str, Any]) -> dict[str, Any]:
    """The controls' values after a click on a candidate, a left-out column or a remedy."""
    options = change.get("options", {})
    new = {**values, **held(table, options)}
    new["kind"] = _kind_after(values, options)
    if {"measure", "scale"} & options.keys():
        new["measure"] = outcome.named_measure(new, options)
    if variable := change.get("variable"):
        new["covariates"] = list(dict.fromkeys([*new["covariates"], variable]))
    return new


def _kind_after(values: Mapping[str, Any], options: Mapping[str, Any]) -> str:
    """The kind of outcome stays unless the clicked options name another, or do not fit it."""
    kind: str = values["kind"]
    filled = {name for name in outcome.FIELDS if options.get(name)}
    if options.get("kind") or (options.get("outcome") and filled):
        return outcome.implied(options)
    loses_time = "time" in outcome.possible(kind) and not options.get("time", True)
    if loses_time or "kind" in options or not filled <= outcome.possible(kind):
        kept = [name for name in outcome.shown(values) if not (loses_time and name == "competing")]
        return outcome.implied({name: values[name] for name in kept} | {**options})
    return kind


def follow(
    frame: pd.DataFrame, before: Setup, given: Mapping[str, Any], clicked: Iterable[str] = ()
) -> tuple[Setup, Proposal | None]:
    """The set-up once the controls hold `given`, and the new proposal if one was needed.

    A control counts as set by the user if it differs from `before`, or if a button `clicked` it.
    """
    table, values = Table(frame), dict(given)
    touched = {name for name in CONTROLS if values[name] != before.values[name]} | {*clicked}
    touched |= {"measure"} if "scale" in touched else set()
    fixed = {*before.fixed, *(touched & {*ROLES, "measure"})}
    fixed |= {"where"} if touched & {*RECORDS} else set()
    voiding = touched - ({"occurs"} if not values["occurs"] else set())
    for name in {void for one in voiding for void in _VOIDS.get(one, ())} - touched:
        fixed.discard(name)
        values |= held(table, {name: None})
    if "occurs" in touched and "occurs" not in outcome.possible(
        values["kind"] or before.values["kind"]
    ):
        fixed -= {"kind", "measure"}
        values["kind"] = outcome.implied({"occurs": True})
    if "id" in touched and NO_IDENTIFIER in values["id"]:
        values["id"] = values["id"][-1:]
    if touched & {"where", "parameter"} and (column := before.values["outcome"]):
        values["display_names"] = without_column(values["display_names"], column)
    values["kind"] = values["kind"] or before.values["kind"]  # until it is proposed again
    # Analysing a visit with the earlier ones and keeping one visit's rows exclude each other.
    if touched & {"visit", "at", "where", *RECORDS} and records.keeps_one_visit(table, values):
        if touched & {"visit", "at"}:
            values = records.with_all_visits(table, values)
        else:
            values |= {"visit": None, "at": None}
            fixed -= {"visit", "at"}
    for one, other in (("treated", "control"), ("control", "treated"), ("event", "competing")):
        if not values["pool"] and one != "event":
            values[one] = values[one][-1:]
        if one in touched and (rest := _without(values[other], values[one])) != values[other]:
            values[other] = rest
            fixed -= set() if rest else {other}
    if len(values["event"]) > 1 and len(values_of(table, values["outcome"])) == 2:
        values["event"] = values["event"][-1:]
    old, new = before.values["covariates"], values["covariates"]
    setup = Setup(
        values,
        sorted(fixed),
        _without([*before.added, *_without(new, old)], _without(old, new)),
        _without([*before.removed, *_without(old, new)], _without(new, old)),
        before.rows_open,
    )
    if touched & {*ROLES, *RECORDS, "pool", "measure"} - {"better"}:
        return judged(frame, setup)
    return setup, None


def judged(frame: pd.DataFrame, setup: Setup) -> tuple[Setup, Proposal]:
    """The set-up with the proposal in every place that the user has left to it."""
    table, options = Table(frame), {**setup.options(), "kind": setup.values["kind"]}
    given = {name: options[name] for name in ROLES if name in setup.fixed and options.get(name)}
    if "where" in setup.fixed:
        given.setdefault("where", EVERYONE)
    if "at" in given and "visit" not in given:  # the value means nothing in another column
        given["visit"] = options["visit"]
    proposal = propose(frame, **given)
    open_roles = {name: proposal.options.get(name) for name in ROLES if name not in setup.fixed}
    values = {**setup.values, **held(table, open_roles)}
    if "visit" not in setup.fixed and records.keeps_one_visit(table, values):
        values |= {"visit": None, "at": None}
    kind = _proposed_kind(table, proposal)
    if "kind" not in setup.fixed:
        values["kind"] = kind
    elif values["kind"] != kind and "better" not in setup.fixed:
        values["better"] = None  # it was proposed for another kind of outcome
    chosen = values["measure"] if "measure" in setup.fixed else None
    values["measure"] = outcome.measure({**values, "measure": chosen}).name
    proposed = [*proposal.options.get("covariates", []), *setup.added]
    values["covariates"] = _without(proposed, [*setup.removed, *Setup(values).columns()])
    categorical = _without(proposal.options.get("categorical", []), setup.values["covariates"])
    values["categorical"] = _without([*values["categorical"], *categorical], [])
    rows_open = "where" in proposal.reasons and "where" not in proposal.options
    return replace(setup, values=values, rows_open=rows_open), proposal


def _proposed_kind(table: Table, proposal: Proposal) -> str:
    """The kind that the proposed roles imply. An event or a time that is open counts too."""
    options = dict(proposal.options)
    options |= {name: True for name in ("event", "time") if name in proposal.candidates}
    if (name := options.get("outcome")) and outcome.KINDS[outcome.implied(options)].is_measurement:
        is_number = is_numeric(table.numbers(name, "outcome"))
        options["event"] = not is_number or len(values_of(table, name)) == 2
    return outcome.implied(options)


def carried_to(frame: pd.DataFrame, setup: Setup) -> tuple[Setup, Proposal]:
    """The same set-up on files that were read again, without the columns that they lack."""
    table, values = Table(frame), dict(setup.values)
    names = {*table.names, NO_IDENTIFIER}
    if not {*setup.columns(), *_listed(values["baseline"])} <= names:
        return begin(frame, None)
    values["strata"] = [name for name in values["strata"] if name in names]
    added = [name for name in setup.added if name in names]
    return judged(frame, replace(setup, values=values, added=added))


def resumed(frame: pd.DataFrame, kept: Mapping[str, Any]) -> tuple[Setup, Proposal] | None:
    """A set-up that the browser kept, unless it comes from a version with other controls."""
    if kept.keys() != {one.name for one in fields(Setup)} or kept["values"].keys() != {*CONTROLS}:
        return None
    setup = Setup(**kept)
    return setup, judged(frame, setup)[1]


def _listed(value: Any) -> list[str]:
    several = value if isinstance(value, list | tuple) else [value]
    return [as_text(one) for one in several if one is not None]


def _without(names: Sequence[str], others: Iterable[str | None]) -> list[str]:
    unwanted = set(others)
    return [name for name in dict.fromkeys(names) if name not in unwanted]
