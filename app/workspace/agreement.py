"""What a page says about a result that another version of subfunnel computed."""

from engine import Explorer
from engine.analyses.result import Result
from engine.core.parallel import serial_blas
from engine.doubts import find_doubts, standing
from engine.options import ScreenOptions
from engine.outcomes.conventional import whole_trial
from engine.version import __version__

UNMEASURED_PIN = (
    "This subgroup was pinned. It has no stored numbers, and this version cannot compute them."
)
REFITTED = (
    "This version fits the outcome models differently, so it cannot judge this stored result by "
    "the other references. The stored numbers are unchanged. To compare the references, choose "
    "“Compute again” above the result."
)


def is_outdated(result: Result) -> bool:
    """Whether another version computed it."""
    return result.fingerprint is None or result.versions["subfunnel"] != __version__


def corrections(explorer: Explorer) -> list[str]:
    """What this version is seen to find differently in the same trial, without a new screen."""
    result, trial = explorer.result, explorer.trial
    known = {doubt["key"] for doubt in result.doubts}
    found = [
        f"This version has a doubt: {doubt['message']}"
        for doubt in standing(find_doubts(ScreenOptions.parse(result.options), trial))
        if doubt["key"] not in known
    ]
    before = result.overall["conventional"]
    if before and before["estimate"] is not None:
        with serial_blas():
            now = whole_trial(trial.measure, trial.outcome, trial.arms, trial.baseline)
        pairs = [(now["estimate"], before["estimate"]), (now["se"], before["se"] or 0)]
        rounding = 0.001 * (before["se"] or 0)
        if not all(new is not None and abs(new - old) <= rounding for new, old in pairs):
            found.insert(0, "This version corrects the conventional estimate or its interval.")
    return found


def provenance(result: Result) -> str:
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
