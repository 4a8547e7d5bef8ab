"""Propose the column that holds the randomised arm, and its control and treated values."""

from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from engine.doubts.frequency import events_among_patients
from engine.proposing import vocabulary as say
from engine.proposing.association import imbalance, is_copy, is_function_of
from engine.proposing.column import Column
from engine.proposing.evidence import RULED_OUT, Evidence, points, ranked, strongest, winner
from engine.proposing.proposal import Candidate, Sketch
from engine.proposing.rows import Rows
from engine.table.values import equals
from engine.trial.baseline import CONDUCT

_MOST_ARMS, _MOST_COMPARED = 10, 24


def propose_arm(columns: list[Column], rows: Rows, draft: Sketch) -> tuple[Column | None, set[str]]:
    """Settle `arm`, `control` and `treated`. Return the arm, and all columns that look like one."""
    few = [c for c in columns if c.distinct <= _MOST_ARMS and not (c.fixed or c.varies)]
    possible = [_randomised(column) for column in few if column.missing < 0.3]
    # Among copies of the arm, words are preferred to codes, and ADaM's TRT01P to the others.
    possible.sort(key=lambda c: (-points(_by_words(c)), c.numeric, c.name.upper() != "TRT01P"))
    sides = draft.listed("treated") + draft.listed("control")
    distinct: list[Column] = []
    for column in [column for column in possible if column.distinct > 1][:_MOST_COMPARED]:
        holds_sides = "arm" in draft.options or all(column.rows_with([own]).any() for own in sides)
        if holds_sides and not any(is_copy(column, other) for other in distinct):
            distinct.append(column)
    readings = {column.name: _evidence(column, distinct, columns) for column in distinct}
    factors = {name for name in readings if points(readings[name]) > 2}
    subject = "Several columns could be" if len(factors) > 1 else "No column is plainly"
    draft.decide("arm", readings, f"{subject} the randomised arm.{_hint_at_counts(columns)}")
    arm = next((_randomised(c) for c in columns if c.name == draft.options.get("arm")), None)
    if arm and 1 < arm.distinct <= 5 * _MOST_ARMS:
        _propose_sides(arm, [c for c in possible if points(_by_words(c)) > 2], rows, draft)
    return arm, factors


def _randomised(column: Column) -> Column:
    """The column without the values that mean "not randomised"."""
    arms = [level for level, text in column.meanings.items() if not say.NO_ARM.search(text)]
    others = len(arms) < column.distinct
    return replace(column, values=column.values.where(column.rows_with(arms))) if others else column


def _by_words(column: Column) -> Evidence:
    later = column.after not in (None, CONDUCT) and not column.late
    name = {
        "its name is that of an arm": 4 * column.says_only(say.ARM, say.GROUP, say.ARM_FILLER),
        "its name is that of a group": 3 * column.says_only(say.GROUP),
        "its name suggests an arm": 2 * column.says(say.ARM, say.ARM_PREFIX, say.GROUP),
    }
    named = {} if later or column.says(say.NOT_AS_RANDOMISED) else strongest(name)
    control = column.holds(say.INERT) or (column.holds(say.ACTIVE) and column.holds(say.CONTROL))
    return named | {"its values name a control": 4 if control else column.holds(say.CONTROL)}


def _evidence(column: Column, rivals: list[Column], columns: list[Column]) -> Evidence:
    unsure = points(words := _by_words(column)) < 4
    others = [other for other in columns if other.name != column.name and other.distinct > 1]
    baseline = [c for c in others if (c.demographic or c.before) and not c.date][:20]
    balance = min((imbalance(other, column) * len(baseline) for other in baseline), default=1)
    sized = _allocation(column, 1, 1.5, 2, 3, 0.5) > 1e-3 and balance > 1e-3
    even = [rival for rival in rivals if _allocation(rival, 1) > 0.05 and not rival.after]
    alone = unsure and even == [column] and column.says(say.ARM_PREFIX)
    lopsided = column.counts.max() > column.counts.min() * (3.5 if column.distinct == 2 else 6)
    # Randomised clusters differ at baseline by more than chance would allow single patients.
    unlike = lopsided or (balance < 1e-5 and not any(c.says(say.CLUSTER) for c in others))
    sources = [c for c in others if c.demographic or not c.coded][:_MOST_COMPARED]
    derived = unsure and any(is_function_of(column, source) for source in sources)
    finer = [c for c in rivals if c.distinct > column.distinct and points(_by_words(c)) >= 4]
    return {
        **words,
        "its groups are sized as if randomised": 0.5 * sized,
        "they are alike at baseline": 0.5 * (sized and bool(baseline)),
        "no other column is split as evenly": alone,
        "its groups differ more than randomised ones would": -2 * bool(unlike),
        "it is made from another column, as an age group is from age": RULED_OUT * derived,
        "it was recorded later": RULED_OUT * (unsure and bool(column.after)),
        "it pools the arms of another": RULED_OUT * any(is_function_of(column, c) for c in finer),
    }


