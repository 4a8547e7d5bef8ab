"""The forest plot from a table to its result."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from engine.analyses.blocks import InteractionTest, RegionalConsistency
from engine.analyses.explore.explorer import Explorer
from engine.analyses.explore.given_screen import explorer_of, require_same_analysis
from engine.analyses.forest.interaction import interaction
from engine.analyses.forest.plan import Item, PlannedGroup, plan_forest, unused_names
from engine.analyses.forest.regions import consistency
from engine.analyses.forest.shrinking import shrunken
from engine.analyses.result import Result, shared_fields, strict
from engine.analyses.screen.result import ScreenResult
from engine.analyses.screen.shrinkage import KEYS as SHRUNKEN
from engine.core.cache import Cache
from engine.core.parallel import serial_blas
from engine.core.progress import Progress, step
from engine.doubts import find_doubts
from engine.options import ForestOptions
from engine.outcomes.conventional import GroupEffect, group_effect, model_name
from engine.table.expressions import EVERYONE
from engine.table.naming import ALL_PATIENTS
from engine.table.table import Table
from engine.trial.trial import Trial

_TEXTS = ("item", "variable", "interval", "reason")


@dataclass(frozen=True, repr=False)
class ForestResult(Result):
    """`rows` has the whole trial first. `docs/forest.md` lists every field."""

    TABLES = ("rows",)

    model: str
    rows: pd.DataFrame
    interactions: list[InteractionTest]
    regions: RegionalConsistency | None
    shrunken_reason: str | None
    shrunken_from: str = "rows"
    """What was shrunk: the "rows" themselves, or the adjusted estimates of a "screen"."""

    def __post_init__(self) -> None:
        """A number that does not exist is NaN and a text None, also after `from_dict`."""
        rows = self.rows.astype(dict.fromkeys(self.rows.columns[self.rows.isna().all()], float))
        texts = {name: rows[name].astype(object).where(rows[name].notna(), None) for name in _TEXTS}
        object.__setattr__(self, "rows", rows.assign(**texts))


def forest(
    table: pd.DataFrame,
    *,
    screened: ScreenResult | Explorer | None = None,
    cache: Cache | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> ForestResult:
    """The effect in each planned subgroup by the model of a study report, fitted to it alone.

    The arguments are as for `engine.screen`. `screened`, a screen of the same question, only saves
    the search for doubts.
    """
    tick = step(progress, 0.0, 0.9, "Fitting the models")
    source = Table(table)
    trial, settings, items = plan_forest(source, ForestOptions.parse(options))
    explorer = None if screened is None else explorer_of(table, screened)
    if explorer:
        require_same_analysis(explorer, trial)
    everyone = PlannedGroup(ALL_PATIENTS, EVERYONE, np.ones(trial.size, bool))
    with serial_blas():
        groups, effects = [everyone], [_effect(trial, everyone, 1)]
        rows, tests, regions = [_row(trial, None, everyone, effects[0])], [], None
        for number, item in enumerate(items):
            own = [_effect(trial, group, settings.min_per_arm) for group in item.groups]
            lines = [_row(trial, item, *pair) for pair in zip(item.groups, own, strict=True)]
            tests.append(_interaction(trial, item, own, settings.min_per_arm))
            if item.name == settings.region:
                regions = consistency(rows[0], lines, own, settings)
            groups, effects, rows = [*groups, *item.groups], [*effects, *own], [*rows, *lines]
            tick((number + 1) / len(items))
    frame, lacking = pd.DataFrame(rows), None
    frame.insert(list(frame).index("interval") + 1, "information", _information(frame))
    numbers = np.full((len(frame), len(SHRUNKEN)), np.nan)
    if settings.shrunken:
        shares = np.array([group.mask.mean() for group in groups])
        numbers = shrunken(effects, shares, trial.measure.is_ratio)
        if np.isnan(numbers).all():
            lacking = "They are drawn towards the effect in all patients, which has no estimate."
    frame[list(SHRUNKEN)] = numbers
    if (
        explorer
        and {*trial.covariates} <= {*explorer.trial.covariates}
        and (list(settings.overrule) == explorer.result.options["overrule"])
    ):
        doubts = explorer.result.doubts
    else:
        doubts = find_doubts(settings, trial)
    step(progress, 1.0, 1.0, "Done")
    notes = [*source.warnings, *settings.ignored(options), *trial.warnings]
    notes += trial.measure.cautions(trial.outcome, trial.treated)
    notes += [*unused_names(items, settings), *_cautions(trial, groups, effects)]
    return ForestResult(
        **shared_fields(trial, settings, doubts, notes),
        model=rows[0]["model"],
        rows=frame,
        interactions=strict(tests),
        regions=regions,
        shrunken_reason=lacking,
    )


def _effect(trial: Trial, group: PlannedGroup, least: int) -> GroupEffect:
    treated, control = (trial.arms.sides & group.mask).sum(axis=1)
    if group.reason:
        return GroupEffect(reason=group.reason)
    if not (treated and control):
        lacking = "control " if treated else "treated " if control else ""
        return GroupEffect(reason=f"it has no {lacking}patients")
    if min(treated, control) < least:
        return GroupEffect(reason=f"an arm has fewer than {least:,} patients")
    return group_effect(trial.measure, trial.outcome, trial.arms, trial.baseline, group.mask)


def _row(
    trial: Trial, item: Item | None, group: PlannedGroup, effect: GroupEffect
) -> dict[str, Any]:
    sides, events = trial.arms.sides & group.mask, trial.outcome.events
    counted = [np.nan] * 2 if events is None else [int(events[side].sum()) for side in sides]
    return {
        "item": item and item.name,
        "variable": item.name if item and item.is_variable else None,
        "label": group.label,
        "expression": group.expression,
        "n_treated": int(sides[0].sum()),
        "n_control": int(sides[1].sum()),
        "events_treated": counted[0],
        "events_control": counted[1],
        **effect.numbers(),
        "model": model_name(trial.measure, trial.outcome, trial.arms, trial.baseline, effect),
    }


def _information(rows: pd.DataFrame) -> pd.Series:
    """Each row's precision, by the width of its interval, as a share of the whole trial's."""
    width = rows["upper"] - rows["lower"]
    return (width[0] / width) ** 2


def _interaction(trial: Trial, item: Item, own: list[GroupEffect], least: int) -> InteractionTest:
    """Among a variable's levels, or between a further subgroup and all other patients."""
    labels = [group.label for group in item.groups]
    if not item.is_variable:
        rest = PlannedGroup("all other patients", "", ~item.groups[0].mask)
        labels, own = [*labels, rest.label], [*own, _effect(trial, rest, least)]
    return {"item": item.name, **interaction(labels, own)}


def _cautions(trial: Trial, groups: list[PlannedGroup], effects: list[GroupEffect]) -> list[str]:
    found = [
        f"In {group.label}, {effect.caution}."
        for group, effect in zip(groups, effects, strict=True)
        if effect.caution
    ]
    if lacking := int(np.isnan(trial.baseline).any(axis=1).sum()):
        found.append(
            f"{lacking:,} patient(s) lack '{trial.endpoint.baseline}'. They are counted in the "
            "forest plot's rows, but its models leave them out."
        )
    return found
