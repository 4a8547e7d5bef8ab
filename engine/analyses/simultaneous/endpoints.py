"""Each endpoint's own patients: one without an outcome is absent from that endpoint alone."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from engine.core.errors import InputError
from engine.options import EndpointOptions, PatientOptions, SimultaneousOptions, TrialOptions
from engine.outcomes.models import Model
from engine.table.expressions import columns_in, conjunction
from engine.table.identifiers import NO_IDENTIFIER
from engine.table.table import Table
from engine.table.values import is_numeric
from engine.trial.arms import rows_in
from engine.trial.terms import adjustment_terms
from engine.trial.trial import Trial, build_trial


@dataclass(frozen=True)
class EndpointData:
    """Arrays follow the patients of `trial`."""

    model: Model
    trial: Trial
    arm: np.ndarray
    """0 for control, and from 1 for the treated arms."""
    masks: np.ndarray
    terms: np.ndarray
    offset: np.ndarray
    patient: np.ndarray
    """A number that is the same for one patient in every endpoint."""


def prepare(
    table: Table, options: SimultaneousOptions
) -> tuple[list[EndpointData], SimultaneousOptions]:
    """The data of each endpoint, and the resolved options."""
    endpoints = options.endpoints or (
        EndpointOptions.parse(
            {name: getattr(options, name) for name in ("outcome", "event", "time")}
        ),
    )
    subgroups = tuple(dict.fromkeys([*options.subgroups, *options.post_hoc]))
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
        )
        arm = trial.treated.astype(np.int64)
        if options.separate_arms:
            column = trial.table.column(options.arm)
            for code, value in enumerate(options.treated, 1):
                arm[rows_in(column, (value,))[trial.rows]] = code
        model = _model(endpoint, trial)
        prepared.append(
            EndpointData(
                model=model,
                trial=trial,
                arm=arm,
                masks=np.array([trial.select(expression) for expression in subgroups]),
                terms=adjustment_terms(trial, named).values,
                offset=_offset(table, endpoint, model, trial),
                patient=_patients(table, options, any(one.where for one in endpoints), trial),
            )
        )
        names = [endpoint.name, endpoint.outcome, endpoint.time]
        names += [f"{endpoint.outcome} ({number + 2})" for number in range(len(endpoints))]
        taken.add(name := next(name for name in names if name and name not in taken))
        resolved.append(replace(endpoint, model=model.name, name=name, event=found.event))
    return prepared, replace(
        options, endpoints=tuple(resolved), outcome=None, event=None, time=None
    )


def _trial_options(options: SimultaneousOptions, endpoint: EndpointOptions) -> TrialOptions:
    shared = {name: getattr(options, name) for name in PatientOptions.names()}
    shared["where"] = conjunction(options.where, endpoint.where)
    return TrialOptions(
        **shared,
        outcome=endpoint.outcome,
        event=endpoint.event,
        time=endpoint.time,
    )


def _model(endpoint: EndpointOptions, trial: Trial) -> Model:
    """The chosen model, or else the outcome's first that can use all that is given."""
    suited = {model.name: model for model in trial.outcome.models}
    if endpoint.model and endpoint.model not in suited:
        raise InputError(
            f"The model '{endpoint.model}' does not suit '{endpoint.outcome}' as it is given. A "
            "logistic model needs `event`, a Cox model `event` and `time`, and the others neither."
        )
    default = min(suited.values(), key=lambda one: bool(endpoint.exposure) > one.takes_exposure)
    model = suited[endpoint.model] if endpoint.model else default
    model.check(trial.outcome, endpoint.outcome)
    return model


def _offset(table: Table, endpoint: EndpointOptions, model: Model, trial: Trial) -> np.ndarray:
    if endpoint.exposure is None:
        return np.zeros(trial.size)
    if not model.takes_exposure:
        raise InputError("Only a Poisson model has an `exposure`. Remove it, or change the model.")
    column = table.column(endpoint.exposure, "exposure").iloc[trial.rows]
    if not is_numeric(column) or not column.between(1e-100, 1e100).all():
        raise InputError(
            f"The exposure '{endpoint.exposure}' is not a number above 0 for every patient. "
            "Correct it, or leave those patients out with a row filter."
        )
    return np.log(column.to_numpy())


def _patients(
    table: Table, options: SimultaneousOptions, stacked: bool, trial: Trial
) -> np.ndarray:
    if not stacked:
        return trial.rows
    if options.id not in (None, NO_IDENTIFIER):
        codes = pd.factorize(table.column(options.id or ""))[0][trial.rows]
        if codes.min() >= 0 and len(np.unique(codes)) == len(codes):
            return codes
    raise InputError(
        "Endpoints with row filters of their own are matched by the patient identifier. Set `id` "
        "to a column that has another value for each patient."
    )
