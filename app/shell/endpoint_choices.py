"""The endpoints that a trial's columns could give, as the choices of a list."""

import json
from typing import Any

from app.workspace import Workspace
from engine.options import EndpointOptions
from engine.proposing import propose_endpoints
from subfunnel import wording


def choice(endpoint: dict[str, Any]) -> dict[str, str]:
    one = EndpointOptions.parse(endpoint).to_dict()
    model = one["model"] or ("cox" if one["time"] else "logistic" if one["event"] else "linear")
    per = (
        f" by {one['time']}"
        if one["time"]
        else f" per {one['exposure']}"
        if one["exposure"]
        else ""
    )
    rows = f", {one['where']}" if one["where"] else ""
    return {
        "value": json.dumps(one),
        "label": f"{wording.outcome_name(one)}{per}{rows} ({model.capitalize()})",
    }


def offered(workspace: Workspace, analysis: str) -> list[dict[str, Any]]:
    stored = workspace.analysis(analysis)
    own = stored.options
    return propose_endpoints(
        workspace.library.table(stored.trial), [own["arm"], own["id"], *own["covariates"]]
    )


def choices(endpoints: list[dict[str, Any]]) -> list[dict[str, str]]:
    return list({one["value"]: one for one in map(choice, endpoints)}.values())
