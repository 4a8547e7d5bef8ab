"""What a page says about a result that another version of subfunnel computed."""

import re
from collections.abc import Mapping
from typing import Any

from engine import Explorer, ScreenResult
from engine.analyses.result import Result
from engine.core.parallel import serial_blas
from engine.doubts import find_doubts, standing
from engine.options import ScreenOptions
from engine.outcomes.conventional import whole_trial
from engine.version import __version__

UNMEASURED_PIN = (
    "This subgroup was pinned. It has no stored numbers, and this version cannot compute them."
)
FLAG_LIFTED = (
    "The filter has ANL01FL=Y, which that version added by itself and this one would not add here. "
    "Computing again leaves it out."
)

_ADDED_FLAG = re.compile(r"(^| & )ANL01FL=Y$")


def is_outdated(result: ScreenResult | Result) -> bool:
    """Whether another version computed it."""
    return result.fingerprint is None or result.versions["subfunnel"] != __version__


def as_asked(options: Mapping[str, Any], result: ScreenResult) -> dict[str, Any]:
    """An analysis's options without the flag that versions up to 0.2.0 added to a filter."""
    where = options["where"] or ""
    return {**options, "where": where if result.fingerprint else _ADDED_FLAG.sub("", where)}


def corrections(explorer: Explorer) -> list[str]:
    """What this version is seen to find differently in the same trial, without a new screen."""
    result, trial = explorer.result, explorer.trial
    known = {doubt["key"] for doubt in result.doubts}
    found = [
        f"This version has a doubt: {doubt['message']}"
        for doubt in standing(find_doubts(ScreenOptions.parse(result.options), trial))
        if doubt["key"] not in known
    ]
    before = result.overall.get("conventional") or {}
    if before.get("estimate") is not None:
        with serial_blas():
            now = whole_trial(trial.measure, trial.outcome, trial.arms, trial.baseline)
        rounding = 0.001 * (before["se"] or 0)
        if not all(
            now[key] is not None and abs(now[key] - (before[key] or 0)) <= rounding
            for key in ("estimate", "se")
        ):
            found.insert(0, "This version corrects the conventional estimate or its interval.")
    return found


def provenance(result: ScreenResult | Result) -> str:
    return (
        f"These are stored numbers, which subfunnel {result.versions['subfunnel']} computed before "
        "an upgrade. They lack any correction that was made since."
    )


def sentence(cause: str) -> str:
    """What a page says about a result whose files give something else."""
    return (
        f"This result was computed by an earlier version of subfunnel. {cause} The stored numbers "
        "are shown unchanged, and nothing more is computed from them. Compute it again before you "
        "rely on it."
    )
