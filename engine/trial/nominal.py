"""Recognise numbers that are codes, such as those of sites or countries, and have no order."""

import re

from engine.table.table import Table
from engine.table.values import is_numeric
from engine.trial.baseline import name_and_label

_THING = (
    r"(race|ethnic\w*|site|cent(er|re)|zentrum|clinic|klinik|hosp(ital)?|inst(itution)?|country|"
    r"land|pays|region|marital|data access group|investigator|poolinv|histology)"
    r"( ?(id|no|nr|n|num|number|code|cd|gr|group|status|\d+))*"
)
_ORIGIN = re.compile(rf"((study|trial|pooled|redcap|code|num|of) )*{_THING}( identifier)?")
_CODED = re.compile(rf"(\b{_THING}|\b(code|type|typ))$")
_AMOUNT = re.compile(r"\b(number of|count|days?|time|weeks|months|years|distance|in|to|per)\b")


def names_an_origin(table: Table, name: str) -> bool:
    """Whether the name or label is just that of a site, a country, a race or the like."""
    return any(map(_ORIGIN.fullmatch, name_and_label(table, name)))


def looks_like_codes(table: Table, name: str) -> bool:
    """Whether a column holds more than two whole numbers that its name shows to be codes."""
    texts = name_and_label(table, name)
    if not any(map(_CODED.search, texts)) or any(map(_AMOUNT.search, texts)):
        return False
    column = table.column(name)
    return is_numeric(column) and column.nunique() > 2 and bool((column.dropna() % 1 == 0).all())
