"""The levels of each subgroup variable: its values, or intervals between cuts."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_HALF_EVEN, Context, Decimal
from itertools import groupby, pairwise

import numpy as np
import pandas as pd

from engine.core.errors import InputError, listing, suggestion
from engine.options import Variables
from engine.table.expressions import joined, parse, quote, written
from engine.table.ordering import is_measurement
from engine.table.values import as_text, equals, is_numeric
from engine.trial.trial import Trial


@dataclass(frozen=True)
class Level:
    """`label` is for people; `expression` selects the same patients in a row filter."""

    variable: str
    label: str
    expression: str
    plain: str
    """The label without display names."""


@dataclass(frozen=True)
class Variable:
    """`codes` (N,) holds each patient's position in `levels`, or -1 for none."""

    name: str
    levels: tuple[Level, ...]
    codes: np.ndarray
    cuts: tuple[float, ...]
    missing: int

    def any_of(self, codes: Iterable[int]) -> str:
        """The expression for the patients of several levels. Neighbouring intervals become one."""
        parts, chosen, name = [], set(codes), quote(self.name)
        intervals = range(len(self.cuts) + 1 if self.cuts else 0)
        for is_chosen, run in groupby(intervals, chosen.__contains__):
            first, *_, last = [*run] * 2
            above = [f"{name}>{as_text(cut)}" for cut in self.cuts[max(first - 1, 0) : first]]
            below = [f"{name}<={as_text(cut)}" for cut in self.cuts[last : last + 1]]
            parts += [" & ".join(above + below) or f'{name}!=""'] * is_chosen
        parts += [self.levels[code].expression for code in sorted(chosen - {*intervals})]
        return written(joined("|", map(parse, parts)))


def build_variables(trial: Trial, options: Variables) -> list[Variable]:
    """A variable per covariate, in the given order."""
    return [_variable(trial, name, options) for name in trial.columns(options.covariates)]


def require_cuts_of(names: Sequence[str], options: Variables) -> None:
    """Refuse cuts or merged levels of any other variable."""
    for name in [*(options.cuts or {}), *(options.merge or {})]:
        if name not in names:
            cause = (
                f"There are cuts or merged levels for '{name}', which is not a subgroup variable"
            )
            raise InputError(f"{cause}. {suggestion(name, names)}")


def tertiles(values: np.ndarray) -> list[float]:
    """Tertiles by linear interpolation, each shortened as far as it splits the patients alike."""
    ordered = np.sort(values)
    cuts: dict[int, float] = {}
    for third in (1, 2):
        # Whole-number arithmetic: a rounded position could put tied patients on the wrong side.
        index, remainder = divmod((len(ordered) - 1) * third, 3)
        below = int(np.searchsorted(ordered, ordered[index], side="right"))
        if below < len(ordered):
            exact = ordered[index] + (ordered[index + 1] - ordered[index]) * remainder / 3
            cuts.setdefault(below, _shorten(exact, ordered[index], ordered[below]))
    return list(cuts.values())


def _shorten(cut: float, low: float, high: float) -> float:
    """The cut with as few digits as keep it in [low, high), so that its label is exactly true."""
    for digits in range(max(3, len(str(int(abs(cut))))), 17):
        for rounding in (ROUND_HALF_EVEN, ROUND_CEILING):
            short = float(Context(prec=digits, rounding=rounding).plus(Decimal(repr(float(cut)))))
            if low <= short < high:
                return short
    return float(low)


def _variable(trial: Trial, name: str, options: Variables) -> Variable:
    column = trial.covariates[name]
    missing, missing_level = column.isna().to_numpy(), options.missing_level
    given, groups = (options.cuts or {}).get(name), (options.merge or {}).get(name, ())
    cuts: Sequence[float] = ()
    if given is not None and groups:
        raise InputError(f"'{name}' has both cuts and merged levels. Keep one of the two.")
    if given is not None or (is_measurement(column) and not groups):
        cuts = tertiles(column.dropna().to_numpy()) if given is None else given
        if given is not None:
            column = trial.table.numbers(name).iloc[trial.rows]
            _check_cuts(name, column, given)
        expressions = _intervals(name, cuts)
        codes = np.searchsorted(cuts, column.to_numpy()) if cuts else np.full(len(column), -1)
    else:
        codes, expressions = _values(trial, name, groups)
    codes = np.where(missing, len(expressions) if missing_level else -1, codes)
    if missing_level and missing.any():
        expressions.append(f'{quote(name)}=""')
    naming, plain = trial.naming, trial.naming.renamed(None)
    levels = tuple(Level(name, naming.label(text), text, plain.label(text)) for text in expressions)
    return Variable(name, levels, codes, tuple(cuts), int(missing.sum()))


def _values(
    trial: Trial, name: str, groups: Sequence[Sequence[str]]
) -> tuple[np.ndarray, list[str]]:
    """The codes, and an expression for each value or group of merged values."""
    codes, values = pd.factorize(trial.covariates[name], sort=True)
    texts, distinct = [as_text(value) for value in values], pd.Series(values)
    place = {text: number for number, text in enumerate(trial.table.ordered(name, texts))}
    level = np.array([place[text] for text in texts], np.int64)
    for group in groups:
        matches = np.array([equals(distinct, trial.table.spelling(name, value)) for value in group])
        for value, match in zip(group, matches, strict=True):
            if not match.any():
                raise InputError(
                    f"No analysed patient has the value '{value}' in '{name}'. Merge some of "
                    f"{listing(texts)}."
                )
        level[matches.any(axis=0)] = level[matches.any(axis=0)].min()
    firsts, level = np.unique(level, return_inverse=True)
    levels = []
    for number in range(len(firsts)):
        own = [texts[index] for index in np.flatnonzero(level == number)]
        expression = " | ".join(f"{quote(name)}={quote(text)}" for text in own)
        levels.append(f"({expression})" if own[1:] else expression)
    return np.append(level, -1)[codes], levels


def _check_cuts(name: str, column: pd.Series, cuts: Sequence[float]) -> None:
    if not is_numeric(column):
        raise InputError(f"'{name}' holds text, so it cannot be cut. Remove its cuts.")
    if not any(column.min() <= cut < column.max() for cut in cuts):
        raise InputError(
            f"The cuts {listing(map(as_text, cuts))} do not divide '{name}', which runs from "
            f"{as_text(column.min())} to {as_text(column.max())}. Give cuts in that range."
        )


def _intervals(name: str, cuts: Sequence[float]) -> list[str]:
    if not cuts:
        return []
    texts, quoted = [as_text(cut) for cut in cuts], quote(name)
    middle = [f"{quoted}>{low} & {quoted}<={high}" for low, high in pairwise(texts)]
    return [f"{quoted}<={texts[0]}", *middle, f"{quoted}>{texts[-1]}"]
