"""Recognise, by name and label, variables that were not known at randomisation."""

import re

from engine.data.adam import STRUCTURAL
from engine.data.table import Table

_BEFORE = re.compile(r"baseline|prior|previous|history|screening|\bsince\b|\bbl\b|bl$|^base")
_AFTER = {
    "discontinuation or completion": r"off ?trt|discon|drop ?out|withdr|complet|^comp\d|^(dc|eos|"
    r"eot)[a-z]+$|end of (study|tr)|^visnumen",
    "exposure to the treatment": r"^(trt|treatment|exposure) ?dur|duration of (treat|expo)|"
    r"cum\w* ?dose|daily dose|^avgdd|adherence|complian|actual (arm|treat)",
    "an outcome": r"^(y|aval|chg|cnsr)$|\bevent\b|improved|outcome|endpoint|respon(se|der)|"
    r"^(ld)?dth|death|\bdead\b|\bdied\b|mortality|"
    r"adverse|^dsrae|\bchange\b|\bcens(or\w*)?\b|^(day|week|month) ?\d+$|follow ?up|^lstalv|"
    r"birth ?weight|apgar",
    "a later visit": r"^v(isit)? ?[2-9]\b|\s\d+ ?(d|w|wk|m|mo)$|\b(week|month) [1-9]",
}


def words(name: str) -> str:
    """A name or label in lower case, with spaces for its punctuation."""
    return re.sub(r"[\W_]+", " ", name.casefold()).strip()


def after_baseline(table: Table, name: str) -> str | None:
    """What the column seems to record, if that is not a baseline characteristic."""
    texts = [words(name), words(table.labels.get(name, ""))]
    if any(map(_BEFORE.search, texts)) and not re.search(r"\bchange\b", " ".join(texts)):
        return None
    for what, pattern in _AFTER.items():
        if any(re.search(pattern, text) for text in texts):
            return what
    if "USUBJID" in table.names and STRUCTURAL.fullmatch(name):
        return "the conduct of the study"
    # cd820 beside cd80: the same measurement at a later week.
    stems = [other[:-1] for other in table.names if re.fullmatch(r"\D{2,}\d?0", other)]
    if any(re.fullmatch(re.escape(stem) + r"\d{2,}", name) for stem in stems):
        return "a later visit"
    return None
