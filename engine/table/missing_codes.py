"""Find numbers such as −99 and 999 that stand for a missing value."""

import re

import numpy as np
import pandas as pd

from engine.core.errors import Advice, Remedy
from engine.table.table import Table
from engine.table.values import as_text, is_numeric

_CODE = re.compile(r"-[1-9]|[789]|-?(9+[0-9]|8{2,}|7{2,}|6{2,}|9+\.9+)")
_MISSING_LABEL = re.compile(
    r"missing|unknown|refus|declin|^n\W?[ad]\W?$|n.t know|no (answer|data)|lost|"
    r"not (done|appl|avail|assess|eval|known|meas|record|report|answer|collect)",
    re.IGNORECASE,
)


def missing_code_warning(table: Table, name: str, numbers: pd.Series) -> list[str]:
    """A warning if the analysed `numbers` of a column include what looks like such a code."""
    if not is_numeric(numbers):
        return []
    values, counts = np.unique(numbers.dropna().to_numpy(), return_counts=True)
    labels = table.value_labels(name)
    found = {text for text, label in labels.items() if _MISSING_LABEL.search(label)}
    for direction in (1, -1):
        found.update(_far_out(values[::direction], counts[::direction], labels))
    if not found:
        return []
    codes = {text: n for text, n in zip(map(as_text, values), counts, strict=True) if text in found}
    if not codes:
        return []
    others = [value for value in values if as_text(value) not in codes]
    listed = ", ".join(
        text + (f" ('{labels[text]}')" if text in labels else "") + f" in {count:,} patient(s)"
        for text, count in codes.items()
    )
    span = f", where all else is from {others[0]:g} to {others[-1]:g}" if others else ""
    text = (
        f"'{name}' is {listed}{span}. This looks like a code for a missing value, but is analysed "
        f"as a number. If it is one, set `missing` to {name}={','.join(codes)}."
    )
    remedy = Remedy(f"Read {', '.join(codes)} as missing", reading={"missing": {name: list(codes)}})
    return [Advice(text, remedy)]


def _far_out(values: np.ndarray, counts: np.ndarray, labels: dict[str, str]) -> list[str]:
    """The last few of the sorted distinct values, if they look like codes and stand apart."""
    for cut in range(max(len(values) - 4, 2), len(values)):
        texts, rest = [as_text(value) for value in values[cut:]], values[:cut]
        gap, span = abs(values[cut] - rest[-1]), abs(rest[-1] - rest[0])
        step = np.abs(np.diff(rest[-6:])).mean()
        # A real tail thins out, so a code also shows as a heap beyond it.
        heap = counts[cut:].sum()
        heaped = heap >= 3 and gap >= 3 * step and heap * gap >= 9 * step * counts[cut - 1]
        if all(map(_CODE.fullmatch, texts)):
            # A count may have a few values of 7 or 8, but hardly ends in a heap of nines.
            likely = abs(values[cut]) >= 10 or (heap >= 3 and not 0 < values[-1] < 9)
            apart = gap >= 2 * step
            if (likely and (heaped or (apart and gap > span / 2))) or (
                apart and texts[0] in labels
            ):
                return texts
        elif cut == len(values) - 1 and heaped and gap > 3 * span and len(rest) > 5:
            return texts
    return []
