"""Turn a source's columns into numbers and levels, and note what was assumed."""

import itertools
import re
from collections import Counter, defaultdict
from pathlib import PurePath
from unicodedata import normalize

import numpy as np
import pandas as pd
import pyarrow as pa

from engine.core.errors import InputError, listing
from engine.core.progress import Tick
from engine.options.reading import ReadOptions
from engine.reading import numbers
from engine.reading.delimited import QUOTED
from engine.reading.labels import MOST_LEVELS, apply_labels, stored_as
from engine.reading.missing import Ledger, match_key
from engine.reading.source import Source, SourceColumn
from engine.table.values import (
    TEXT,
    as_text,
    is_numeric,
    numbers_of,
    parse_number,
    stray_text,
    tidy,
)

_ALWAYS_MISSING = re.compile(r"|\.[a-z_]?|#(n/a|div/0!|value!|null!|num!|ref!|name\?)|<na>")
_MAYBE_MISSING = frozenset({"na", "n/a", "nan", "null"})
_PLACE = re.compile(r"region|continent|country|geo|area|territor", re.IGNORECASE)
_PLACES = frozenset({"eu", "emea", "apac", "latam", "la", "sa", "asia", "europe", "row", "weu"})
_YES_NO = {"y": "yes", "true": "yes", "n": "no", "false": "no"}


# Full-width letters and digits become ordinary ones, and spaces without width go.
_ORDINARY = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x200B: None}
# What is said once for all the columns in which something was found.
_MESSAGES = {
    "numbers": "Separators and signs in numbers were read so: {}.",
    "bounds": "Values beyond a detection limit were read so: {}.",
    "spellings": "In {}, levels that differ only in spelling were merged. To keep them apart, set "
    "`keep_case`.",
    "na missing": "In {}, NA was read as missing. If it is a level, name the column in `keep_na`.",
    "na level": "In {}, NA was read as a level. If it means missing, add it to `missing`.",
    "strays": "Text keeps some columns from being numbers ({}). To use them, set `detection_limit` "
    "or `missing`.",
    "numeric labels": "Some labels are numbers that differ from their stored codes ({}). Where all "
    "of a column's labels are numbers, analyses use the labels.",
    "labels": "Some measurements have labelled values, which were read as numbers ({}). If they "
    "mean missing, add them to `missing`.",
}


def _plain(text: str) -> str:
    return text if text.isascii() else normalize("NFC", text).translate(_ORDINARY).strip()


class _Text:
    """A text column as its distinct values, which are cleaned in place. Missing is ""."""

    def __init__(self, values: pd.Series) -> None:
        if isinstance(values.dtype, pd.CategoricalDtype):  # whose levels keep their order
            values = values.cat.remove_unused_categories()
            self.codes, distinct = values.cat.codes.to_numpy(np.intp), values.cat.categories
        else:
            try:
                self.codes, distinct = values.array.factorize()
            except TypeError:  # cells that hold lists and the like
                self.codes, distinct = pd.factorize(values.map(str, na_action="ignore"))
        self.codes = self.codes.astype(np.min_scalar_type(-len(distinct) - 2))
        cells = distinct.tolist() if distinct.dtype == TEXT else distinct
        self.texts = [_plain(as_text(value)) for value in cells]

    def counts(self) -> list[int]:
        """How many cells hold each text."""
        return list(np.bincount(self.codes + 1, minlength=len(self.texts) + 1)[1:].tolist())

    def values(self, as_levels: bool) -> pd.Series:
        kept = [*(one.replace(QUOTED, "") for one in self.texts), ""]
        if as_levels or any(one.casefold() in _MAYBE_MISSING for one in kept):
            levels = pd.array([one or None for one in kept], dtype=TEXT)
            return pd.Series(pd.Categorical(levels).take(self.codes))
        if (spelled := numbers_of(kept)) is not None:
            return pd.Series(np.array(spelled)[self.codes], copy=False)
        cells = pa.array([one.strip() or None for one in kept], pa.large_string())
        taken = cells.take(self.codes.astype(np.intp) % len(kept))
        return pd.Series(pd.array(taken, dtype=TEXT), copy=False)


