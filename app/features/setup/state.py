"""The set-up while it is being made: what the controls hold, and what of it the user decided.

Whatever the user has not decided follows the proposal, which is made again when a role changes.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import pandas as pd

from app.features.setup.choices import values_of
from engine.options import ScreenOptions
from engine.proposing import Proposal, propose
from engine.table.expressions import EVERYONE
from engine.table.identifiers import NO_IDENTIFIER
from engine.table.table import Table
from engine.table.values import as_text, is_numeric
from engine.trial import adam

# A doubt is overruled on the result's page, with a reason, and for that one analysis.
_NOT_ON_THE_FORM = ("compare", "overrule", "assumed", "kind", "measure", "effect", "cluster")
_NOT_ON_THE_FORM += ("competing", "exposure", "order", "visit", "at", "earlier", "baseline")
OPTIONS = [name for name in ScreenOptions.names() if name not in _NOT_ON_THE_FORM]
RECORDS = ("parameter", "visit", "population")
CONTROLS = [*OPTIONS, *RECORDS, "kind", "pool"]
ROLES = ("id", "where", "arm", "treated", "control", "outcome", "event", "time", "better")
# The options that only some kinds of outcome have.
KINDS = {
    "continuous": (),
    "binary": ("event", "scale"),
    "time_to_event": ("event", "time", "horizon", "scale"),
}
CONDITIONAL = KINDS["time_to_event"]
LEVELS = ("cuts", "merge", "categorical")

_DEFAULTS = {option.name: option.default for option in fields(ScreenOptions)}
_DEFAULTS["scale"] = "difference"
_LISTS = ("treated", "control", "event", "covariates", "strata", "learners", "categorical")
_SELECTS = ("id", "arm", "outcome", "time", "better")
# The answers that a change of each control makes void.
_VOIDS = {
    "arm": ("treated", "control"),
    "outcome": ("kind", "event", "time", "horizon", "better"),
    "parameter": ("horizon", "better"),
    "where": ("better",),  # in a stacked file, other rows may hold another endpoint
    "kind": ("better",),
    "event": ("better",),
    "time": ("horizon",),
}


@dataclass(frozen=True)
class Setup:
    """It travels in a store of the page, so every field holds JSON's types."""

    values: dict[str, Any]
    fixed: list[str] = field(default_factory=list)
    """The roles that the user has set, and perhaps the kind of outcome."""
    added: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    """The variables that the user has added to the proposed ones, and removed from them."""
    rows_open: bool = False
    """Whether patients have several rows, such as visits, among which nobody has chosen."""

    def options(self) -> dict[str, Any]:
        """The engine's options, without the controls that this kind of outcome hides."""
        values, shown = self.values, KINDS[self.values["kind"]]
        options = {n: values[n] for n in OPTIONS if n in shown or n not in CONDITIONAL}
        options["where"] = adam.compose({name: values[name] for name in RECORDS}, values["where"])
        used = values["covariates"]
        options["categorical"] = [name for name in values["categorical"] if name in used]
        for name in ("cuts", "merge"):
            options[name] = {key: own for key, own in values[name].items() if key in used} or None
        return options


def held(table: Table, options: Mapping[str, Any]) -> dict[str, Any]:
    """What the controls hold when they spell these options."""
    values: dict[str, Any] = {}
    for name, value in options.items():
        if name == "where":
            records, values[name] = adam.decompose(table, value)
            values |= records
        elif name in _LISTS:
            several = value if isinstance(value, list | tuple) else [value]
            values[name] = [as_text(one) for one in several if one is not None]
        elif name in LEVELS:
            values[name] = value or {}
        elif name in _SELECTS or isinstance(_DEFAULTS.get(name), bool):
            values[name] = value
        elif name in OPTIONS:
            values[name] = "" if value is None else as_text(value)
    if any(len(values.get(side, [])) > 1 for side in ("treated", "control")):
        values["pool"] = True
    return values


def begin(frame: pd.DataFrame, earlier: Mapping[str, Any] | None) -> tuple[Setup, Proposal]:
    """The set-up of an `earlier` analysis, or else the one that the data suggest."""
    defaults = {name: _DEFAULTS[name] for name in OPTIONS} | {"arm": None, "outcome": None}
    values = {"pool": False, **held(Table(frame), {**defaults, **(earlier or {})})}
    values["kind"] = _kind_of(values)
    if not earlier:
        return judged(frame, Setup(values))
    if "better" in earlier.get("assumed", ()):
        values["better"] = None
    own = values["covariates"]
    setup, proposal = judged(frame, Setup(values, [*ROLES, "kind"]))
    proposed = setup.values["covariates"]
    added, removed = _without(own, proposed), _without(proposed, own)
    return replace(setup, values=values, added=added, removed=removed), proposal


