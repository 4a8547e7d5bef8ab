"""Propose the column that holds the randomised arm, and its control and treated values."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from engine.proposing import vocabulary as say
from engine.proposing.association import imbalance, is_copy, is_function_of
from engine.proposing.column import Column
from engine.proposing.proposal import Candidate, Draft
from engine.proposing.rows import Rows
from engine.table.values import MISSING_WORDS, equals
from engine.trial.baseline import CONDUCT

_MOST_ARMS = 10
_MOST_CANDIDATES = 6
_MOST_COMPARED = 200
_HINTED, _NAMED = 1, 2
# A control and an active arm, as single letters.
_LETTERS = {"c": "tei", "p": "dtv"}


@dataclass(frozen=True)
class _Reading:
    """A column that may be the arm.

    `name` is how clearly its name says so, from 0 to 2. `placebo` says that its values name a
    control, and `sound` that its groups are sized and balanced as randomised ones would be.
    """

    column: Column
    name: int
    placebo: bool
    sound: bool

    @property
    def score(self) -> int:
        return self.name + _NAMED * self.placebo

    @property
    def reason(self) -> str:
        spoken = [what for what, so in (("name", self.name), ("values", self.placebo)) if so]
        verb = "suggest" if self.placebo else "suggests"
        parts = [f"its {' and '.join(spoken)} {verb} an arm"] * bool(spoken)
        parts += ["its groups are sized and balanced as if randomised"] * self.sound
        return ", and ".join(parts).capitalize() + "."


def propose_arm(columns: dict[str, Column], rows: Rows, draft: Draft) -> list[Column]:
    """Settle `arm`, `control` and `treated`. Return the arm, or else the columns named like one."""
    taken = {draft.options.get(role) for role in ("outcome", "time", "exposure", "cluster")}
    free = [column for name, column in columns.items() if name not in taken]
    possible = [_randomised(column) for column in free if _could_be_arm(column)]
    if "arm" not in draft.options:
        sides = draft.listed("treated") + draft.listed("control")
        holding = [c for c in possible if all(equals(c.values, side).any() for side in sides)]
        readings = _readings(holding, free)
        _choose(readings, draft)
        if "arm" not in draft.options:
            return [one.column for one in readings if one.score]
    if draft.options["arm"] not in columns:
        return []
    arm = _randomised(columns[draft.options["arm"]])
    _propose_sides(arm, [column for column in possible if _name_score(column)], rows, draft)
    return [arm]


def _could_be_arm(column: Column) -> bool:
    return 1 < column.distinct <= _MOST_ARMS and column.missing < 0.3 and not column.fixed


def _randomised(column: Column) -> Column:
    """The column without the values that mean "not randomised"."""
    if column.numeric:
        return column
    others = [
        level
        for level, meaning in column.meanings.items()
        if say.NO_ARM.search(meaning) or level.casefold() in MISSING_WORDS
    ]
    return (
        replace(column, values=column.values.mask(column.values.isin(others))) if others else column
    )


def _is_later(column: Column) -> bool:
    return column.after not in (None, CONDUCT) and not column.late


def _name_score(column: Column) -> int:
    if column.says(say.NOT_AS_RANDOMISED) or _is_later(column):
        return 0
    if column.says_only(say.ARM, say.GROUP, say.ARM_FILLER) or column.says_only(say.GROUP):
        return _NAMED
    return _HINTED * column.says(say.ARM, say.ARM_PREFIX, say.GROUP)


def _readings(possible: list[Column], columns: list[Column]) -> list[_Reading]:
    """The columns that may be the arm, the likeliest first, each only once."""
    usable = [c for c in columns if c.demographic or c.position < _MOST_COMPARED]
    usable = [c for c in usable if c.distinct > 1 and not c.after and not c.date]
    baseline = [c for c in usable if c.demographic or c.before][:20]
    unchecked = [
        _Reading(column, _name_score(column), _has_placebo(column), False)
        for column in possible
        if column.distinct > 1 and not column.varies
    ]
    unchecked = [one for one in unchecked if one.score or _allocation(one.column) > 0.01]
    unchecked.sort(key=lambda one: (-one.score, _preference(one.column)))
    found: list[_Reading] = []
    for one in unchecked[: 4 * _MOST_CANDIDATES]:
        column = one.column
        if any(is_copy(column, other.column) for other in found):
            continue
        others = [c for c in usable if c.name != column.name]
        plain = one.placebo or (one.name == _NAMED and column.says(say.ARM))
        if not plain and (column.after or _is_derived(column, others)):
            continue
        sound = _allocation(column) > 1e-3 and _is_balanced(column, baseline, others)
        if plain or sound or one.name == _NAMED or (one.name and column.says(say.ARM_PREFIX)):
            trusted = sound or one.placebo or (plain and _is_credible(column, baseline, others))
            name = one.name if trusted else _HINTED
            found.append(replace(one, name=name, sound=sound))
    return sorted(found, key=lambda one: -one.score)


def _preference(column: Column) -> tuple[bool, bool, bool, int]:
    """A sort key for copies of the arm, which prefers words to codes, and ADaM's TRT01P."""
    name = column.name.upper()
    return column.numeric, name != "TRT01P", name.endswith("CD"), column.position


