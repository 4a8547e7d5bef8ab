"""What each formal test found, the same in the terminal, on the page and in the report."""

from typing import Any

from app.findings import adjust, endpoints, omnibus, simultaneous
from app.findings.finding import Finding
from engine import AdjustResult, OmnibusResult, ScreenResult

ENDPOINTS_QUESTION = "Does another endpoint agree?"


def labels(screen: ScreenResult) -> dict[str, str]:
    """The label of each screened subgroup, by its expression."""
    return dict(zip(screen.subgroups["expression"], screen.subgroups["label"], strict=True))


def of(result: Any, screen: ScreenResult | None = None) -> Finding:
    """The `screen` that it follows up gives readable names to expressions."""
    if isinstance(result, OmnibusResult):
        return omnibus.finding(result)
    if isinstance(result, ScreenResult) and screen:
        return endpoints.finding(result, screen)
    module = adjust if isinstance(result, AdjustResult) else simultaneous
    return module.finding(result, labels(screen) if screen else {})
