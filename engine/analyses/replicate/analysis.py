"""The replication from two tables to its result."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from engine.analyses.blocks import ClaimTest, EstimateWithError, ReplicatedClaim
from engine.analyses.explore.explorer import Explorer
from engine.analyses.explore.given_screen import explorer_of, require_same_analysis
from engine.analyses.older_formats import upgraded
from engine.analyses.omnibus.analysis import holm
from engine.analyses.replicate.claims import FORMAT, Claims, claims_of
from engine.analyses.replicate.contrast import contrast
from engine.analyses.replicate.second import about_second, second_key, second_trial
from engine.analyses.result import Result, require_format, strict, versions
from engine.analyses.screen.analysis import screen
from engine.analyses.screen.result import ScreenResult
from engine.core.cache import Cache
from engine.core.errors import InputError
from engine.core.parallel import serial_blas
from engine.core.progress import Progress, part, step
from engine.doubts import Doubt, as_warnings, find_doubts
from engine.numerics.intervals import wald
from engine.numerics.normal_tail import SMALLEST_P
from engine.options import ReplicateOptions
from engine.outcomes import Run
from engine.subgroups.observed import why_unobserved
from engine.table.flow import PatientCounts
from engine.table.table import Table
from engine.trial.trial import Trial, build_trial

CONFIRMED, NOT_CONFIRMED = "confirmed", "not confirmed"
TOO_SMALL, NOT_TESTED = "too small to tell", "not tested"
ENOUGH_POWER = 0.8

_LEAST_PER_ARM, _LEAST_CLUSTERS = 10, 3
_UNTESTED = ClaimTest(p_value=None, p_unadjusted=None, power=None)


@dataclass(frozen=True, repr=False)
class ReplicateResult(Result):
    """`patients` are the first trial's. `docs/replication.md` lists every field."""

    findings: list[ReplicatedClaim]
    tests: int
    overall: dict[str, EstimateWithError]
    second_patients: PatientCounts


