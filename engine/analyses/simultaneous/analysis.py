"""Simultaneous inference from a table to its result."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.blocks import CellMeansModel
from engine.analyses.fingerprint import joint_fingerprint
from engine.analyses.result import Result, versions
from engine.analyses.simultaneous import cell_means
from engine.analyses.simultaneous.endpoints import EndpointData, prepare
from engine.analyses.simultaneous.joint import joint_inference
from engine.analyses.simultaneous.models import fit_effects
from engine.core.cache import Cache
from engine.core.errors import InputError
from engine.core.parallel import serial_blas
from engine.core.progress import Progress, Tick, step
from engine.doubts import as_warnings, find_doubts
from engine.numerics.regression import correlation_of
from engine.options import SimultaneousOptions
from engine.table.flow import PatientCounts
from engine.table.table import Table

POST_HOC = (
    "Some subgroups were chosen after seeing the data. These intervals and p-values do not account "
    "for that search, so they overstate the evidence for those subgroups."
)

_IN_NO_ENDPOINT = "in none of the endpoints"
_MOST_HYPOTHESES = 500
_CELL_MEANS = ("se_cell_means", "lower_cell_means", "upper_cell_means", "p_cell_means")


@dataclass(frozen=True, repr=False)
class SimultaneousResult(Result):
    """`rows` go endpoint by endpoint; `correlation` is that of the estimable ones."""

    TABLES = ("rows",)

    critical_value: float | None
    rows: pd.DataFrame
    correlation: list[list[float]]
    cell_means: CellMeansModel


def simultaneous(
    table: pd.DataFrame,
    *,
    cache: Cache | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> SimultaneousResult:
    """Intervals and p-values that hold together over chosen subgroups, endpoints and arms.

    Each endpoint in each subgroup has its own model, g(E[Y]) = α + β·treated + γᵀx, or for a time
    to event h(t) = h₀(t)·exp(β·treated + γᵀx). β is a difference in means or a log ratio. Standard
    errors are each model's own; their correlation is that of the stacked influence functions.
    The arguments are as for `engine.screen`.
    """
    tick = step(progress, 0.0, 0.6, "Fitting the models")
    source = Table(table)
    endpoints, settings = prepare(source, SimultaneousOptions.parse(options))
    arms = settings.treated if settings.separate_arms else (" + ".join(settings.treated),)
    if (count := len(endpoints) * len(settings.subgroups) * len(arms)) > _MOST_HYPOTHESES:
        raise InputError(
            f"There are {count:,} hypotheses and the limit is {_MOST_HYPOTHESES}. Choose fewer "
            "subgroups or endpoints; the screen is for searching."
        )
    with serial_blas():
        rows, influence, cautions = _fit_all(endpoints, settings, arms, source.rows, tick)
        known = rows["reason"].isna().to_numpy()
        if not known.any():
            raise InputError(
                f"No effect is estimable. In '{rows['subgroup'][0]}', {rows['reason'][0]}. Choose "
                "larger subgroups, another endpoint or fewer covariates."
            )
        correlation = correlation_of(influence[known] @ influence[known].T)
        estimate, se, df = rows.loc[known, ["estimate", "se", "df"]].to_numpy().T
        tick = step(progress, 0.6, 1.0, "Finding the joint limits")
        joint = joint_inference(estimate, se, df, correlation, settings, cache, tick)
        cells, about_cells = _cell_means(endpoints, len(arms), known, settings, cache)
    rows = rows.drop(columns="df").join(pd.DataFrame(joint | cells, index=rows.index[known]))
    trial_warnings = dict.fromkeys(text for data in endpoints for text in data.trial.warnings)
    doubts = find_doubts(settings, *(data.trial for data in endpoints))
    return SimultaneousResult(
        doubts=doubts,
        options=settings.to_dict(),
        titles={name: text for data in endpoints[::-1] for name, text in data.trial.titles.items()},
        patients=_patients(endpoints, source.rows),
        fingerprint=joint_fingerprint([data.trial for data in endpoints]),
        warnings=[
            *as_warnings(doubts),
            *source.warnings,
            *settings.ignored(options),
            *([POST_HOC] if settings.post_hoc else []),
            *trial_warnings,
            *cautions,
        ],
        versions=versions(),
        critical_value=float(joint["critical_value"].max()),
        rows=rows,
        correlation=correlation.tolist(),
        cell_means=about_cells,
    )


def _fit_all(
    endpoints: list[EndpointData],
    options: SimultaneousOptions,
    arms: tuple[str, ...],
    patients: int,
    tick: Tick,
) -> tuple[pd.DataFrame, np.ndarray, list[str]]:
    """A row and an influence function (zero for those who are not in it) for each hypothesis."""
    rows: list[dict[str, object]] = []
    influence = np.zeros((len(endpoints) * len(options.subgroups) * len(arms), patients))
    cautions = []
    for data, endpoint in zip(endpoints, options.endpoints, strict=True):
        places, clusters = data.trial.arms.in_cohort()
        units, y = places if clusters is None else clusters, data.trial.outcome
        counted = y.value * np.nan if y.events is None else y.events
        for subgroup, inside in zip(options.subgroups, data.masks, strict=True):
            sizes = np.bincount(data.arm[inside], minlength=len(arms) + 1)
            events = np.bincount(data.arm[inside], counted[inside], len(arms) + 1)
            for code, effect in enumerate(fit_effects(data, inside, len(arms)), 1):
                if not effect.reason:
                    np.add.at(influence[len(rows)], units, effect.influence / effect.se)
                if effect.caution:
                    cautions.append(f"For {endpoint.name} in {subgroup}, {effect.caution}.")
                if effect.variant:
                    cautions.append(
                        f"For {endpoint.name}, the model is {effect.variant} in each subgroup "
                        "whose strata are small."
                    )
                rows.append(
                    {
                        "subgroup": subgroup,
                        "label": data.trial.naming.label(subgroup),
                        "endpoint": endpoint.name,
                        "arm": arms[code - 1],
                        "model": data.model.name,
                        "post_hoc": subgroup in options.post_hoc,
                        "n_treated": sizes[code],
                        "n_control": sizes[0],
                        "events_treated": events[code],
                        "events_control": events[0],
                        **{n: getattr(effect, n) for n in ("estimate", "se", "df", "reason")},
                    }
                )
            tick(len(rows) / len(influence))
    return pd.DataFrame(rows), influence, list(dict.fromkeys(cautions))


def _cell_means(
    endpoints: list[EndpointData],
    arms: int,
    known: np.ndarray,
    options: SimultaneousOptions,
    cache: Cache | None,
) -> tuple[dict[str, np.ndarray], CellMeansModel]:
    """More columns for the rows, and the `cell_means` block."""
    if not (reason := cell_means.obstacle(endpoints)):
        estimate, covariance, freedom = cell_means.contrasts(endpoints[0], arms, known)
        se = np.sqrt(np.diag(covariance))
        if freedom > 0 and se.min() > 1e-9 * np.ptp(endpoints[0].trial.outcome.value):
            df, exact = np.full(len(se), float(freedom)), replace(options, df="individual")
            found = joint_inference(estimate, se, df, correlation_of(covariance), exact, cache)
            columns = [se, found["lower"], found["upper"], found["p_adjusted"]]
            critical_value = float(found["critical_value"][0])
            about = CellMeansModel(critical_value=critical_value, df=freedom, reason=None)
            return dict(zip(_CELL_MEANS, columns, strict=True)), about
        reason = "the outcome does not vary within the cells"
    blank = dict.fromkeys(_CELL_MEANS, np.full(known.sum(), np.nan))
    return blank, {"critical_value": None, "df": None, "reason": reason}


def _patients(endpoints: list[EndpointData], rows: int) -> PatientCounts:
    """Those who have at least one of the endpoints."""

    excluded = rows - len(np.unique(np.concatenate([data.trial.rows for data in endpoints])))
    blocks = [data.trial.patients() for data in endpoints]
    reasons, flow = blocks[0]["excluded_by_reason"], blocks[0]["flow"]
    assert flow
    arms = endpoints[0].trial.arms
    treated, control = (arms.cohort or arms).sides.sum(axis=1).tolist()
    if (
        any(block["excluded_by_reason"] != reasons for block in blocks)
        or sum(reasons.values()) != excluded
    ):
        absent = flow["patients"] - treated - control
        reasons = {_IN_NO_ENDPOINT: excluded} if excluded else {}
        flow = {**flow, "excluded": {_IN_NO_ENDPOINT: absent} if absent else {}}
    imputed = [block["imputed"] for block in blocks if block["imputed"] is not None]
    return {
        "treated": treated,
        "control": control,
        "excluded": excluded,
        "excluded_by_reason": reasons,
        "flow": flow,
        "missing_by_endpoint": [data.trial.missing for data in endpoints],
        "clusters": max(block["clusters"] or 0 for block in blocks) or None,
        "imputed": sum(imputed) if imputed else None,
    }