def clean(source: Source, options: ReadOptions, ledger: Ledger, tick: Tick) -> None:
    """Tidy the columns of a file that was read.

    Afterwards every column has its own name, and is float64, text or categorical.
    """
    found: dict[str, list[str]] = defaultdict(list)
    evidence: set[str] = set()
    nameless = _name_columns(source)
    ledger.begin([column.name for column in source.columns], PurePath(source.name).stem)
    texts: dict[str, _Text] = {}
    written: dict[str, dict[str, numbers.WrittenNumber]] = {}
    for index, column in enumerate(source.columns):
        tick(index / len(source.columns) / 2)
        column.codes = {code: " ".join(str(s or "").split()) for code, s in column.codes.items()}
        if plain := numbers.plain_column(column.values):
            column.values = plain[0]
            evidence |= {"point"} if plain[1] else set()
            pa.default_memory_pool().release_unused()  # the text's room, which NumPy cannot reuse
        elif not pd.api.types.is_any_real_numeric_dtype(column.values):
            text = texts[column.name] = _Text(column.values)
            _empty_texts(column, text, ledger)
            if not isinstance(column.values.dtype, pd.CategoricalDtype):
                filled = (one for one in text.texts if not _is_missing(one, maybe=True))
                written[column.name] = numbers.parse_cells(filled, len(text.codes))
                signs = numbers.signs_shown(written[column.name])
                evidence |= signs if len(signs) == 1 else set()
    for index, column in enumerate(source.columns):
        tick(0.5 + index / len(source.columns) / 2)
        as_levels = isinstance(column.values.dtype, pd.CategoricalDtype)
        if column.name not in texts:
            column.values = column.values if is_numeric(column.values) else tidy(column.values)
        elif cells := written.pop(column.name, None):
            reader = numbers.Numbers(source, column.name, cells, options)
            _read_numbers(reader, column, texts.pop(column.name), evidence, found)
        else:
            text = texts.pop(column.name)
            _read_levels(source, column, text, options, found)
            column.values = text.values(as_levels)
            column.order = [one for one in dict.fromkeys(text.texts) if one] if as_levels else []
        if is_numeric(column.values):
            _empty_numbers(column, ledger)
        apply_labels(column, found)
        column.label = " ".join((column.label or "").split()) or None
    source.columns = [c for c in source.columns if c.name not in nameless or c.values.count()]
    if not source.columns or source.columns[0].values.empty:
        raise InputError(f"'{source.name}' has no rows of data. Choose a file with patients in it.")
    _report(source, found)


def _is_missing(text: str, *, maybe: bool) -> bool:
    word = text.casefold().removeprefix(QUOTED)
    return bool(_ALWAYS_MISSING.fullmatch(word)) or (maybe and word in _MAYBE_MISSING)


def _empty_texts(column: SourceColumn, text: _Text, ledger: Ledger) -> None:
    """Empty the cells of a text column that `missing` names, by their text or their label."""
    given = {
        match_key(stored): code
        for code in ledger.codes(column.name)
        for stored in stored_as(column, code)
    }
    for index, cells in enumerate(text.counts() if given else []):
        if code := given.get(match_key(text.texts[index].removeprefix(QUOTED))):
            ledger.count(column.name, code, cells)
            text.texts[index] = ""


def _empty_numbers(column: SourceColumn, ledger: Ledger) -> None:
    for code in ledger.codes(column.name):
        stored = [n for one in stored_as(column, code) if (n := parse_number(one)) is not None]
        if stored and (named := column.values.isin(stored)).any():
            ledger.count(column.name, code, int(named.sum()))
            column.values = column.values.mask(named)