def replicate(
    first: pd.DataFrame,
    second: pd.DataFrame,
    *,
    screened: ScreenResult | Explorer | None = None,
    cache: Cache | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> ReplicateResult:
    """Screen the first trial, unless that is `screened`, and test its findings in the second."""
    given = ReplicateOptions.parse(options)
    if screened is None:
        with about_second():
            Table(second)
        own = given.of_screen() | {"compare": False}
        screened = screen(first, cache=cache, progress=part(progress, 0, 0.6), **own)
    explorer = explorer_of(first, screened)
    require_same_analysis(explorer, build_trial(Table(first), given)[0])
    claims = claims_of(explorer, second, **options)
    later = part(progress, 0.6, 1)
    return try_claims(second, claims=claims, effect=given.effect, cache=cache, progress=later)


def try_claims(
    table: pd.DataFrame,
    *,
    claims: Claims,
    effect: Callable[..., float] | None = None,
    cache: Cache | None = None,
    progress: Progress | None = None,
) -> ReplicateResult:
    """Test what `claims_of` gave in the second trial's `table`.

    Each finding's subgroup is compared with all other patients, one-sided in the direction that
    the first trial showed. The p-values are Holm's.
    """
    require_format(claims, FORMAT)
    claims = cast(Claims, upgraded(claims))
    tick = step(progress, 0.0, 0.95, "Fitting the second trial's outcome models")
    options = ReplicateOptions.parse({**claims["options"], "effect": effect})
    trial, own = second_trial(table, options, claims["variables"])
    with serial_blas(), about_second():
        if (smaller := int(trial.arms.units.sides.sum(axis=1).min())) < _LEAST_CLUSTERS:
            raise InputError(f"An arm has only {smaller} patient(s). Choose a larger trial.")
        folds = min(options.folds, smaller) if smaller > 3 else smaller
        run = replace(Run.of(options, trial.size, cache, tick), folds=folds)
        fit = trial.measure.fit(trial.outcome, trial.arms, trial.design(), run)
        doubts = _second_doubts(claims["doubts"], find_doubts(own, trial), options)
    scores = replace(fit.scores, clusters=trial.arms.clusters)
    findings: list[ReplicatedClaim] = []
    for claim in claims["findings"]:
        mask = None if claim["reason"] else trial.select(claim["expression"])
        small = mask is not None and _too_few(trial, mask, options)
        found = contrast(scores, trial, mask, is_tested=not small)
        status = TOO_SMALL if small else NOT_TESTED
        reason = claim["reason"] or small or None
        findings.append({**claim, "second": found, **_UNTESTED, "status": status, "reason": reason})
    tests = _test_claims([claim for claim in findings if not claim["reason"]], options.alpha)
    overall: dict[str, EstimateWithError] = {
        "first": claims["overall"],
        "second": {"estimate": scores.overall, "se": fit.se},
    }
    notes = [*trial.table.warnings, *trial.warnings]
    notes += trial.measure.cautions(trial.outcome, trial.treated)
    step(progress, 1.0, 1.0, "Done")
    return ReplicateResult(
        doubts=[*claims["first_doubts"], *doubts],
        options=claims["options"].copy(),
        titles=claims["titles"],
        patients=claims["patients"],
        fingerprint=claims["fingerprint"],
        warnings=[
            *as_warnings(doubts),
            *claims["warnings"],
            *_opposed(overall),
            *(f"In the second trial: {text}" for text in notes),
        ],
        versions=versions(),
        findings=strict(findings),
        tests=tests,
        overall=strict(overall),
        second_patients=trial.patients(),
    )


def _second_doubts(both: list[Doubt], own: list[Doubt], options: ReplicateOptions) -> list[Doubt]:
    keys = {
        second_key(key.strip())
        for text in options.second_overrule
        for key in re.split(r",(?=\s*second:)", text)
    }
    found: list[Doubt] = []
    for start, doubts in (("", both), ("In the second trial: ", own)):
        for doubt in doubts:
            key, text = second_key(doubt["key"]), start + doubt["message"]
            found.append(
                {**doubt, "key": key, "message": text, "remedies": [], "overruled": key in keys}
            )
    return found


def _too_few(trial: Trial, mask: np.ndarray, options: ReplicateOptions) -> str | None:
    """Why the subgroup, or the rest, is too small for a test."""
    least, clusters = max(min(options.min_per_arm, _LEAST_PER_ARM), 2), trial.arms.clusters
    for side, name in ((mask, "in"), (~mask, "outside")):
        cells, start = trial.arms.sides & side, "an arm of the second trial has fewer than"
        if cells.sum(axis=1).min() < least:
            return f"{start} {least} patients {name} the subgroup"
        if clusters is not None and min(len({*clusters[cell]}) for cell in cells) < _LEAST_CLUSTERS:
            return f"{start} {_LEAST_CLUSTERS} clusters {name} the subgroup"
        if reason := why_unobserved(trial, side):
            return f"{name} the second trial's subgroup, {reason}"
    return None


def _test_claims(tested: list[ReplicatedClaim], alpha: float) -> int:
    """Give each finding its p-values, its power and its status, and count the tests."""
    if not tested:
        return 0
    first, second, se = np.array(
        [
            (claim["first"]["estimate"], claim["second"]["estimate"], claim["second"]["se"])
            for claim in tested
        ]
    ).T
    sign = np.where(first < 0, -1, 1)
    shrunken = sign * np.array([claim["shrunken"] for claim in tested], float)
    p = np.maximum(ndtr(-sign * second / se), SMALLEST_P)
    # A subgroup and its complement make one and the same test.
    _, own, test = np.unique(
        np.round(sign * second / se, 9), return_index=True, return_inverse=True
    )
    p_holm = holm(p[own])[test]
    power = ndtr(shrunken / se + ndtri(alpha / len(own)))
    # If the shrunken difference is near none, no trial has power for it. A large one can still
    # rule out most of what the first trial showed.
    is_ruled_out = wald(sign * second, se)[1] < np.fmax(shrunken, np.abs(first) / 2)
    for at, claim in enumerate(tested):
        failed = NOT_CONFIRMED if power[at] >= ENOUGH_POWER or is_ruled_out[at] else TOO_SMALL
        claim |= {"p_value": p_holm[at], "p_unadjusted": p[at], "power": power[at]}
        claim["status"] = CONFIRMED if p_holm[at] <= alpha else failed
    return len(own)


def _opposed(overall: Mapping[str, EstimateWithError]) -> list[str]:
    first, second = (effect["estimate"] / effect["se"] for effect in overall.values())
    if first * second > 0 or min(abs(first), abs(second)) < 2:
        return []
    return [
        "The two trials' overall effects are clearly opposed. Check that the arms and the outcome "
        "are coded alike."
    ]
