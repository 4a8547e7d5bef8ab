"""Which controls a kind of outcome has, and which kind and measure the controls stand for.

All of it is asked of `engine.outcomes`. A kind can have variants, such as a measurement with
visits, which the form shows as one kind with more controls.
"""

import contextlib
from collections.abc import Mapping
from typing import Any

from engine import InputError, outcomes
from engine.options.roles import COLUMN_ROLES
from engine.outcomes import Measure, Outcome, kind_of, measure_of

Values = Mapping[str, Any]

# The controls that only some kinds have, in the order of the form. A new column joins by itself.
_ORDER = "occurs event time competing horizon exposure visit at earlier baseline order"
FIELDS = tuple(
    name for name in dict.fromkeys([*_ORDER.split(), *COLUMN_ROLES]) if name != "outcome"
)
# A kind that needs an option without a control, such as a Python function, is not offered.
KINDS = {name: kind for name, kind in outcomes.KINDS.items() if {*kind.option_names()} <= {*FIELDS}}

_VARIANTS = {name: {kind_of({"kind": name, field: True}) for field in FIELDS} for name in KINDS}


def possible(kind: str) -> set[str]:
    """The options of a kind and of all its variants."""
    return {"baseline"}.union(*(own.option_names() for own in _VARIANTS[kind]))


def shown(values: Values) -> list[str]:
    """Those of `FIELDS` that the form shows, and that count, while it holds these values."""
    names = possible(values["kind"])
    # An event is either a value of the outcome, or a record.
    names -= {"event"} if values["occurs"] else {"occurs"}
    # Visits are either in rows, of which one is analysed, or in columns.
    names -= {"earlier"} if values["visit"] else {"at"}
    names -= {"visit"} if values["earlier"] and not values["visit"] else set()
    if not (KINDS[values["kind"]].is_measurement or values["baseline"]):
        names.remove("baseline")
    return [name for name in FIELDS if name in names]


def variant(values: Values) -> type[Outcome]:
    """The kind of outcome that the engine will analyse."""
    return kind_of({name: values[name] for name in ("kind", *shown(values))})


def directions(values: Values) -> dict[str, str]:
    """The values of `better`, each with what it means for this kind of outcome."""
    return dict(zip(("higher", "lower"), variant(values).directions, strict=True))


def implied(options: Values) -> str:
    """The name of the kind that some options name or imply."""
    return kind_of({name: options.get(name) for name in ("kind", *FIELDS)}).kind


def kind_after(values: Values, options: Values) -> str:
    """The kind once some options are clicked. It stays unless they name another or do not fit."""
    kind: str = values["kind"]
    filled = {name for name in FIELDS if options.get(name)}
    if options.get("kind") or (options.get("outcome") and filled):
        return implied(options)
    loses_time = "time" in possible(kind) and not options.get("time", True)
    if loses_time or "kind" in options or not filled <= possible(kind):
        kept = [name for name in shown(values) if not (loses_time and name == "competing")]
        return implied({name: values[name] for name in kept} | {**options})
    return kind


def measure(values: Values) -> Measure:
    """The chosen measure if the kind has it, and otherwise the one that the page proposes.

    For a time to an event that is the ratio, which study reports print. The functions' default
    is a difference there.
    """
    kind = variant(values)
    ratios = [own for own in kind.measures if own.is_ratio and "time" in kind.option_names()]
    chosen = [own for own in kind.measures if own.name == values["measure"]]
    return (chosen or ratios or kind.measures)[0]


def named_measure(values: Values, options: Values) -> str | None:
    """The measure that the `measure` and `scale` among `options` choose, if the kind has one."""
    given = {name: options.get(name) for name in ("measure", "scale")}
    if any(given.values()):
        with contextlib.suppress(InputError):
            return measure_of({n: values[n] for n in ("kind", *shown(values))} | given).name
    return None


def options(values: Values) -> dict[str, Any]:
    """The engine's options for the outcome, without the controls that are hidden.

    `kind` and `measure` are set only where the others do not imply them, so that one analysis
    has one spelling, and running it again finds the stored result.
    """
    own, chosen = {name: values[name] for name in shown(values)}, measure(values)
    own["kind"] = None if implied(own) == values["kind"] else values["kind"]
    own["scale"] = chosen.scale
    own["measure"] = None if measure_of(own) is chosen else chosen.name
    return own
