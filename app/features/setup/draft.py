"""The draft: a set-up that has not been run yet.

It holds the value of every option, and records which roles the user has decided. All other roles
follow the proposal that the engine makes from the data. `edits.py` is what changes a draft.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import pandas as pd

from app.features.setup import outcome, records
from app.features.setup.choices import values_of
from engine import InputError
from engine.options import ScreenOptions
from engine.options.roles import COLUMN_ROLES
from engine.proposing import Proposal, propose
from engine.table.expressions import EVERYONE
from engine.table.table import Table
from engine.table.values import as_text, is_numeric, parse_number

FORMAT = 1
"""The version of drafts and edits as a browser keeps them. A new option needs no new version."""

# A doubt is overruled on the result's page, and the scale follows from the measure.
_NOT_ON_THE_FORM = ("compare", "overrule", "assumed", "effect", "scale")
OPTIONS = [name for name in ScreenOptions.names() if name not in _NOT_ON_THE_FORM]
# The roles are the options that the engine proposes.
OUTCOME_ROLES = ("kind", *(n for n in outcome.FIELDS if n != "horizon"), "better", "outcome")
ROLES = ("id", "where", "arm", "treated", "control", "cluster", "strata", *OUTCOME_ROLES)
COLUMN_OPTIONS = ("id", "arm", "cluster", "strata", *COLUMN_ROLES)

_DEFAULTS = {name: ScreenOptions.table()[name].default for name in OPTIONS}
_DEFAULTS |= {"arm": None, "outcome": None}
_LISTS = ("id", "event", *(name for name in OPTIONS if isinstance(_DEFAULTS[name], tuple)))
_SELECTS = (*COLUMN_OPTIONS, "kind", "measure", "at", "better")


@dataclass
class Draft:
    """It travels to the browser and back, so it holds only JSON's types."""

    values: dict[str, Any]
    """The value of each control, shown or hidden. Text, cut points included, is kept as typed."""
    decided: list[str] = field(default_factory=list)
    """The roles that the user has set or emptied, and the measure if they chose it."""
    added: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    """The variables that the user has added to the proposed ones, and removed from them."""
    rows_open: bool = False
    """Whether patients have several rows, such as visits, among which nobody has chosen."""
    endpoint_filter: str | None = None
    """In a file that stacks endpoints: the conditions that chose the present one."""

    @classmethod
    def from_json(cls, table: Table, data: Mapping[str, Any]) -> Self:
        """An option that the draft lacks, because an earlier version made it, gets its default."""
        draft = cls(**{own.name: data[own.name] for own in fields(cls) if own.name in data})
        lacking = {name: _DEFAULTS[name] for name in OPTIONS if name not in draft.values}
        draft.values = draft.values | control_values(table, lacking)
        return draft

    def options(self) -> dict[str, Any]:
        """The engine's options, without the controls that this kind of outcome hides."""
        values, used = self.values, self.values["covariates"]
        options = {name: values[name] for name in OPTIONS if name not in outcome.FIELDS}
        options |= outcome.options(values) | {"where": records.row_filter(values)}
        options["id"] = values["id"] if values["id"][1:] else next(iter(values["id"]), None)
        options["categorical"] = [name for name in values["categorical"] if name in used]
        cuts = {name: _cut_points(text) for name, text in values["cuts"].items()}
        merge = {name: [g for g in groups if g[1:]] for name, groups in values["merge"].items()}
        for option, given in (("cuts", cuts), ("merge", merge)):
            options[option] = {n: own for n, own in given.items() if own and n in used} or None
        names = {key: text.strip() for key, text in values["display_names"].items() if text.strip()}
        return options | {"display_names": names or None}

    def check_cuts(self) -> None:
        """Refuse a cut point that is not plainly one number."""
        for name, points in (self.options()["cuts"] or {}).items():
            for point in (point for point in points if parse_number(point) is None):
                raise InputError(
                    f"The cut point '{point}' of '{name}' is unclear. Write decimals with a point, "
                    "and put a space between cut points, as in 27.5, 40."
                )

    def role_columns(self) -> list[str]:
        """The columns whose role, such as the arm or the time, bars them from the variables."""
        options = self.options() | {"id": self.values["id"][-1:]}  # a site can be a variable too
        barring = [name for name, role in COLUMN_ROLES.items() if not role.is_baseline]
        return [c for name in ("id", "arm", "cluster", *barring) for c in listed(options.get(name))]


def _cut_points(text: str) -> list[str]:
    """Split a list of cut points. `27,5` and `1,000` may each be one number, and stay whole."""
    points: list[str] = []
    for word in filter(None, re.split(r",?\s+|;|,$", text.replace("−", "-"))):
        parts = word.split(",")
        numbers = [number for part in parts if (number := parse_number(part)) is not None]
        is_ascending = len(numbers) == len(parts) and numbers == sorted(set(numbers))
        may_be_one = re.fullmatch(r"[+-]?(\d*,\d+|\d{1,3}(,\d{3})+(\.\d*)?)", word)
        points += parts if is_ascending and not may_be_one else [word]
    return points


