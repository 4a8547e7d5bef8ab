"""Numbers as people write them: decimal commas, thousands separators, percent signs and "<0.5"."""

import re
from collections.abc import Iterable

import pandas as pd

from engine.reading.source import ReadOptions, Source, UnsettledError


def _form(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands} '’\u00a0\u202f][0-9]{{3}})+(?:[{decimal}][0-9]*)?"
    plain = rf"(?:[0-9]+(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][+-]?[0-9]+)?"
    return re.compile(rf"(?P<bound>[<>]=?|[≤≥])? *(?P<number>[+−-]?(?:{grouped}|{plain})) ?%?")


_FORMS = {"point": _form(".", ","), "comma": _form(",", ".")}
_PLAIN = r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?(e[+-]?[0-9]{1,2})?"
_PERHAPS_THOUSANDS = r"-?[1-9][0-9]{0,2}\.[0-9]{3}"
_BLANKS = ("", "NA", ".")


def _is_word(cell: object) -> bool:
    return isinstance(cell, str) and cell not in _BLANKS and not re.fullmatch(_PLAIN, cell)


def plain_column(values: pd.Series) -> tuple[pd.Series, bool] | None:
    """A short cut for text that is plainly numbers: those, and whether it shows a decimal point."""
    if values.dtype != "str" or any(map(_is_word, values.array[:5].tolist())):
        return None
    blank = values.isna() | values.isin(_BLANKS)
    filled = values[~blank]
    if not filled.str.fullmatch(_PLAIN).all():
        return None
    pointed = filled[filled.str.contains(".", regex=False)]
    if len(pointed) and pointed.str.fullmatch(_PERHAPS_THOUSANDS).all():
        return None
    return values.mask(blank).astype("float64[pyarrow]").astype(float), len(pointed) > 0


def conventions(texts: Iterable[str]) -> set[str] | None:
    """The decimal signs by which the numbers among a column's distinct texts can all be read.

    None if it is not a column of numbers.
    """
    possible, numbers, others = set(_FORMS), 0, 0
    for text in texts:
        fitting = {name for name, form in _FORMS.items() if form.fullmatch(text)}
        possible &= fitting or possible
        numbers, others = numbers + bool(fitting), others + (not fitting)
        if others > 50:
            return None
    return possible if numbers and (not others or numbers > max(5, others)) else None


def choose_decimal(
    source: Source,
    name: str,
    texts: list[str],
    possible: set[str],
    evidence: set[str],
    given: str | None,
) -> str | None:
    """The column's decimal sign: its own, the given one, or that of the file's other columns."""
    marked = next((text for text in texts if re.search(r"[0-9][.,][0-9]", text)), None)
    if len(possible) < 2 or marked is None:
        return max(possible, default=None)
    if given:
        return given
    if len(evidence) == 1:
        return next(iter(evidence))
    if "," not in marked and not source.semicolons:
        return "point"
    raise UnsettledError(
        f"In the column '{name}' of '{source.name}', {marked} could be a fraction or a number of "
        "thousands. Set `decimal` to 'point' or 'comma'."
    )


def plain_number(text: str, decimal: str, options: ReadOptions) -> str:
    """The number with a decimal point and nothing else, or the text if it is no number."""
    if not (found := _FORMS[decimal].fullmatch(text)):
        return text
    digits = re.sub(r"[ '’\u00a0\u202f]", "", found["number"]).replace("−", "-")
    digits = (
        digits.replace(",", "") if decimal == "point" else digits.replace(".", "").replace(",", ".")
    )
    if not found["bound"]:
        return digits
    halved = options.detection_limit == "half" and found["bound"][0] in "<≤"
    choices = {
        "missing": "",
        "limit": digits,
        "half": repr(float(digits) / 2) if halved else digits,
    }
    return choices.get(options.detection_limit or "", text)
