"""Write a report from Python."""

import os
from dataclasses import replace
from pathlib import Path

import pandas as pd

import engine
from engine import InputError, ScreenResult
from engine.analyses.explore.agreement import OtherDataError
from engine.analyses.explore.companions import require_same_trial
from engine.analyses.result import Result
from subfunnel.report.document import Review, writer_for

_FUNCTIONS: dict[type, str] = {
    engine.ScreenResult: "screen",
    engine.OmnibusResult: "omnibus",
    engine.SimultaneousResult: "simultaneous",
    engine.AdjustResult: "adjust",
    engine.ForestResult: "forest",
    engine.ReplicateResult: "replicate",
}


def write_report(
    path: str | os.PathLike[str],
    result: ScreenResult,
    *further: Result,
    table: pd.DataFrame | None = None,
    name: str | None = None,
) -> None:
    """Write the report of a screen: as Word if `path` ends in ".docx", and otherwise as HTML.

    Parameters
    ----------
    path
        The file to write. One that exists is replaced.
    result
        What `screen` returned.
    further
        Results of other analyses of the same trial, such as `forest`, `omnibus`, `replicate` or
        the `screen` of another endpoint.
    table
        The table that was screened. With it, the points outside the band are grouped into
        findings. The report holds none of its rows. A result of another table is refused.
    name
        What the trial is called in the title. Default: the file's name.
    """
    path = Path(path)
    write = writer_for(path)
    if not isinstance(result, ScreenResult):
        raise InputError(
            f"A report starts from a screen, not from a {type(result).__name__}. Give the result "
            "of `screen` first, and any others after it."
        )
    named = [(_function(other, result), other) for other in further]
    review = Review(name or path.stem, [], {}, result, result.comparison, named)
    if table is not None:
        review = replace(review, explorer=engine.Explorer(table, result))
    for function, other in named:
        try:
            require_same_trial(result, other, table)
        except OtherDataError as error:
            raise InputError(
                f"The result of `{function}` was not computed from the screen's table, which "
                f"{error.cause}. Run it on that table, or give it its own report."
            ) from None
    content = write(review)
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"'{path}' cannot be written: {error.strerror}. Choose another.") from None


def _function(result: Result, screen: ScreenResult) -> str:
    if type(result) not in _FUNCTIONS:
        raise InputError(
            f"A {type(result).__name__} is not the result of an analysis. Remove it, or give a "
            "table as `table=`."
        )
    if any(result.options[key] != screen.options[key] for key in ("arm", "treated", "control")):
        raise InputError(
            f"The result of `{_FUNCTIONS[type(result)]}` compares other arms than the screen. "
            "Run it with the screen's `arm`, `treated` and `control`, or give it its own report."
        )
    return _FUNCTIONS[type(result)]
