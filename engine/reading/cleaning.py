"""Turn a source's columns into numbers and levels, and note what was assumed."""

import re
from collections import Counter, defaultdict
from unicodedata import normalize

import numpy as np
import pandas as pd

from engine.data.values import as_text, is_numeric, parse_number, stray_text, tidy
from engine.errors import InputError, listing
from engine.reading import numbers
from engine.reading.delimited import QUOTED
from engine.reading.source import Column, ReadOptions, Source

_ALWAYS_MISSING = re.compile(r"|\.[a-z_]?|#(n/a|div/0!|value!|null!|num!|ref!|name\?)|<na>")
_MAYBE_MISSING = frozenset({"na", "n/a", "nan", "null"})
_PLACE = re.compile(r"region|continent|country|geo|area|territor", re.IGNORECASE)
_PLACES = frozenset({"eu", "emea", "apac", "latam", "la", "sa", "asia", "europe", "row", "weu"})
_SITE = re.compile(r"(site|cent(er|re)|clinic|hospital|inv)_?(id|no|gr\d)?", re.IGNORECASE)
_YES_NO = {"y": "yes", "true": "yes", "n": "no", "false": "no"}
_MOST_LEVELS = 200


# Full-width letters and digits become ordinary ones, and spaces without width go.
_ORDINARY = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x200B: None}


def _plain(text: str) -> str:
    return text if text.isascii() else normalize("NFC", text).translate(_ORDINARY).strip()


class _Text:
    """A text column as its distinct values, which are cleaned in place. Missing is ""."""

    def __init__(self, values: pd.Series) -> None:
        try:
            self.codes, distinct = pd.factorize(values)
        except TypeError:  # cells that hold lists and the like
            self.codes, distinct = pd.factorize(values.map(str, na_action="ignore"))
        cells = distinct.tolist() if distinct.dtype == "str" else distinct
        self.texts = [_plain(as_text(value)) for value in cells]

    def values(self, as_levels: bool) -> pd.Series:
        kept = pd.Series([*self.texts, ""], dtype="str").str.replace(QUOTED, "")
        as_levels |= bool(kept.str.casefold().isin(_MAYBE_MISSING).any())
        distinct = kept.mask(kept == "").astype("category") if as_levels else tidy(kept)
        return distinct.iloc[self.codes].reset_index(drop=True)


def clean(source: Source, options: ReadOptions) -> None:
    """Afterwards every column has its own name, and is float64, text or categorical."""
    found: dict[str, list[str]] = defaultdict(list)
    evidence: set[str] = set()
    for column in source.columns:
        if plain := numbers.plain_column(column.values):
            column.values = plain[0]
            evidence |= {"point"} if plain[1] else set()
    texts = {
        index: _Text(column.values)
        for index, column in enumerate(source.columns)
        if not pd.api.types.is_any_real_numeric_dtype(column.values)
    }
    forms = {
        index: numbers.conventions(t for t in text.texts if not _is_missing(t, options, maybe=True))
        for index, text in texts.items()
    }
    evidence |= {next(iter(form)) for form in forms.values() if form and len(form) == 1}
    for index, column in enumerate(source.columns):
        as_levels = isinstance(column.values.dtype, pd.CategoricalDtype)
        if index not in texts:
            column.values = tidy(column.values.reset_index(drop=True))
        elif forms[index] and not as_levels:
            _read_numbers(
                source, column, texts[index], forms[index] or set(), evidence, options, found
            )
        else:
            _read_levels(source, column, texts[index], options, found)
            column.values = texts[index].values(as_levels)
        if is_numeric(column.values):
            given = [
                number for word in options.missing if (number := parse_number(word)) is not None
            ]
            column.values = column.values.mask(column.values.isin(given))
        _apply_labels(column, found)
        column.label = " ".join((column.label or "").split()) or None
    _name_columns(source)
    _report(source, found)


def _is_missing(text: str, options: ReadOptions, *, maybe: bool) -> bool:
    word = text.casefold().removeprefix(QUOTED)
    given = any(word == one.casefold() for one in options.missing)
    return given or bool(_ALWAYS_MISSING.fullmatch(word)) or (maybe and word in _MAYBE_MISSING)


def _read_numbers(
    source: Source,
    column: Column,
    text: _Text,
    possible: set[str],
    evidence: set[str],
    options: ReadOptions,
    found: dict[str, list[str]],
) -> None:
    before = ["" if _is_missing(one, options, maybe=True) else one for one in text.texts]
    given = options.decimal or ("point" if source.typed else None)
    decimal = (
        numbers.choose_decimal(source, column.name, before, possible, evidence, given) or "point"
    )
    text.texts = [numbers.plain_number(one, decimal, options) for one in before]
    column.values = text.values(as_levels=False)
    for old, new in zip(before, text.texts, strict=True):
        if old != new:
            bounded = old[0] in "<>≤≥"
            found["bounds" if bounded else "numbers"].append(
                f"{column.name}: {old} is {new or 'missing'}"
            )
            break
    if not is_numeric(column.values) and (strays := stray_text(column.values)):
        found["strays"].append(f"{column.name}: {strays[0]}")


