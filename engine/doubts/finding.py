"""Run every check on a trial."""

from engine.core.parallel import serial_blas
from engine.doubts.doubt import Doubt, is_overruled, overruling_keys
from engine.doubts.exclusions import one_sided_exclusions
from engine.doubts.imbalance import imbalance
from engine.doubts.leaks import changing_variables, outcome_leaks
from engine.doubts.removals import removed_by_rules
from engine.doubts.units import arm_on_some_rows, shared_arms
from engine.options import PatientOptions
from engine.trial.trial import Trial


def find_doubts(options: PatientOptions, *trials: Trial) -> list[Doubt]:
    """The doubts about an analysis with these options, which has a trial for each endpoint."""
    keys = overruling_keys(options.overrule)
    found: dict[str, Doubt] = {}
    with serial_blas():
        for trial in trials:
            # Rows that are not independent would fail the test of balance for that reason alone.
            units = arm_on_some_rows(trial) or ([] if trial.options.cluster else shared_arms(trial))
            for one in (
                *units,
                *one_sided_exclusions(trial),
                *removed_by_rules(trial),
                *(
                    []
                    if any(not is_overruled(u, keys) for u in units)
                    else imbalance(trial, options)
                ),
                *outcome_leaks(trial, options),
                *changing_variables(trial, options),
            ):
                one["overruled"] = is_overruled(one, keys)
                found.setdefault(one["key"], one)
    return list(found.values())