def _read_numbers(
    reader: numbers.Numbers,
    column: SourceColumn,
    text: _Text,
    evidence: set[str],
    found: dict[str, list[str]],
) -> None:
    before = ["" if _is_missing(one, maybe=True) else one for one in text.texts]
    counts = {one: count for one, count in zip(before, text.counts(), strict=True) if one}
    digits = reader.read(counts, evidence)
    text.texts = [digits.get(one, one) for one in before]
    column.values = text.values(as_levels=False)
    changed = {}
    for old, new in reversed(digits.items()):
        if old != new and (reader.cells[old].bound or column.name not in reader.source.units):
            kind = "bounds" if reader.cells[old].bound else "numbers"
            changed[kind] = f"{column.name}: {old} is {new or 'missing'}"
    for kind, example in changed.items():
        found[kind].append(example)
    if digits and not is_numeric(column.values) and (strays := stray_text(column.values)):
        found["strays"].append(f"{column.name}: {strays[0]}")


def _read_levels(
    source: Source,
    column: SourceColumn,
    text: _Text,
    options: ReadOptions,
    found: dict[str, list[str]],
) -> None:
    words = {one.casefold() for one in text.texts}
    is_place = "NA" in text.texts and bool(_PLACE.search(column.name) or words & _PLACES)
    keep = column.name in options.keep_na or source.typed or (is_place and not source.quotes_text)
    before = text.texts
    text.texts = [
        "" if _is_missing(one, maybe=not keep and QUOTED not in one) else one for one in before
    ]
    if words & _MAYBE_MISSING and not source.quotes_text and column.name not in options.keep_na:
        kept = any(one.casefold() in _MAYBE_MISSING for one in text.texts)
        found["na level" if kept else "na missing"].append(column.name)
    has_levels = len(text.texts) <= min(MOST_LEVELS, len(text.codes) / 2)
    if not options.keep_case and has_levels and _merge_spellings(text):
        found["spellings"].append(column.name)


def _merge_spellings(text: _Text) -> bool:
    """Give levels that differ in capitals, a full stop, or as Y and Yes do, one spelling."""
    counts: Counter[str] = Counter()
    for one, count in zip(text.texts, text.counts(), strict=True):
        counts[one] += count
    yes_no = {_YES_NO.get(one.casefold(), one.casefold()) for one in counts} <= {"yes", "no", ""}

    def key(one: str) -> str:
        word = re.sub(r"(?<=[^\W\d]{2})\.$", "", " ".join(one.casefold().split()))
        is_genotype = len(word) == 2 and word[0] == word[1]  # AA, Aa and aa are three levels
        return one if is_genotype else _YES_NO.get(word, word) if yes_no else word

    usual = {key(one): one for one in sorted(counts, key=lambda one: (counts[one], one))}
    text.texts = [usual[key(one)] for one in text.texts]
    return len(usual) < len(counts)


def _name_columns(source: Source) -> set[str]:
    """Give each column its own name, and return those that had none.

    A column that repeats another's name and values is dropped.
    """
    kept: list[SourceColumn] = []
    named: dict[str, list[SourceColumn]] = defaultdict(list)
    nameless = set()
    for position, column in enumerate(source.columns, 1):
        if not column.name:
            column.name = f"column {position}"
            nameless.add(column.name)
        if any(one.values.equals(column.values) for one in named[column.name]):
            source.notes.append(f"The column '{column.name}' is there twice, and was read once.")
        else:
            kept.append(column)
            named[column.name].append(column)
    for name, count in Counter(column.name for column in kept).items():
        if count > 1:
            taken = {column.name for column in kept}
            free = (new for n in itertools.count(1) if (new := f"{name} ({n})") not in taken)
            for column in kept:
                column.name = next(free) if column.name == name else column.name
            source.warnings.append(
                f"{count} different columns are named '{name}', and were numbered."
            )
    source.columns = kept
    return nameless


def _report(source: Source, found: dict[str, list[str]]) -> None:
    for kind, items in found.items():
        target = source.warnings if kind == "labels" else source.notes
        target.append(_MESSAGES[kind].format(listing(items, 4)))
    numeric = {column.name for column in source.columns if is_numeric(column.values)}
    if units := [f"{name}: {unit}" for name, unit in source.units.items() if name in numeric]:
        source.notes.append(f"Some columns were read as numbers in a unit: {listing(units, 30)}.")
