"""Check an option's value as a user gave it, in Python, in JSON or as the text of a flag."""

import json
import math
import re
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral
from typing import Any

from engine.core.errors import InputError, listing
lazy from engine.table.expressions import quote
lazy from engine.table.values import as_text

Parser = Callable[[str, Any], Any]


def is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)


def parse_text(name: str, value: Any) -> str:
    if is_list(value) or isinstance(value, Mapping):
        raise InputError(f"The option `{name}` takes one value, not several. Give just one.")
    return as_text(value)


def parse_texts(name: str, value: Any) -> tuple[str, ...]:
    items = value if is_list(value) else [value]
    return tuple(dict.fromkeys(text for item in items if (text := parse_text(name, item))))


def parse_values(name: str, value: Any) -> str | tuple[str, ...] | None:
    """One value as text, or several as a tuple."""
    texts = parse_texts(name, value)
    return texts if texts[1:] else next(iter(texts), None)


def parse_function(name: str, value: Any) -> Callable[..., Any]:
    if not callable(value):
        raise InputError(
            f"The option `{name}` takes a Python function, and not its name. Give the function "
            f"itself. A result's options only name it: the result has it as `{name}`."
        )
    return value


def _number(value: Any) -> float:
    """The value as a number, or NaN if it is none."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except TypeError, ValueError, OverflowError:
        return math.nan


def parse_finite(name: str, value: Any) -> float:
    if not math.isfinite(number := _number(value)):
        raise InputError(f"The option `{name}` is '{value}'. Give a number, such as 2 or 0.5.")
    return number


def between(low: float, high: float, remedy: str) -> Parser:
    def parse(name: str, value: Any) -> float:
        if not low < (number := parse_finite(name, value)) < high:
            raise InputError(f"The option `{name}` is {as_text(number)}. {remedy}")
        return number

    return parse


def whole(low: int, high: int) -> Parser:
    def parse(name: str, value: Any) -> int:
        number = _number(value)
        if not (number.is_integer() and low <= number <= high):
            shown = f"'{value}'" if math.isnan(number) else value
            raise InputError(
                f"The option `{name}` is {shown}. Give a whole number from {low:,} to {high:,}."
            )
        return int(value) if isinstance(value, Integral) else int(number)

    return parse


def parse_switch(name: str, value: Any) -> bool:
    text = parse_text(name, value).casefold()
    if text not in ("true", "false", "1", "0"):
        raise InputError(f"The option `{name}` is '{value}'. Give true or false.")
    return text in ("true", "1")


def one_of(*choices: str) -> Parser:
    def parse(name: str, value: Any) -> str:
        if (text := parse_text(name, value)) not in choices:
            raise InputError(f"The option `{name}` is '{text}'. Choose from {listing(choices)}.")
        return text

    return parse


def parse_cuts(name: str, value: Any) -> dict[str, tuple[float, ...]]:
    """From a mapping, or from text such as `age=40,65; bmi=30`."""
    if isinstance(value, str):
        entries = [entry.rpartition("=") for entry in value.split(";") if entry.strip()]
        value = {variable: points.split(",") for variable, _, points in entries}
    if not isinstance(value, Mapping) or not all(as_text(variable) for variable in value):
        raise InputError(
            "The option `cuts` needs a variable for each list of cut points. Write "
            'age=40,65; bmi=30 or {"age": [40, 65], "bmi": [30]}.'
        )
    cuts = {}
    for variable, points in value.items():
        numbers = {parse_finite(name, point) for point in (points if is_list(points) else [points])}
        if not numbers:
            raise InputError(f"The cuts of '{variable}' are empty. Give at least one cut point.")
        cuts[as_text(variable)] = tuple(sorted(numbers))
    return cuts


def parse_merge(name: str, value: Any) -> dict[str, tuple[tuple[str, ...], ...]]:
    """From a mapping to lists of levels, or from text such as `ecog=1+2; race=A+B,C+D`."""
    if isinstance(value, str):
        entries = [entry.partition("=") for entry in value.split(";") if entry.strip()]
        value = {key: [group.split("+") for group in text.split(",")] for key, _, text in entries}
    merged = {}
    for variable, groups in (value if isinstance(value, Mapping) else {"": value}).items():
        nested = is_list(groups) and all(map(is_list, groups))
        found = tuple(parse_texts(name, group) for group in (groups if nested else [groups]))
        levels = [level for group in found for level in group]
        if not variable or not found or min(map(len, found)) < 2 or len(set(levels)) < len(levels):
            raise InputError(
                "The option `merge` needs groups of two or more levels, each level in one group. "
                'Write ecog=1+2; race=A+B,C+D or {"ecog": [[1, 2]]}.'
            )
        merged[as_text(variable)] = found
    return merged


def parse_display_names(name: str, value: Any) -> dict[str, str] | None:
    """From a mapping, its JSON, or text such as `sex: Sex; sex=1: Male; race=2+3: Other`.

    In a mapping, a column may also lead to the names of its values: {"sex": {1: "Male"}}.
    """
    pairs: list[tuple[Any, Any]] = [("", None)]
    if isinstance(value, str) and value.lstrip().startswith("{"):
        value = parse_records(name, value)[0]
    if isinstance(value, Mapping):
        pairs = list(value.items())
    elif isinstance(value, str):
        entries = [entry for entry in value.split(";") if entry.strip()]
        pairs = [entry.partition(": " if ": " in entry else ":")[::2] for entry in entries]
    names: dict[str, str] = {}
    for thing, given in pairs:
        own = {as_text(thing): given}
        if isinstance(given, Mapping):
            own = {f"{quote(as_text(thing))}={quote(as_text(v))}": n for v, n in given.items()}
        for key, text in own.items():
            shown = "" if text is None else " ".join(parse_text(name, text).split())
            if not key or not shown or names.setdefault(key, shown) != shown:
                raise InputError(
                    f"The option `{name}` needs one name for each variable or level. Write "
                    'sex: Sex; sex=1: Male or {"sex": "Sex", "sex=1": "Male"}.'
                )
    return names or None


def parse_columns(name: str, value: Any) -> tuple[str, ...]:
    """Column names, where the word "none" stands for an empty list."""
    texts = parse_texts(name, value)
    return () if texts == ("none",) else texts


def parse_expressions(name: str, value: Any) -> tuple[str, ...]:
    """A list, or one text in which commas or semicolons outside quotes separate the items."""
    if isinstance(value, str):
        value = re.findall(r"""(?:"[^"]*"|(?<![\w])'[^']*'|[^,;])+""", value)
    return parse_texts(name, value)