def changed(table: Table, values: Mapping[str, Any], change: Mapping[str, Any]) -> dict[str, Any]:
    """The controls' values after a click on a candidate, a left-out column or a remedy."""
    options = change.get("options", {})
    new = {**values, **held(table, options)}
    if options.get("outcome") and options.get("event"):
        new["kind"] = _kind_of(options)
    elif "outcome" not in options and "time" in options:
        new["kind"] = _kind_of(new)
    elif options.get("event") and new["kind"] == "continuous":
        new["kind"] = "binary"
    if variable := change.get("variable"):
        new["covariates"] = list(dict.fromkeys([*new["covariates"], variable]))
    return new


def follow(
    frame: pd.DataFrame, before: Setup, given: Mapping[str, Any], clicked: Iterable[str] = ()
) -> tuple[Setup, Proposal | None]:
    """The set-up once the controls hold `given`, and the new proposal if one was needed.

    A control counts as set by the user if it differs from `before`, or if a button `clicked` it.
    """
    table, values = Table(frame), dict(given)
    touched = {name for name in CONTROLS if values[name] != before.values[name]} | {*clicked}
    fixed = {*before.fixed, *(touched & {*ROLES, "kind"})}
    fixed |= {"where"} if touched & {*RECORDS} else set()
    for name in {void for one in touched for void in _VOIDS.get(one, ())} - touched:
        fixed.discard(name)
        values |= held(table, {name: None})
    for side, other in (("treated", "control"), ("control", "treated")):
        if not values["pool"]:
            values[side] = values[side][-1:]
        if side in touched and (rest := _without(values[other], values[side])) != values[other]:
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
    if touched & {*ROLES, *RECORDS, "kind", "pool"} - {"better"}:
        return judged(frame, setup)
    return setup, None


def judged(frame: pd.DataFrame, setup: Setup) -> tuple[Setup, Proposal]:
    """The set-up with the proposal in every place that the user has left to it."""
    table, options = Table(frame), setup.options()
    given = {name: options[name] for name in ROLES if name in setup.fixed and options.get(name)}
    if "where" in setup.fixed:
        given.setdefault("where", EVERYONE)
    proposal = propose(frame, **given)
    open_roles = {name: proposal.options.get(name) for name in ROLES if name not in setup.fixed}
    values = {**setup.values, **held(table, open_roles)}
    kind = _kind_of(values, proposal.candidates)
    if kind == "continuous" and (outcome := values["outcome"]):
        is_number = is_numeric(table.numbers(outcome, "outcome"))
        kind = kind if is_number and len(values_of(table, outcome)) != 2 else "binary"
    if "kind" not in setup.fixed:
        values["kind"] = kind
    elif values["kind"] != kind and "better" not in setup.fixed:
        values["better"] = None  # it was proposed for another kind of outcome
    taken = [values[name] for name in ("arm", "outcome", "id")]
    taken += [values["time"]] if values["kind"] == "time_to_event" else []
    proposed = [*proposal.options.get("covariates", []), *setup.added]
    values["covariates"] = _without(proposed, [*setup.removed, *taken])
    categorical = _without(proposal.options.get("categorical", []), setup.values["covariates"])
    values["categorical"] = _without([*values["categorical"], *categorical], [])
    rows_open = "where" in proposal.candidates and "where" not in proposal.options
    return replace(setup, values=values, rows_open=rows_open), proposal


def carried_to(frame: pd.DataFrame, setup: Setup) -> tuple[Setup, Proposal]:
    """The same set-up on files that were read again, without the columns that they lack."""
    table, values = Table(frame), dict(setup.values)
    names = {*table.names, NO_IDENTIFIER, None}
    if any(values[name] not in names for name in ("id", "arm", "outcome", "time")):
        return begin(frame, None)
    values["strata"] = [name for name in values["strata"] if name in names]
    added = [name for name in setup.added if name in names]
    return judged(frame, replace(setup, values=values, added=added))


def _kind_of(options: Mapping[str, Any], undecided: Iterable[str] = ()) -> str:
    """A role that is `undecided` between candidates belongs to the outcome all the same."""
    has = {name for name in ("time", "event") if options.get(name) or name in undecided}
    return "time_to_event" if "time" in has else "binary" if has else "continuous"


def _without(names: Sequence[str], others: Iterable[str | None]) -> list[str]:
    unwanted = set(others)
    return [name for name in dict.fromkeys(names) if name not in unwanted]
