"""Recognise, by name and label, whether a variable was known at randomisation."""

import functools
import re
import unicodedata
from collections import defaultdict
from weakref import WeakKeyDictionary

from engine.table.adam import STRUCTURAL
from engine.table.table import Table

LATER_VISIT, CONDUCT = "a later visit", "the conduct of the study"
DEATH = (
    r"^(ld)?dth|death|dead\b|\bdied\b|deceased|mortal|\bmort\b|\btod\b|storben|\bdece(s|de)\b|"
    r"\bdcd\b|\bexitus\b|fallecid|\bmuerte\b"
)

_UNIT = r"(d|days?|w|wks?|weeks?|m|mo|mos|mths?|months?|tage?n?|wochen?|monate?n?|jours?|mois)"
_BEFORE = re.compile(
    r"base ?line|\bprior\b|\bprev(ious\w*|c[a-z]{2,3})?\b|history|\bhx\b|screening|\bsince\b|"
    r"\bbl\b|\w{3}bl$|^base\b|^basval|\bbase$|"
    r"\bpre\b(?! (eclam|term|disch))|\bpre(op|treat|rand)\w*|"
    r"\b(before|at) (random|entry|enrol|inclusion|admission|diagnosis)|"
    r"\binitial(?! resp)|\binclusion\b|"
    r"\bausgangs|\bbasal|\bvorherig|\banamnese|\bantecedent|\batcd\b|"
    r"\b(t|v|d|j|w|m|wk|day|week|month|visit|tag|woche) 0\b"
)
_NOT_BEFORE = re.compile(
    r"\b(change|chg|post|reduction)\b|from base|(since|after) (the )?(random|base|entry|enrol)"
)
_AFTER = {
    "discontinuation or completion": r"off ?(trt|treat|study)|discon|drop ?out|withdr|complet|"
    r"^comp \d|^dc(?!is)[a-z]*$|^eo[st](stt|dt|dy|fl|reas\w*)$|end of (study|tr)|"
    r"^visnumen|lost to|\bltfu\b|abbruch|"
    r"per protocol|protocol (dev|viol)|\bdischarge|length of stay|^los$",
    "exposure to the treatment": r"^(trt|treatment|exposure) ?dur|duration of (treat|expo)|"
    r"cum\w* ?dose|daily dose|^avgdd|adheren|complian|observance|actual (arm|treat)|cross ?over|"
    r"(cycles|doses?|treatment) (received|given|taken)|\brescue\b|\bsubsequent\b|dose reduc",
    "an outcome": r"^(y|aval|chg|cnsr)$|\bevents?\b|improved|outcome|end ?point|respon(se|der)|"
    rf"{DEATH}|adverse|^dsrae|\b(s|te)?aes?\b|toxicit|\b(change|chg)\b|\bcens(or\w*)?\b|"
    r"follow ?up|^lstalv|birth ?weight|apgar|\b(pfs|dfs|efs|rfs|bor)\b|\bsurviv",
    LATER_VISIT: rf"^v [2-9] [a-z]|\b(visit|visite|besuch) ([2-9]|\d\d)|\w [1-9]\d* {_UNIT}$|"
    r"\b(day|week|wk|month|tag|woche|monat|jour|semaine|mois) [1-9]|\w\w (d|w|m|j) [1-9]\d*$|"
    r"\b(post|after|nach|apres)\b(?! (meno|code|prandial|bronch))|\bpostop|\bintra ?op|"
    r"\b(final|fu|pacu|pod \d+)\b|\bat \w+ (days|weeks|months)",
}
_AFTER_PATTERNS = {what: re.compile(pattern) for what, pattern in _AFTER.items()}
_VISITS: WeakKeyDictionary[Table, dict[str, int]] = WeakKeyDictionary()
_WORD_BREAK = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=\d)(?=[^\W\d])|(?<=[^\W\d])(?=\d)")


@functools.lru_cache(maxsize=50_000)
def words(text: str) -> str:
    """A name, label or value as lower-case words and numbers, without accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text)
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(_WORD_BREAK.sub(" ", plain).casefold().split())


def said_before(table: Table, name: str) -> bool:
    """Whether the column's name or label places it at or before randomisation."""
    texts = name_and_label(table, name)
    if any(map(_NOT_BEFORE.search, texts)):
        return False
    return any(map(_BEFORE.search, texts)) or _visits(table).get(name) == 0


def after_baseline(table: Table, name: str) -> str | None:
    """What the column seems to record, if that is not a baseline characteristic."""
    if said_before(table, name):
        return None
    texts = name_and_label(table, name)
    for what, pattern in _AFTER_PATTERNS.items():
        if any(map(pattern.search, texts)):
            return what
    if STRUCTURAL.fullmatch(name) and table.standard("USUBJID"):
        return CONDUCT
    return LATER_VISIT if _visits(table).get(name) else None


def name_and_label(table: Table, name: str) -> list[str]:
    """What a column is called, as `words`."""
    return [words(text) for text in (name, table.labels.get(name)) if text]


def _visits_by_name(names: list[str]) -> dict[str, int]:
    families: dict[str, dict[str, int]] = defaultdict(dict)
    for name in names:
        if match := re.fullmatch(r"(\D{2,})(\d+)", name):
            stem, digits = match.groups()
            families[stem][name] = int(digits)
            if len(digits) > 1:  # the first digit may belong to the measurement's name
                families[stem + digits[0]][name] = int(digits[1:])
    visits: dict[str, int] = {}
    folded = {name.casefold(): name for name in names}
    for plain, name in folded.items():
        if plain.startswith("post") and (earlier := folded.get("pre" + plain[4:])):
            visits |= {earlier: 0, name: 1}
    for stem, family in families.items():
        numbers = set(family.values())
        numbering = stem[-1].isdigit() and any(len(n) == len(stem) + 1 for n in family if family[n])
        if 0 in numbers and len(numbers) > 1 and not (numbering or numbers >= {1, 2, 3, 4, 5}):
            visits |= family
    return visits


def _visits(table: Table) -> dict[str, int]:
    """The visit of each column in a series from 0, such as cd80 and cd820, or prewt and postwt."""
    if table not in _VISITS:
        _VISITS[table] = _visits_by_name(table.names)
    return _VISITS[table]