def parse_records(name: str, value: Any) -> list[Mapping[str, Any]]:
    """Mappings, their JSON, or text such as `outcome=died,event=1; outcome=score`."""
    if isinstance(value, str) and value.lstrip().startswith(("[", "{")):
        try:
            value = json.loads(value)
        except ValueError as error:
            raise InputError(f"The option `{name}` is not valid JSON ({error}).") from None
    elif isinstance(value, str):
        value = [_record(entry) for entry in value.split(";") if entry.strip()]
    records: list[Mapping[str, Any]] = []
    for item in value if is_list(value) else [value]:
        if not isinstance(item, str | Mapping):
            raise InputError(
                f"The option `{name}` holds '{item}'. Give a list such as "
                '[{"outcome": "died", "event": 1}, {"outcome": "score"}].'
            )
        records += parse_records(name, item) if isinstance(item, str) else [item]
    return records


def _record(entry: str) -> dict[str, str]:
    """A part without a sign is the outcome, or after that one more value of the event."""
    record: dict[str, str] = {}
    for part in entry.split(","):
        key, sign, text = part.partition("=")
        if sign:
            record[key.strip()] = text
        elif "outcome" in record and list(record)[-1] == "event":
            record["event"] += f",{part}"
        else:
            record["outcome"] = part
    return record
