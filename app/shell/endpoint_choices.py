"""The endpoints that a trial's columns could give, as the choices of a list.

A choice holds every option of its endpoint, and its label names them all. Nothing else passes
from the screen's outcome to another endpoint.
"""

import json
from collections.abc import Mapping, Sequence
from typing import cast

from app.workspace import Workspace
from engine.options import EndpointOptions, OutcomeOptions
from engine.options.flat import FlatOptions, lookup
from engine.options.parsers import parse_texts
from engine.outcomes import kind_of, measure_of
from engine.proposing import propose_endpoints
from subfunnel import wording
from subfunnel.wording.names import told_apart

OUTCOME = ("outcome", *OutcomeOptions.names())
"""The options that say what an outcome is."""

_COLUMNS = {"time": " by ", "exposure": " per ", "baseline": ", given ", "where": ", "}


def choice(endpoint: Mapping[str, object], *, modelled: bool = True) -> dict[str, str]:
    """The endpoint as JSON, and its label. One that is to be screened is not `modelled`."""
    one, model = wording.endpoint_read(EndpointOptions.parse(endpoint).to_dict())
    kind = kind_of(one)
    # The kind is named only where nothing else says it, so that one endpoint has one value.
    one["kind"] = None if kind_of({**one, "kind": None}) is kind else kind.kind
    one["model"] = model.name if modelled else None
    label = wording.outcome_name(one) + "".join(
        word + column for name, word in _COLUMNS.items() if (column := lookup(one, name))
    )
    label += f", after {', '.join(one['earlier'])}" if one["earlier"] else ""
    if modelled:
        label += f" ({model.title[0].upper()}{model.title[1:]})"
    elif one["kind"] or one["order"]:
        label += f" ({kind.title.lower()})"
    return {"value": json.dumps(one), "label": label}


def choices(
    endpoints: Sequence[Mapping[str, object]], *, modelled: bool = True
) -> list[dict[str, str]]:
    """A choice for each different endpoint."""
    found = (choice(endpoint, modelled=modelled) for endpoint in endpoints)
    labels = {entry["value"]: entry["label"] for entry in found}
    own = told_apart(list(labels.values()), [json.loads(value) for value in labels])
    return [{"value": value, "label": label} for value, label in zip(labels, own, strict=True)]


def outcome_of(options: FlatOptions) -> FlatOptions:
    """Those of an analysis's options that say what its outcome is."""
    return cast(FlatOptions, {name: options.get(name) for name in OUTCOME})


def screened(options: FlatOptions) -> list[FlatOptions]:
    """A screen's own outcome with each of its models. One that gives its measure comes first."""
    title = measure_of(options).title
    models = sorted(kind_of(options).models, key=lambda model: model.ratio != title)
    return [{**outcome_of(options), "model": model.name} for model in models]


def offered(workspace: Workspace, analysis: str) -> list[FlatOptions]:
    """The screen's own outcome, and the endpoints that the other columns could give.

    Where the table has a row for each visit, a measurement is offered at the screen's visit.
    """
    stored = workspace.analyses.get(analysis)
    own = stored.options
    taken = [
        own["arm"],
        *parse_texts("id", own["id"] or ()),
        own.get("cluster"),
        own.get("visit"),
        *own["covariates"],
    ]
    proposed = propose_endpoints(workspace.library.table(stored.trial), list(filter(None, taken)))
    visit = FlatOptions(visit=own.get("visit"), at=own.get("at"))
    return screened(own) + [
        {**visit, **endpoint}
        if kind_of(wording.endpoint_read(endpoint)[0]).is_measurement
        else endpoint
        for endpoint in cast(list[FlatOptions], proposed)
    ]
