"""What a cell means: a number, a piece of text or a missing value."""

import re
from datetime import datetime
from numbers import Integral, Real

import numpy as np
import pandas as pd

# These mean "missing" among numbers. Among text they can be levels: "NA" is also a region.
MISSING_WORDS = frozenset({".", "na", "n/a", "nan", "null", "#n/a", "<na>"})
STRAY_REMEDY = "Replace those values, or read the file with `detection_limit` or `missing` set"

TEXT = pd.StringDtype(na_value=np.nan)

_YES_NO = {"y": "yes", "yes": "y", "n": "no", "no": "n"}
_FLAGS = {"Y": "N", "y": "n", "Yes": "No", "YES": "NO", "yes": "no"}
_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|[iI]nf)")
# A leading zero marks a code, and a float cannot hold sixteen digits exactly.
_CODE = re.compile(r"0[0-9]+|[0-9]{16,}")
_MONTH = r"(jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]{0,6}\.?"
_DATE = re.compile(
    r"\d{4}-\d\d([T ].*)?|\d\d?[./]\d\d?[./]\d{2,4}|\d\d[a-z]{3}\d{2,4}"
    r"|(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}"
    rf"|\d\d?\.?[- /]?{_MONTH}[- /]?\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}})([T :].*)?",
    re.IGNORECASE,
)


def as_text(value: object) -> str:
    """The spelling used in labels and options: 1, 1.0 and " 1 " all give "1"."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, bool | np.bool_):
        return str(bool(value))
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, Real):
        return str(value).removesuffix(".0") if value else "0"
    return str(value).strip()


def parse_number(text: str) -> float | None:
    """The number that `text` spells with a decimal point, if any."""
    plain = text.replace("−", "-")
    return float(plain) if _NUMBER.fullmatch(plain) else None


def is_numeric(column: pd.Series) -> bool:
    """Whether a column that went through `tidy` holds numbers."""
    return bool(column.dtype == np.float64)


def levels_of(column: pd.Series) -> list[str]:
    """The distinct values of a tidy text column."""
    return [text for text in column.array.unique().tolist() if isinstance(text, str)]


def is_date(column: pd.Series) -> bool:
    """Whether a tidy column holds dates."""
    return not is_numeric(column) and are_dates(levels_of(column))


def are_dates(levels: list[str]) -> bool:
    """Whether most of a column's first distinct values are dates."""
    sample = levels[:50]
    return sum(bool(_DATE.fullmatch(text)) for text in sample) > len(sample) / 2


def tidy(column: pd.Series) -> pd.Series:
    """Any column as float64 or as trimmed text, with NaN for missing values.

    Text that spells numbers throughout becomes numbers. A pandas categorical stays text.
    """
    if pd.api.types.is_any_real_numeric_dtype(column):
        if str(column.dtype).lower().startswith("float32"):
            return tidy(column.astype("string"))  # keeps 0.1 from becoming 0.10000000149
        if not (column.dtype.kind in "iu" and (column.dropna().abs() >= 2**53).any()):
            return pd.Series(column.to_numpy(np.float64, na_value=np.nan), index=column.index)
    try:
        codes, distinct = pd.factorize(column)
    except TypeError:  # cells that hold lists and the like
        codes, distinct = pd.factorize(column.map(str, na_action="ignore"))
    given = distinct.tolist() if column.dtype == TEXT else None
    texts = list(map(as_text, distinct) if given is None else map(str.strip, given))
    numbers = None if isinstance(column.dtype, pd.CategoricalDtype) else numbers_of(texts)
    if numbers is not None:
        return pd.Series(np.array([*numbers, np.nan])[codes], index=column.index)
    if texts == given and all(texts):
        return pd.Series(column.array, index=column.index)
    cells = pd.array([*(text or None for text in texts), None], dtype="str")
    return pd.Series(cells.take(codes), index=column.index)


def numbers_of(texts: list[str]) -> list[float] | None:
    """The numbers that the texts spell, unless one of them is a word or a code."""
    numbers = []
    for text in texts:
        if not text or text.casefold() in MISSING_WORDS:
            numbers.append(np.nan)
        elif (number := parse_number(text)) is None or _CODE.fullmatch(text):
            return None
        else:
            numbers.append(number)
    return numbers


def opposite_of_flag(column: pd.Series) -> str | None:
    """If a tidy column is Y or empty, or Yes or empty: the word that its empty cells stand for."""
    if is_numeric(column) or not column.hasnans or (first := column.first_valid_index()) is None:
        return None
    no = _FLAGS.get(word := column.at[first])
    return no if no and (column == word).sum() == column.count() else None


def without_missing_words(column: pd.Series) -> pd.Series:
    """For arms and outcomes, where "NA" cannot be a real value."""
    if is_numeric(column):
        return column
    words = [text for text in levels_of(column) if text.casefold() in MISSING_WORDS]
    return column.mask(column.isin(words)) if words else column


def value_counts(column: pd.Series) -> dict[str, int]:
    """How often each value of a tidy column occurs, in sorted order."""
    return {as_text(value): int(n) for value, n in column.value_counts().sort_index().items()}


def _match_key(text: str) -> float | str:
    number = parse_number(text)
    folded = text.casefold()
    alike: dict[str, float | str] = {"true": 1.0, "false": 0.0}
    return alike.get(folded, folded) if number is None else number


def equals(column: pd.Series, value: str) -> np.ndarray:
    """Where a tidy column holds `value`, however the number or the capitals are written."""
    key = _match_key(value)
    if is_numeric(column):
        return column.to_numpy() == key if isinstance(key, float) else np.zeros(len(column), bool)
    levels = levels_of(column)
    spellings = [text for text in levels if _match_key(text) == key]
    if value in spellings and len(value) == 2:  # the genotypes AA, Aa and aa
        spellings = [value] if value[0].lower() == value[1].lower() else spellings
    spellings = spellings or [text for text in levels if text.casefold() == _YES_NO.get(str(key))]
    cells = column.array
    return np.asarray(cells == spellings[0] if len(spellings) == 1 else cells.isin(spellings))


def stray_text(column: pd.Series) -> list[str]:
    """The few values that keep a mostly numeric text column from being numbers."""
    distinct = [text for text in levels_of(column) if text.casefold() not in MISSING_WORDS]
    strays = [text for text in distinct if parse_number(text) is None]
    return strays if len(distinct) - len(strays) > max(5, len(strays)) else []
