"""Columns that are computed from others as the files are read."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.reading.source import Source, SourceColumn, UnsettledError, no_such_column
from engine.table.values import as_text, is_numeric, tidy


def add_derived(source: Source, formulas: Sequence[str]) -> None:
    """Add a column for each formula, `exp(x)` or `a:b`. The formula is also its name."""
    columns = {column.name: column.values for column in source.columns}
    for formula in formulas:
        if formula in columns:
            raise UnsettledError(f"There is a column '{formula}' already. Remove it from `derive`.")
        logarithm = re.fullmatch(r"exp\((.+)\)", formula)
        names = [logarithm[1]] if logarithm else [name.strip() for name in formula.split(":")]
        if not logarithm and len(names) < 2:
            raise UnsettledError(f"`derive` cannot be '{formula}'. Write exp(x) or arm:practice.")
        for name in names:
            if name not in columns:
                raise no_such_column("derive", name, columns)
        parts = [tidy(columns[name]) for name in names]
        if not logarithm:
            first, *rest = (part.map(as_text, na_action="ignore").astype("str") for part in parts)
            values = first.str.cat(pd.concat(rest, axis=1), sep=" / ")
        elif is_numeric(parts[0]) and not (parts[0].abs() > 100).any():
            values = parts[0].map(np.exp)
        else:
            raise UnsettledError(
                f"'{names[0]}' does not hold logarithms. Remove {formula} from `derive`."
            )
        source.columns.append(SourceColumn(formula, values))
        source.notes.append(f"The column '{formula}' was added.")