def _read_levels(
    source: Source, column: Column, text: _Text, options: ReadOptions, found: dict[str, list[str]]
) -> None:
    words = {one.casefold() for one in text.texts}
    is_place = "NA" in text.texts and bool(_PLACE.search(column.name) or words & _PLACES)
    keep = column.name in options.keep_na or source.typed or (is_place and not source.quotes_text)
    before = text.texts
    text.texts = [
        "" if _is_missing(one, options, maybe=not keep and QUOTED not in one) else one
        for one in before
    ]
    if words & _MAYBE_MISSING and not source.quotes_text and column.name not in options.keep_na:
        kept = any(one.casefold() in _MAYBE_MISSING for one in text.texts)
        found["na level" if kept else "na missing"].append(column.name)
    has_levels = len(text.texts) <= min(_MOST_LEVELS, len(text.codes) / 2)
    if not options.keep_case and has_levels and _merge_spellings(text):
        found["spellings"].append(column.name)


def _merge_spellings(text: _Text) -> bool:
    """Give levels that differ in capitals, or as Y and Yes do, their most frequent spelling."""
    counts: Counter[str] = Counter()
    for one, count in zip(
        text.texts, np.bincount(text.codes + 1, minlength=len(text.texts) + 1)[1:], strict=True
    ):
        counts[one] += int(count)
    yes_no = {_YES_NO.get(one.casefold(), one.casefold()) for one in counts} <= {"yes", "no", ""}

    def key(one: str) -> str:
        word = " ".join(one.casefold().split())
        is_genotype = len(word) == 2 and word[0] == word[1]  # AA, Aa and aa are three levels
        return one if is_genotype else _YES_NO.get(word, word) if yes_no else word

    usual = {key(one): one for one in sorted(counts, key=lambda one: (counts[one], one))}
    text.texts = [usual[key(one)] for one in text.texts]
    return len(usual) < len(counts)


def _apply_labels(column: Column, found: dict[str, list[str]]) -> None:
    """Value labels replace their codes, unless a measurement merely has a few labelled values."""
    is_site = _SITE.fullmatch(column.name) and is_numeric(column.values)
    if not (column.codes or is_site):
        return
    present = {value: as_text(value) for value in column.values.dropna().unique()}
    codes = {code: " ".join(str(label or "").split()) for code, label in column.codes.items()}
    used = {code: codes[code] for code in present.values() if codes.get(code)}
    column.codes = {}
    if (used and (len(used) == len(present) or len(present) <= 5)) or (
        is_site and 5 < len(present) <= _MOST_LEVELS
    ):
        column.codes = used
        shown = {value: used.get(code, code) for value, code in present.items()}
        column.values = column.values.map(shown).astype("str").astype("category")
    elif used:
        found["labels"].append("{}: {} is {}".format(column.name, *max(used.items())))


def _name_columns(source: Source) -> None:
    """Columns that are empty and nameless, or repeated whole, go. The others get unique names."""
    kept: list[Column] = []
    for position, column in enumerate(source.columns, 1):
        if not column.name and column.values.isna().all():
            continue
        column.name = column.name or f"column {position}"
        if any(one.name == column.name and one.values.equals(column.values) for one in kept):
            source.notes.append(f"The column '{column.name}' is there twice, and was read once.")
        else:
            kept.append(column)
    for name, count in Counter(column.name for column in kept).items():
        if count > 1:
            taken = {column.name for column in kept}
            free = (
                new
                for n in range(1, len(kept) + count + 1)
                if (new := f"{name} ({n})") not in taken
            )
            for column in kept:
                column.name = next(free) if column.name == name else column.name
            source.warnings.append(
                f"{count} different columns are named '{name}', and were numbered."
            )
    source.columns = kept
    if not kept or kept[0].values.empty:
        raise InputError(f"'{source.name}' has no rows of data. Choose a file with patients in it.")


def _report(source: Source, found: dict[str, list[str]]) -> None:
    messages = {
        "numbers": (source.notes, "Separators and signs in numbers were read so: {}."),
        "bounds": (source.notes, "Values beyond a detection limit were read so: {}."),
        "spellings": (
            source.notes,
            "In {}, levels that differ only in spelling were merged. To keep them apart, set "
            "'keep_case'.",
        ),
        "na missing": (
            source.notes,
            "In {}, NA was read as missing. If it is a level, name the column in 'keep_na'.",
        ),
        "na level": (
            source.notes,
            "In {}, NA was read as a level. If it means missing, add it to 'missing'.",
        ),
        "strays": (
            source.notes,
            "Text keeps some columns from being numbers ({}). To use them, set 'detection_limit' "
            "or 'missing'.",
        ),
        "labels": (
            source.warnings,
            "Some measurements have labelled values, which were read as numbers ({}). If they mean "
            "missing, add them to 'missing'.",
        ),
    }
    for kind, items in found.items():
        target, message = messages[kind]
        target.append(message.format(listing(items, 4)))
