"""Join several files on the patient identifier."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import PurePath

import numpy as np
import pandas as pd

from engine.core.errors import InputError, listing
from engine.core.limits import check_shape
from engine.reading.source import Source, SourceColumn, UnsettledError
from engine.table.identifiers import NO_IDENTIFIER, Identifier, identifier_names
from engine.table.joined import UNMATCHED, JoinedFile
from engine.table.values import as_text, tidy


def join(sources: list[Source], identifier: Identifier) -> Source:
    """No row is dropped: one without a partner is marked in the column `UNMATCHED`.

    Files with several rows per patient are first stacked, if PARAMCD tells their rows apart.
    """
    joined = Source(" + ".join(source.name for source in sources))
    keys = _keys(sources, identifier)
    key = listing(keys)
    stacked = [source for source in sources if _column(source, "PARAMCD")]
    if len(stacked) > 1:
        sources = [*(one for one in sources if not _column(one, "PARAMCD")), _stack(stacked)]
    ids = [_identifiers(source, keys) for source in sources]
    long = [index for index, one in enumerate(ids) if one.duplicated().any()]
    if len(long) > 1:
        raise InputError(
            f"{listing(sources[index].name for index in long)} each have several rows for one "
            f"{key}, so their rows cannot be paired. Keep one row per patient in all but one. If "
            "the numbers start again in each site, set `id` to both columns."
        )
    lead = long[0] if long else 0
    others = pd.Index(np.concatenate(ids)).unique().difference(ids[lead], sort=False)
    everyone = ids[lead].append(others)
    check_shape(joined.name, len(everyone), max(len(source.columns) for source in sources))
    absent = np.zeros(len(everyone), bool)
    holders: dict[str, list[int]] = defaultdict(list)
    for index, (source, own) in enumerate(zip(sources, ids, strict=True)):
        rows = (
            np.append(np.arange(len(own)), np.full(len(others), -1))
            if index == lead
            else own.get_indexer(everyone)
        )
        if lacking := everyone[rows < 0].nunique():
            joined.notes.append(
                f"{lacking:,} of {everyone.nunique():,} patients are not in '{source.name}'."
            )
        absent |= rows < 0
        for column in source.columns:
            placed = replace(column, values=column.values.reindex(rows).reset_index(drop=True))
            holders[_add(joined, placed, source, keys)].append(index)
    for index, source in enumerate(sources):
        own_columns = [name for name, held in holders.items() if held == [index]]
        names = [found.name for name in keys if (found := _column(joined, name))]
        joined.files.append(
            JoinedFile(name=source.name, id=names, columns=own_columns, repeats=index in long)
        )
    if absent.all():
        raise UnsettledError(
            f"No value of {key} is in all the files: they start "
            f"{listing(one[0] for one in ids)}. "
            "Check that they belong to one trial, or set `id` to the column that they share."
        )
    joined.notes.insert(0, f"The files were joined on {key}.")
    if absent.any():
        joined.columns.append(SourceColumn(UNMATCHED, pd.Series(absent, dtype=float)))
    return joined


def _column(source: Source, name: str) -> SourceColumn | None:
    return next((one for one in source.columns if one.name.casefold() == name.casefold()), None)


def _keys(sources: list[Source], given: Identifier) -> list[str]:
    """The columns on which the files are joined."""
    shared = [own.name for own in sources[0].columns if all(_column(s, own.name) for s in sources)]
    texts = [given] if isinstance(given, str) else list(given or ())
    names = [n.strip() for text in texts for n in ([text] if text in shared else text.split(","))]
    if names in ([], [NO_IDENTIFIER]):
        names = identifier_names(shared)[:1]
    if names and set(names) <= set(shared):
        return names
    if possible := [name for name in shared if _could_identify(sources, name)]:
        raise UnsettledError(
            "The files have no patient identifier in common, to judge by the columns' names. Set "
            f"`id` to one of {listing(possible)}."
        )
    raise UnsettledError(
        "The files have no patient identifier in common, so they do not seem to belong together. "
        "Analyse each by itself. If they are of one trial, give its identifier one name in all."
    )


def _could_identify(sources: list[Source], name: str) -> bool:
    """Whether some file has nearly one row for each value, and the files share values."""
    columns = [column.values for source in sources if (column := _column(source, name))]
    values = [{as_text(value).lstrip("0") for value in own.dropna().unique()} for own in columns]
    is_key = any(own.nunique() >= 0.95 * len(own) for own in columns)
    return is_key and bool(set.intersection(*values))


def _identifiers(source: Source, keys: list[str]) -> pd.Index:
    parts = [_matchable(source, key) for key in keys]
    return pd.Index([" / ".join(texts) for texts in zip(*parts, strict=True)])


def _matchable(source: Source, key: str) -> pd.Index:
    """The patients' identifiers as text that can be matched between files, one of which may have
    kept the leading zeros that another has lost.
    """
    column = _column(source, key)
    assert column is not None
    if column.values.hasnans:
        raise InputError(
            f"{column.values.isna().sum():,} row(s) of '{source.name}' have no '{key}'. Fill it "
            "in, or remove those rows."
        )
    texts = pd.Index([as_text(value) for value in column.values])
    short = pd.Index([re.sub(r"^0+(?=\d+$)", "", text) for text in texts])
    return short if short.nunique() == texts.nunique() else texts


def _stack(sources: list[Source]) -> Source:
    frames = [pd.DataFrame({one.name: one.values for one in source.columns}) for source in sources]
    frame = pd.concat(frames, ignore_index=True)
    described = {one.name: one for source in sources[::-1] for one in source.columns}
    columns = [replace(described[name], values=tidy(frame[name])) for name in frame.columns]
    return Source(" + ".join(source.name for source in sources), columns)


def _add(joined: Source, column: SourceColumn, source: Source, keys: list[str]) -> str:
    """Add a file's column to the joined table, and return the name that it has there.

    A column that several files have is kept once, unless they disagree.
    """
    earlier = _column(joined, column.name)
    if earlier is None:
        joined.columns.append(column)
        return column.name
    one, two = (tidy(values.astype(object)) for values in (earlier.values, column.values))
    both = one.notna() & two.notna()
    differing = int((one[both].astype(object) != two[both].astype(object)).sum())
    if differing and column.name.casefold() not in map(str.casefold, keys):
        name = f"{column.name} ({PurePath(source.name).stem})"
        joined.warnings.append(
            f"'{column.name}' differs between the files in {differing:,} row(s). It is taken from "
            f"the first; that of '{source.name}' is named '{name}'."
        )
        return _add(joined, replace(column, name=name), source, keys)
    if (one.isna() & two.notna()).any():
        filled = earlier.values.astype(object).fillna(column.values.astype(object))
        is_levels = isinstance(earlier.values.dtype, pd.CategoricalDtype)
        earlier.values = (
            filled.map(as_text, na_action="ignore").astype("category")
            if is_levels
            else tidy(filled)
        )
    return earlier.name