def control_values(table: Table, options: Mapping[str, Any]) -> dict[str, Any]:
    """The values of the controls that stand for some of the engine's options."""
    values: dict[str, Any] = {}
    for name, value in options.items():
        if name == "where":
            values |= records.control_values(table, value)
        elif name in _LISTS:
            values[name] = listed(value)
        elif name == "cuts":
            values[name] = {key: ", ".join(listed(own)) for key, own in (value or {}).items()}
        elif name in ("merge", "display_names"):
            values[name] = dict(value or {})
        elif name in _SELECTS:
            values[name] = None if value is None else as_text(value)
        elif name in OPTIONS and isinstance(_DEFAULTS[name], bool):
            values[name] = value
        elif name in OPTIONS:
            values[name] = "" if value is None else as_text(value)
    if any(len(values.get(side, [])) > 1 for side in ("treated", "control")):
        values["pool"] = True
    return values


def new_draft(
    frame: pd.DataFrame, earlier: Mapping[str, Any] | None, names: Mapping[str, str] | None = None
) -> tuple[Draft, Proposal]:
    """The options of an `earlier` analysis, or else the proposed ones with display `names`."""
    table, given = Table(frame), _DEFAULTS | dict(earlier or {"display_names": names})
    values = control_values(table, given)
    values = {"pool": False, "level-variable": None, **values}
    values["kind"] = outcome.implied(values)
    draft = Draft(dict(values), sorted([*ROLES, "measure"]) if earlier else [])
    proposal = fill_open_roles(frame, draft)
    if earlier:
        default = outcome.variant(values).measures[0].name
        values["measure"] = outcome.named_measure(values, earlier) or default
        if "better" in earlier.get("assumed", ()):
            values["better"] = None
        own, proposed = values["covariates"], draft.values["covariates"]
        draft.values = values
        draft.added, draft.removed = without(own, proposed), without(proposed, own)
    draft.endpoint_filter = records.record_conditions(table, draft.values)
    return draft, proposal


def fill_open_roles(frame: pd.DataFrame, draft: Draft, kept: Iterable[str] = ()) -> Proposal:
    """Make a new proposal, and take from it every role that is neither decided nor to be `kept`."""
    table, values, decided = Table(frame), draft.values, {*draft.decided, *kept}
    options = draft.options() | {"kind": values["kind"]}
    given = {name: options[name] for name in ROLES if name in decided and options.get(name)}
    if "where" in decided:
        given.setdefault("where", EVERYONE)
    if "at" in given and "visit" not in given:  # the value means nothing in another column
        given["visit"] = options["visit"]
    proposal = propose(frame, **given)
    kind, proposed_kind = values["kind"], _proposed_kind(table, proposal)
    categorical = without(proposal.options.get("categorical", []), values["covariates"])
    values |= control_values(table, {n: proposal.options.get(n) for n in without(ROLES, decided)})
    values["kind"] = kind if "kind" in decided else proposed_kind
    if "visit" not in decided and records.keeps_one_visit(table, values):
        values |= {"visit": None, "at": None}
    if values["kind"] != proposed_kind and "better" not in decided:
        values["better"] = None  # it was proposed for another kind of outcome
    chosen = values["measure"] if "measure" in decided else None
    values["measure"] = outcome.measure(values | {"measure": chosen}).name
    variables = [*proposal.options.get("covariates", []), *draft.added]
    values["covariates"] = without(variables, [*draft.removed, *draft.role_columns()])
    values["categorical"] = without([*values["categorical"], *categorical], [])
    draft.rows_open = "where" in proposal.reasons and "where" not in proposal.options
    return proposal


def _proposed_kind(table: Table, proposal: Proposal) -> str:
    """The kind that the proposed roles imply. An event or a time that is open counts too."""
    options = dict(proposal.options)
    options |= {name: True for name in ("event", "time") if name in proposal.candidates}
    if (name := options.get("outcome")) and outcome.KINDS[outcome.implied(options)].is_measurement:
        is_number = is_numeric(table.numbers(name, "outcome"))
        options["event"] = not is_number or len(values_of(table, name)) == 2
    return outcome.implied(options)


def listed(value: Any) -> list[str]:
    """No value, one or several, as a list of texts."""
    several = value if isinstance(value, list | tuple) else [value]
    return [as_text(item) for item in several if item is not None]


def without(names: Iterable[str], unwanted: Iterable[str | None]) -> list[str]:
    """The names in their order, each once, except for the unwanted ones."""
    excluded = set(unwanted)
    return [name for name in dict.fromkeys(names) if name not in excluded]
