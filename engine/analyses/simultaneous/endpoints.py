"""Each endpoint's own patients: one without an outcome is absent from that endpoint alone."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.core.errors import InputError, listing
from engine.options import (
    EndpointOptions,
    OutcomeOptions,
    SimultaneousOptions,
    TrialOptions,
)
from engine.outcomes.kinds import kind_for_model
from engine.outcomes.models import Model
from engine.table.expressions import columns_in, conjunction
from engine.table.identifiers import NO_IDENTIFIER
from engine.table.table import Table
from engine.trial.arms import rows_in
from engine.trial.strata import stratum_numbers
from engine.trial.terms import build_terms
from engine.trial.trial import Trial, build_trial, subgroup_expressions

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
    clusters: np.ndarray | None
    patient: np.ndarray
    """A number that is the same for one patient in every endpoint."""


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
    prepared, resolved, taken = [], [], set()
    for endpoint in endpoints:
        own = endpoint.adjust_for
        named = options.adjust_for if own is None else table.split_names(own)
        named = table.split_names([*named, *filter(None, [endpoint.baseline])])
        trial, found = build_trial(
            table, _trial_options(options, endpoint), baseline=[*grouping, *named], summarised=False
        )
        options = replace(
            options,
            treated=found.treated,
            control=found.control,
            strata=found.strata,
            id=found.id,
            categorical=found.categorical,
            display_names=found.display_names,
        )
        arm = trial.treated.astype(np.int64)
        if options.separate_arms:
            column = trial.table.column(options.arm)
            for code, value in enumerate(options.treated, 1):
                arm[rows_in(column, (value,))[trial.rows]] = code
        model = _model(endpoint, trial, bool(options.endpoints))
        prepared.append(
            EndpointData(
                model=model,
                trial=trial,
                arm=arm,
                masks=np.array([trial.select(expression) for expression in subgroups]),
                terms=build_terms(trial.columns(named), trial).values,
                clusters=_clusters(trial),
                patient=_patients(options, any(one.where for one in endpoints), trial),
            )
        )
        names = [endpoint.name, endpoint.outcome, endpoint.time]
        names += [f"{endpoint.outcome} ({number + 2})" for number in range(len(endpoints))]
        taken.add(name := next(name for name in names if name and name not in taken))
        resolved.append(replace(endpoint, model=model.name, name=name, event=found.event))
    unset = {name: getattr(SimultaneousOptions, name) for name in _OUTCOME}
    return prepared, replace(options, endpoints=tuple(resolved), **unset)


def _trial_options(options: SimultaneousOptions, endpoint: EndpointOptions) -> TrialOptions:
    shared = {
        name: getattr(options, name)
        for name in {*TrialOptions.names()} & {*options.names()} - {*_OUTCOME, "adjust_for"}
    }
    shared["where"] = conjunction(options.where, endpoint.where)
    own = {name: getattr(endpoint, name) for name in _OUTCOME}
    # A model of counts is enough to say that the outcome is one.
    if endpoint.model and not (endpoint.event or endpoint.kind):
        own["kind"] = kind_for_model(own, endpoint.model)
    return TrialOptions(**shared, **own)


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


def _clusters(trial: Trial) -> np.ndarray | None:
    """A number that is the same for one cluster in every endpoint."""
    options, clusters = trial.options, trial.arms.clusters
    if not options.cluster or clusters is None:
        return None
    # The clusters' own numbers may restart in each arm or stratum.
    cells = stratum_numbers(trial.table, (options.cluster, options.arm, *options.strata))
    return pd.Series(cells[trial.rows]).groupby(clusters).transform("min").to_numpy()


def _patients(options: SimultaneousOptions, stacked: bool, trial: Trial) -> np.ndarray:
    numbers = trial.flow.patients[trial.rows]
    is_identified = options.id not in (None, NO_IDENTIFIER) and len(set(numbers)) == len(numbers)
    if stacked and not is_identified:
        raise InputError(
            "Endpoints with row filters of their own are matched by the patient identifier. Set "
            "`id` to a column that has another value for each patient."
        )
    return numbers if is_identified else trial.rows
