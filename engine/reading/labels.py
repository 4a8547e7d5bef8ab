"""Value labels: the words that a file keeps for its stored codes."""

import re
from collections.abc import Sequence

from engine.reading.missing import match_key
from engine.reading.source import SourceColumn
from engine.table.values import as_text, is_numeric, parse_number

MOST_LEVELS = 200

_SITE = re.compile(r"(site|cent(er|re)|clinic|hospital|inv)_?(id|no|gr\d)?", re.IGNORECASE)


def stored_as(column: SourceColumn, word: str) -> Sequence[str]:
    """The stored values that a word names: itself if it is a code, else those with that label."""
    number = parse_number(word)
    if (word if number is None else as_text(number)) in column.codes:
        return [word]
    key = match_key(" ".join(word.split()))
    return [code for code, label in column.codes.items() if match_key(label) == key] or [word]


def apply_labels(column: SourceColumn, found: dict[str, list[str]]) -> None:
    """Value labels replace their codes, unless a measurement merely has a few labelled values."""
    is_site = _SITE.fullmatch(column.name) and is_numeric(column.values)
    if not (column.codes or is_site):
        return
    present = {value: as_text(value) for value in sorted(column.values.dropna().unique())}
    used = {code: column.codes[code] for code in present.values() if column.codes.get(code)}
    column.codes = {}
    if (used and (len(used) == len(present) or len(present) <= 5)) or (
        is_site and 5 < len(present) <= MOST_LEVELS
    ):
        column.codes = used
        shown = {value: used.get(code, code) for value, code in present.items()}
        column.values = column.values.map(shown).astype("str").astype("category")
        column.order = list(dict.fromkeys(shown.values()))
        for code, label in used.items():
            if parse_number(label) not in (None, parse_number(code)):
                found["numeric labels"].append(f"{column.name}: {label} is stored as {code}")
                break
    elif used:
        found["labels"].append("{}: {} is {}".format(column.name, *max(used.items())))
