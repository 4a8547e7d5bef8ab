"""What arms, outcomes, subgroups and runs are called.

`options` are those of a result. With `titled`, columns are called by their labels.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from engine.analyses.result import Result
from engine.core.errors import InputError
from engine.options.flat import FlatOptions, lookup
from engine.outcomes import Measure, kind_of, measure_of
from engine.outcomes.kinds import kind_for_model
from engine.outcomes.models import Model
from engine.outcomes.protocol import title_of
from engine.table.expressions import comparisons, complement, is_everyone, parse
from engine.table.labels import ALL_BUT
from engine.table.naming import ALL_PATIENTS
from engine.table.values import as_text
from subfunnel.wording.numbers import count

_MOST_EVENTS = 3
# The options in which two endpoints with one name can differ, the most telling first.
_DIFFERENCES = {
    "where": "{}",
    "outcome": "column {}",
    "occurs": "{}",
    "time": "by {}",
    "exposure": "per {}",
    "event": "event {}",
    "competing": "competing {}",
    "earlier": "after {}",
    "measure": "{}",
    "model": "{} model",
    "kind": "{}",
    "baseline": "given {}",
    "adjust_for": "adjusted for {}",
    "horizon": "up to {}",
    "order": "in the order {}",
    "better": "{} is good",
}


def labelled(name: str, label: str | None) -> str:
    """A column's name, followed by its label if it has one."""
    return f"{name} – {label}" if label and label != name else name


def titled(result: Result) -> FlatOptions:
    """A result's options, with which the functions here call columns by their labels."""
    return {**result.options, "titles": result.titles}


def title(options: FlatOptions, role: str) -> str:
    """What the column with a role, such as "arm", is called."""
    return title_of(options, role)


def _value_names(options: FlatOptions, role: str, values: Sequence[str]) -> list[str]:
    """Values of the column with a role, by their display names. One name may cover them all."""
    names: dict[frozenset[str], str] = {}
    for key, name in (options.get("display_names") or {}).items():
        with suppress(InputError):  # the key is a column's name
            leaves = comparisons(parse(key))
            if all((leaf.name, leaf.sign) == (options.get(role), "=") for leaf in leaves):
                names[frozenset(leaf.value for leaf in leaves)] = name
    if whole := names.get(frozenset(values)):
        return [whole]
    return [names.get(frozenset([value]), value) for value in values]


def arm_name(options: FlatOptions, side: str) -> str:
    """The "treated" or the "control" side by its values, such as "Placebo".

    Codes alone say nothing, so they get their column: "arms = 1 + 2".
    """
    values = _value_names(options, "arm", lookup(options, side))
    is_code = all(len(value) < 2 or not any(map(str.isalpha, value)) for value in values)
    return f"{title(options, 'arm')} = " * is_code + " + ".join(values)


def event_name(options: FlatOptions, most: int | None = None) -> str:
    """The event's values, such as "CR or PR". Those beyond the first `most` are only counted."""
    values = [options["event"]] if isinstance(options["event"], str) else options["event"] or []
    values = _value_names(options, "outcome", values)
    if most and len(values) > most + 1:
        values[most:] = [f"{len(values) - most} more"]
    return " or ".join(filter(None, [", ".join(values[:-1]), values[-1]]))


def outcome_name(options: FlatOptions) -> str:
    """The outcome in a few words, such as "Time to status = dead"."""
    event = event_name(options, _MOST_EVENTS) if options.get("event") else None
    return kind_of(options).describe({**options, "event": event})


def endpoint_titles(endpoints: Sequence[FlatOptions]) -> list[str]:
    """Each endpoint's `outcome_name`. Those that would share one also say how they differ."""
    return told_apart([outcome_name(endpoint) for endpoint in endpoints], endpoints)


def told_apart(titles: Sequence[str], endpoints: Sequence[FlatOptions]) -> list[str]:
    """The titles, each followed by as many of its endpoint's options as make it its own."""
    extras: list[list[str]] = [[] for _ in titles]

    def present() -> list[str]:
        pairs = zip(titles, extras, strict=True)
        return [title + (f" ({', '.join(own)})" if own else "") for title, own in pairs]

    for option in [*_DIFFERENCES, None]:
        now = present()
        for title in set(now):
            same = [at for at, other in enumerate(now) if other == title]
            words = [_difference(endpoints[at], option) if option else str(at + 1) for at in same]
            for at, word in zip(same, words, strict=True):
                extras[at] += [word] if word and len(set(words)) > 1 else []
    return present()


