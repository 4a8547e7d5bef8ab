"""What the first trial claims, fixed before any outcome model of the second is fitted."""

from dataclasses import replace
from typing import Any, TypedDict

import numpy as np
import pandas as pd

from engine.analyses.blocks import Claim, EstimateWithError
from engine.analyses.explore.explorer import Explorer
from engine.analyses.explore.findings import group_outside
from engine.analyses.fingerprint import Fingerprint, fingerprint_of
from engine.analyses.replicate import comparing, matching
from engine.analyses.replicate.contrast import contrast
from engine.analyses.replicate.second import about_second, second_trial
from engine.analyses.result import strict
from engine.core.errors import InputError, listing
from engine.doubts import Doubt
from engine.options import ReplicateOptions, ScreenOptions
from engine.options.flat import FlatOptions
from engine.subgroups.observed import why_unobserved
from engine.table.expressions import comparisons, is_everyone, parse, select, written
from engine.table.flow import PatientCounts
from engine.table.ordering import is_measurement
from engine.table.table import Table
from engine.table.values import is_numeric
from engine.trial.trial import Trial, subgroup_expressions

FORMAT = 1

_OTHER_SHARE = 0.25


class Claims(TypedDict):
    """The first trial's findings and overall effect. `doubts` are about the pair of trials."""

    format: int
    options: FlatOptions
    titles: dict[str, str]
    patients: PatientCounts
    fingerprint: Fingerprint | None
    overall: EstimateWithError
    findings: list[Claim]
    variables: list[str]
    first_doubts: list[Doubt]
    doubts: list[Doubt]
    warnings: list[str]


def claims_of(explorer: Explorer, second: pd.DataFrame, **options: Any) -> Claims:
    """All that `try_claims` needs of the first trial, in JSON's types and with no patient's data.

    The screen's options are the explorer's, whatever `options` say. This does every check that
    needs both trials, and fits nothing.
    """
    result, first = explorer.result, explorer.trial
    further = {key: value for key, value in options.items() if key not in ScreenOptions.names()}
    settings = ReplicateOptions.parse(result.keywords | further)
    if not settings.order and (categories := getattr(first.outcome, "categories", None)):
        is_numbered = is_numeric(first.table.column(settings.outcome))
        settings = settings if is_numbered else replace(settings, order=categories)
    matching.require_first_columns(first.table, settings)
    findings = _findings(explorer, settings)
    with about_second():
        frame = matching.matched(second, settings)[0]
    whole = second_trial(second, settings, ())[0]
    # Only the analysed patients' values count, since a table may hold other trials too.
    here, there = _of_analysed(first), _of_analysed(whole)
    warnings, variables = comparing.require_same_codes(first, whole, settings), []
    for finding in findings:
        names = [leaf.name for leaf in comparisons(parse(finding["expression"]))]
        reasons = (matching.mismatch(name, here, there, settings) for name in names)
        finding["reason"] = next(filter(None, reasons), None) or _undecided(frame, finding)
        finding["reason"] = finding["reason"] or _unobserved(first, finding)
        variables += [] if finding["reason"] else names
    variables = list(dict.fromkeys(variables))
    trial = (
        second_trial(second, settings, variables)[0]
        if {*variables} - {*whole.covariates}
        else whole
    )
    doubts = comparing.shared_patients(first, trial, settings)
    doubts += comparing.outcome_doubts(first, trial, settings)
    warnings += _cautions(first, trial, findings, variables, settings)
    claims: Claims = {
        "format": FORMAT,
        "options": settings.to_dict(),
        "titles": result.titles,
        "patients": result.patients,
        "fingerprint": fingerprint_of(first),
        "overall": {"estimate": result.overall["estimate"], "se": result.overall["se"]},
        "findings": findings,
        "variables": variables,
        "first_doubts": result.doubts,
        "doubts": doubts,
        "warnings": [*result.warnings, *settings.ignored(options), *warnings],
    }
    return strict(claims)


def _of_analysed(trial: Trial) -> Table:
    table = trial.table
    kept = np.isin(np.arange(table.rows), trial.rows)
    return table.replacing({name: table.column(name).where(kept) for name in trial.covariates})


def _findings(explorer: Explorer, options: ReplicateOptions) -> list[Claim]:
    """The leader of each group outside the band, or else the most extreme subgroup; then pins."""
    expressions = explorer.result.subgroups["expression"]
    chosen = [(expressions[group.leader], "finding") for group in group_outside(explorer)]
    chosen = chosen or [(expressions[0], "leader")]
    pinned = subgroup_expressions(explorer.table, options, options.subgroups)
    given = dict(zip(pinned, options.subgroups, strict=True))
    found: dict[str, Claim] = {}
    for expression, source in [
        *chosen,
        *((expression, "pinned") for expression in pinned if not is_everyone(expression)),
    ]:
        mask = explorer.mask(expression)
        if (key := written(parse(expression))) not in found:
            inside, outside = (dict(row).get("shrunken") for row in explorer.measure([mask, ~mask]))
            found[key] = {
                "label": explorer.trial.naming.label(expression),
                "expression": expression,
                "source": source,
                "first": contrast(explorer.scores, explorer.trial, mask),
                "shrunken": np.subtract(*np.array([inside, outside], float)),
                "reason": None,
            }
        entry, names = found[key], options.rename or {}
        entry["label"] = names.get(given.get(expression, "")) or names.get(
            expression, entry["label"]
        )
    return list(found.values())


def _unobserved(first: Trial, finding: Claim) -> str | None:
    """Why the first trial has no difference between the subgroup and the other patients."""
    mask = first.select(finding["expression"])
    for side, name in ((mask, "in"), (~mask, "outside")):
        if reason := why_unobserved(first, side):
            return f"{name} the first trial's subgroup, {reason}"
    return None


def _undecided(frame: pd.DataFrame, finding: Claim) -> str | None:
    """Why the second trial's table cannot say who is in the subgroup."""
    try:
        select(Table(frame), finding["expression"])
    except InputError as error:
        cause = str(error).partition(". ")[0]
        return f"in the second trial, {cause[0].lower()}{cause[1:]}. Match it in `second_values`"
    return None


def _cautions(
    first: Trial,
    second: Trial,
    findings: list[Claim],
    variables: list[str],
    options: ReplicateOptions,
) -> list[str]:
    found = []
    if absent := [name for name in options.covariates if name not in second.table.names]:
        found.append(f"The second trial lacks {listing(absent)}, and is not adjusted for that.")
    for name in variables:
        own, other = (comparing.analysed(trial, name) for trial in (first, second))
        if not is_measurement(own) and (new := matching.unknown_values(own, other)):
            found.append(
                f"In the second trial '{name}' also holds {listing(new)}. If that is another "
                "code for a level, match it in `second_values`."
            )
        if other.isna().mean() > own.isna().mean() + 0.1:
            found.append(
                f"{other.isna().mean():.0%} of the second trial's patients lack '{name}'. They "
                "count among those outside its subgroups."
            )
    for finding in (claim for claim in findings if not claim["reason"]):
        share, other_share = (
            trial.select(finding["expression"]).mean() for trial in (first, second)
        )
        if abs(share - other_share) > _OTHER_SHARE:
            found.append(
                f"{finding['label']} has {share:.0%} of the first trial's patients and "
                f"{other_share:.0%} of the second's. Check that codes and units mean the same."
            )
    return found
