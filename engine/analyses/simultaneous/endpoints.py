"""Each endpoint's own patients: one without an outcome is absent from that endpoint alone."""

from dataclasses import dataclass, replace

import numpy as np

from engine.core.errors import InputError, listing
from engine.options import Endpoint, EndpointOptions, OutcomeOptions, SimultaneousOptions
from engine.outcomes.kinds import kind_for_model
from engine.outcomes.models import Model
from engine.plan import Plan
from engine.table.expressions import columns_in, conjunction
from engine.table.table import Table
from engine.trial.arms import rows_in
from engine.trial.terms import build_terms
from engine.trial.trial import Trial, build_trials, subgroup_expressions

_OUTCOME = ("outcome", *OutcomeOptions.names())


@dataclass(frozen=True)
class EndpointData:
    """Arrays follow the patients of `trial`."""

    model: Model
    trial: Trial
    arm: np.ndarray
    """0 for control, and from 1 for the treated arms."""
    masks: np.ndarray
    terms: np.ndarray


def prepare(
    table: Table, options: SimultaneousOptions
) -> tuple[list[EndpointData], SimultaneousOptions]:
    """The data of each endpoint, and the resolved options."""
    endpoints = options.endpoints or (
        EndpointOptions.parse({name: getattr(options, name) for name in _OUTCOME}),
    )
    planned = subgroup_expressions(table, options, options.subgroups)
    options = replace(options, post_hoc=subgroup_expressions(table, options, options.post_hoc))
    subgroups = tuple(dict.fromkeys([*planned, *options.post_hoc]))
    if not subgroups:
        raise InputError("No subgroup is chosen. Give expressions in `subgroups`, such as all.")
    options = replace(
        options, subgroups=subgroups, adjust_for=table.split_names(options.adjust_for)
    )
    grouping = columns_in(table, subgroups)
    adjusted = [_adjusted_for(table, options, endpoint) for endpoint in endpoints]
    plan = replace(Plan.of(options), endpoints=tuple(_planned(options, own) for own in endpoints))
    trials = build_trials(table, plan, [[*grouping, *own] for own in adjusted], summarised=False)
    found = trials[-1].resolved.as_options(options)
    prepared, resolved, taken = [], [], set()
    for endpoint, trial, named in zip(endpoints, trials, adjusted, strict=True):
        arm = trial.treated.astype(np.int64)
        if options.separate_arms:
            column = trial.table.column(options.arm)
            for code, value in enumerate(found.treated, 1):
                arm[rows_in(column, (value,))[trial.rows]] = code
        model = _model(endpoint, trial, bool(options.endpoints))
        masks = np.array([trial.select(expression) for expression in subgroups])
        terms = build_terms(trial.columns(named), trial).values
        prepared.append(EndpointData(model, trial, arm, masks, terms))
        names = [endpoint.name, endpoint.outcome, endpoint.time]
        names += [f"{endpoint.outcome} ({number + 2})" for number in range(len(endpoints))]
        taken.add(name := next(name for name in names if name and name not in taken))
        event = trial.resolved.endpoint.event
        resolved.append(replace(endpoint, model=model.name, name=name, event=event))
    unset = {name: getattr(SimultaneousOptions, name) for name in _OUTCOME}
    return prepared, replace(found, endpoints=tuple(resolved), where=options.where, **unset)


def _adjusted_for(
    table: Table, options: SimultaneousOptions, endpoint: EndpointOptions
) -> tuple[str, ...]:
    named = options.adjust_for if endpoint.adjust_for is None else endpoint.adjust_for
    return table.split_names([*named, *filter(None, [endpoint.baseline])])


def _planned(options: SimultaneousOptions, item: EndpointOptions) -> Endpoint:
    """An item of `endpoints` as an endpoint of the plan."""
    own = {name: getattr(item, name) for name in _OUTCOME}
    # A model of counts is enough to say that the outcome is one.
    if item.model and not (item.event or item.kind):
        own["kind"] = kind_for_model(own, item.model)
    return Endpoint(**own, where=conjunction(options.where, item.where))


def _model(endpoint: EndpointOptions, trial: Trial, is_listed: bool) -> Model:
    """The chosen model, or else the outcome's first."""
    suited = {model.name: model for model in trial.outcome.models}
    if endpoint.model and endpoint.model not in suited:
        raise InputError(
            f"The model '{endpoint.model}' does not suit '{endpoint.outcome}' as it is given. "
            f"Choose from {listing(suited)}, or describe the outcome otherwise."
        )
    # An item of `endpoints` with an exposure has the Poisson model unless it names another.
    default = (
        "poisson"
        if is_listed and endpoint.exposure and not (endpoint.event or endpoint.occurs)
        else None
    )
    return suited[endpoint.model or default or next(iter(suited))]