def _difference(endpoint: FlatOptions, option: str) -> str:
    value = lookup(endpoint, option)
    if option == "measure" and "scale" in endpoint:
        value = measure_of(endpoint).title.lower()
    elif option in ("kind", "model"):
        value = value and value.replace("_", " ")
    elif isinstance(value, list | tuple):
        value = ", ".join(value)
    return _DIFFERENCES[option].format(as_text(value)) if value else ""


def endpoint_read(endpoint: FlatOptions) -> tuple[FlatOptions, Model]:
    """An item of `endpoints` with the `kind` that its model implies, and that model."""
    name, read = endpoint.get("model"), endpoint.copy()
    if name and not read.get("kind"):
        read["kind"] = kind_for_model(read, name)
    models = kind_of(read).models
    return read, next((model for model in models if model.name == name), models[0])


def is_assumed(options: FlatOptions) -> bool:
    """Whether nobody said which direction is good."""
    return "better" in options.get("assumed", ())


def good_direction(options: FlatOptions) -> str:
    """A sentence on what is good for the patient, such as "A later event is good."."""
    good = "assumed to be good" if is_assumed(options) else "good"
    return f"{kind_of(options).good(options)} {good}."


def high_is_good(options: FlatOptions, measure: Measure) -> bool:
    """Whether a high value of the measure favours the treated arm."""
    return bool(options["better"] == "higher") == (measure.direction > 0)


def favoured(options: FlatOptions, measure: Measure) -> tuple[str, str]:
    """The name of the arm that a high value of the measure favours, and then that of the other."""
    treated, control = arm_name(options, "treated"), arm_name(options, "control")
    return (treated, control) if high_is_good(options, measure) else (control, treated)


def comparison(options: FlatOptions) -> str:
    """The analysis in a line: its arms and its outcome.

    Options that are not `titled` belong in a list of runs. There a stacked file's endpoints would
    all read alike, so the line also has the column of the follow-up and the row filter.
    """
    treated, control = arm_name(options, "treated"), arm_name(options, "control")
    line = f"{treated} vs {control}: {outcome_name(options)}"
    if "titles" in options:
        return line
    more = [_difference(options, name) for name in ("time", "exposure", "where")]
    return " · ".join(filter(None, [line, *more]))


def look(kind: str, options: FlatOptions) -> str:
    """One run on a trial, in a line."""
    keys = options.get("overrule")
    return _run(kind, options) + (f" · overruled: {', '.join(keys)}" if keys else "")


def _run(kind: str, options: FlatOptions) -> str:
    if kind == "simultaneous":
        sizes = (
            count(len(options["subgroups"]), "subgroup"),
            count(len(options["endpoints"]), "endpoint"),
        )
        return f"Simultaneous inference: {', '.join(sizes)}"
    if kind == "adjust":
        return f"Covariate adjustment: {options['subgroup']}"
    parts = [
        comparison(options),
        count(len(options["covariates"]), "variable"),
        f"depth {options['depth']}",
    ]
    parts += [
        f"{name} {options.get(name)}" for name in ("baseline", "cluster") if options.get(name)
    ]
    parts.append((options.get("measure") or options.get("scale") or "").replace("_", " "))
    parts += [options.get("reference", ""), f"seed {options['seed']}"]
    return f"{'Omnibus test' if kind == 'omnibus' else 'Screen'}: {' · '.join(filter(None, parts))}"


def subgroup_name(expression: str, labels: Mapping[str, str], own: object = None) -> str:
    """An expression in words: by its label in the screen, by its `own`, or as it was written."""
    if is_everyone(expression):
        return ALL_PATIENTS
    if (inner := expression[2:-1]) in labels and expression == complement(inner):
        return ALL_BUT + labels[inner]
    return labels.get(expression, str(own or expression))