def _allocation(column: Column, *ratios: float) -> float:
    """The best p-value of the arms' sizes, if one arm has one of these ratios to each other arm."""
    sizes = np.sort(column.counts)
    shares = np.sort([[*np.ones(len(sizes) - 1), ratio] for ratio in ratios])
    expected = shares / shares.sum(axis=1, keepdims=True) * sizes.sum()
    return float(chdtrc(len(sizes) - 1, ((sizes - expected) ** 2 / expected).sum(axis=1).min()))


def _hint_at_counts(columns: list[Column]) -> str:
    """A table with the events and the patients of each arm in columns has no column for the arm."""
    pairs = events_among_patients({c.name: c.values for c in columns}) if len(columns) <= 10 else []
    other = next((pair for pair in pairs[1:] if not {*pairs[0]} & {*pair}), None)
    value = other and ",".join(sorted("/".join(pair) for pair in (pairs[0], other)))
    return f" For rows of counts, read the file with `frequency` set to {value}." if value else ""


def _control_evidence(arm: Column, level: str) -> Evidence:
    text, others = arm.meanings[level], [arm.meanings[own] for own in arm.meanings if own != level]
    other = others[0] if len(others) == 1 else ""
    without, given = (other, text) if arm.says(say.CONTROL_FLAG) else (text, other)
    only = say.CONTROL.search(text) and not say.rest(text, say.CONTROL, say.CONTROL_FILLER)
    # Among several arms, "Drug + placebo" may be an active one with a double dummy.
    inert = say.INERT.search(text) if other else say.INERT.match(text)
    opposed = say.ACTIVE.fullmatch(other) and not say.ACTIVE.search(text)
    evidence = {
        "its name says that it is the control": 6 if only else 4 * bool(inert),
        "the column is a yes or no": 4 * (without in say.NO and given in say.YES),
        "its letter stands for a control": 4 * (f"{text}/{other}" in say.CONTROL_AND_ACTIVE),
        "the other arm is called the active one": 4 * bool(opposed),
    }
    return strongest(evidence)


def _propose_sides(arm: Column, aliases: list[Column], rows: Rows, draft: Sketch) -> None:
    """Settle `control` and `treated`. `aliases` may name or pool the same arms."""
    readings = {level: _control_evidence(arm, level) for level in arm.meanings}
    for alias in [] if ranked(readings) else [c for c in aliases if is_function_of(c, arm)]:
        if level := winner({own: _control_evidence(alias, own) for own in alias.meanings}):
            for code in np.unique(arm.codes[alias.rows_with([level]) & arm.known]):
                readings[arm.levels[code]] = {f"these patients have '{level}' in '{alias.name}'": 4}
    for side, other in (("control", "treated"), ("treated", "control")):
        taken = arm.codes[arm.rows_with(draft.listed(other))]
        left = [level for code, level in enumerate(arm.levels) if code not in taken]
        own, offered = {}, []
        for level in left:
            evidence = readings[level] if side == "control" else {}
            own[level,] = evidence if left[1:] else {"it is the only other arm": 4}
            rest = {other: [n for n in arm.levels if n != level]} if arm.distinct == 2 else {}
            size = len(np.unique(rows.patients[equals(rows.table.column(arm.name), level)]))
            offered.append(Candidate(level, {side: [level]} | rest, f"{size:,} patients."))
        draft.decide(side, own, f"Nothing in the file says which is the {side} arm.", offered)
