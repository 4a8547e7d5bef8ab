"""What each formal test found, the same in the terminal and on the page."""

from collections.abc import Mapping
from typing import Any

from app.findings import adjust, omnibus, simultaneous
from app.findings.finding import Finding
from engine import AdjustResult, OmnibusResult


def of(result: Any, labels: Mapping[str, str] | None = None) -> Finding:
    """`labels` gives readable names to expressions."""
    if isinstance(result, OmnibusResult):
        return omnibus.finding(result)
    module = adjust if isinstance(result, AdjustResult) else simultaneous
    return module.finding(result, labels or {})
