"""Run every check on a trial."""

from engine.core.parallel import serial_blas
from engine.doubts.allocation import uneven_allocation
from engine.doubts.doubt import Doubt, is_overruled, overruling_keys
from engine.doubts.effects import effects_by_stratum
from engine.doubts.exclusions import one_sided_exclusions
from engine.doubts.exposure import logarithmic_exposure
from engine.doubts.frequency import counted_rows
from engine.doubts.imbalance import imbalance
from engine.doubts.leaks import changing_variables, outcome_leaks
from engine.doubts.removals import removed_by_rules
from engine.doubts.treatment import contradicted_arm
from engine.doubts.units import arm_on_some_rows, shared_arms
from engine.options import TrialOptions
from engine.trial.trial import Trial


def find_doubts(options: TrialOptions, *trials: Trial) -> list[Doubt]:
    """The doubts about an analysis with these options, which has a trial for each endpoint."""
    keys = overruling_keys(options.overrule)
    found: dict[str, Doubt] = {}
    with serial_blas():
        for trial in trials:
            # Another design than the assumed one would fail the later tests for that reason alone.
            design = _design_doubts(trial, options, keys)
            is_sound = all(is_overruled(doubt, keys) for doubt in design)
            for doubt in (
                *design,
                *contradicted_arm(trial),
                *logarithmic_exposure(trial),
                *one_sided_exclusions(trial),
                *removed_by_rules(trial),
                *(imbalance(trial, options) if is_sound else []),
                *(effects_by_stratum(trial, options) if is_sound else []),
                *outcome_leaks(trial, options),
                *changing_variables(trial, options),
            ):
                doubt["overruled"] = is_overruled(doubt, keys)
                found.setdefault(doubt["key"], doubt)
    return list(found.values())


def _design_doubts(trial: Trial, options: TrialOptions, keys: list[str]) -> list[Doubt]:
    """Doubts about what a row is and how it got its arm, up to the first that stands."""
    found = counted_rows(trial, options)
    for check in (_units, uneven_allocation):
        if all(is_overruled(doubt, keys) for doubt in found):
            found += check(trial)
    return found


def _units(trial: Trial) -> list[Doubt]:
    return arm_on_some_rows(trial) or ([] if trial.plan.design.cluster else shared_arms(trial))