def _has_placebo(column: Column) -> bool:
    meanings = list(column.meanings.values())
    control = _named_control(column)
    if any(map(say.INERT.search, meanings)):
        return True
    return control is not None and any(map(say.ACTIVE.search, meanings))


def _allocation(column: Column, equal_only: bool = False) -> float:
    """The p-value of the arms' sizes under the usual allocation ratio that fits them best."""
    sizes = np.sort(column.counts)
    ratios = [np.ones(len(sizes))]
    if not equal_only:
        ratios += [np.append(ratios[0][1:], largest) for largest in (1.5, 2, 3)]
        ratios.append(np.append(0.5, ratios[0][1:]))
    expected = [ratio / ratio.sum() * sizes.sum() for ratio in ratios]
    return max(float(chdtrc(len(sizes) - 1, ((sizes - one) ** 2 / one).sum())) for one in expected)


def _is_derived(column: Column, others: list[Column]) -> bool:
    """Whether it is made from another column, as an age group is made from age."""
    return any(
        is_function_of(column, other)
        for other in others
        if (other.fixed or other.distinct > column.distinct)
        and not (other.nominal or other.says(say.CLUSTER, say.ARM) or other.serial)
    )


def _is_balanced(column: Column, baseline: list[Column], others: list[Column]) -> bool:
    """Whether plain baseline data, or else most columns, are alike in the column's groups."""
    if baseline:
        return all(imbalance(one, column) > 1e-3 / len(baseline) for one in baseline)
    return sum(imbalance(one, column) < 1e-4 for one in others[:20]) <= len(others[:20]) / 2


def _is_credible(column: Column, baseline: list[Column], others: list[Column]) -> bool:
    """Whether the values do not plainly contradict a name that says "arm"."""
    if column.counts.min() < column.counts.max() / (3.5 if column.distinct == 2 else 6):
        return False
    clustered = any(other.says(say.CLUSTER) for other in others)
    return clustered or all(imbalance(one, column) > 1e-6 for one in baseline)


def _choose(readings: list[_Reading], draft: Draft) -> None:
    # A column that merely pools the arms of another is no rival.
    distinct = [
        one
        for one in readings
        if not any(
            other.score >= max(one.score, _NAMED)
            and other.column.says(say.ARM)
            and other.column.distinct > one.column.distinct
            and is_function_of(one.column, other.column)
            for other in readings
        )
    ]
    if distinct and _is_clear(distinct[0], distinct[1:]):
        draft.fill("arm", distinct[0].column.name, distinct[0].reason)
        return
    reason = "No column is plainly the randomised arm."
    if sum(one.score > 0 for one in distinct) > 1:
        reason = "Several columns could be the randomised arm."
    candidates = [
        Candidate(one.column.name, {"arm": one.column.name}, one.reason)
        for one in readings[:_MOST_CANDIDATES]
    ]
    draft.leave_open("arm", reason, candidates)


def _is_clear(best: _Reading, rivals: list[_Reading]) -> bool:
    if any(one.score >= best.score or (one.score and one.sound > best.sound) for one in rivals):
        return best.score > _NAMED and all(one.score < best.score for one in rivals)
    if best.score >= _NAMED:
        return True
    # A name such as RXA is enough if no other column is split as evenly as by a randomisation.
    even = [one for one in (best, *rivals) if _allocation(one.column, equal_only=True) > 0.05]
    hinted = best.score == _HINTED and best.sound and best.column.says(say.ARM_PREFIX)
    return hinted and even == [best]


def _named_control(column: Column) -> str | None:
    """The one level that is called a control. "Placebo" wins over "Drug + placebo"."""
    meanings = column.meanings
    named = [level for level, text in meanings.items() if say.CONTROL.search(text)]
    pure = [n for n in named if not say.rest(meanings[n], say.CONTROL, say.CONTROL_FILLER)]
    inert = [level for level in named if say.INERT.search(meanings[level])]
    if len(meanings) > 2:  # "Drug + placebo" may be an active arm with a double dummy
        inert = [level for level in inert if say.INERT.match(meanings[level])]
    return next((found[0] for found in (pure or inert,) if len(found) == 1), None)


def _control(column: Column) -> tuple[str, str] | None:
    """The control level and the reason, if the column itself shows it."""
    if level := _named_control(column):
        return level, "Its name says that it is the control."
    if column.distinct != 2:
        return None
    inverse = column.says(re.compile(r"\b(placebo|control|sham)\b"))
    pair = list(column.meanings.items())
    for (level, text), (other, other_text) in (pair, pair[::-1]):
        if text in say.NO and other_text in say.YES:
            control = other if inverse else level
            return control, f"'{column.name}' is a yes or no, and '{control}' marks the control."
        if text in _LETTERS and len(other_text) == 1 and other_text in _LETTERS[text]:
            return level, f"'{level}' beside '{other}' stands for the control."
        if say.ACTIVE.fullmatch(other_text) and not say.ACTIVE.search(text):
            return level, f"The other arm is called '{other}'."
    return None


def _control_by_alias(arm: Column, aliases: list[Column]) -> tuple[str, str] | None:
    """The control according to another column that names or pools the same arms."""
    for alias in aliases:
        if alias.name != arm.name and is_function_of(alias, arm) and (found := _control(alias)):
            rows = alias.codes == alias.levels.index(found[0])
            codes = np.unique(arm.codes[rows & arm.known])
            if len(codes) == 1 and (arm.known <= alias.known).all():
                return arm.levels[codes[0]], f"These patients have '{found[0]}' in '{alias.name}'."
    return None


def _propose_sides(arm: Column, aliases: list[Column], rows: Rows, draft: Draft) -> None:
    def unassigned() -> list[str]:
        sides = draft.listed("treated") + draft.listed("control")
        parts = [*sides, *(part.strip() for side in sides for part in side.split(","))]
        used = {
            int(code) for part in parts for code in np.unique(arm.codes[equals(arm.values, part)])
        }
        return [level for code, level in enumerate(arm.levels) if code not in used]

    if not 1 < arm.distinct <= 5 * _MOST_ARMS:
        return
    found = _control(arm) or _control_by_alias(arm, aliases)
    if found and found[0] in unassigned():
        draft.fill("control", [found[0]], found[1])
    left = unassigned()
    for side, other in (("treated", "control"), ("control", "treated")):
        if len(left) == 1 and other in draft.options:
            draft.fill(side, left, "It is the only other arm.")
    whole = rows.table.column(arm.name)
    reasons = {
        "control": "Nothing in the file says which arm is the control.",
        "treated": "Nothing in the file says which arm is the treated one.",
    }
    for side, other in (("treated", "control"), ("control", "treated")):
        candidates = []
        for level in left:
            options = {side: [level]}
            if arm.distinct == 2:
                options[other] = [one for one in arm.levels if one != level]
            size = len(np.unique(rows.patients[equals(whole, level)]))
            candidates.append(Candidate(level, options, f"{size:,} patients."))
        draft.leave_open(side, reasons[side], candidates)
