"""Propose how patients were randomised: in clusters, or in several trials or parts of one."""

import numpy as np

from engine.doubts.allocation import LEVEL, Parts, coarsest_design
from engine.proposing import vocabulary as say
from engine.proposing.association import cross_table, is_function_of
from engine.proposing.column import Column
from engine.proposing.proposal import Sketch
from engine.proposing.rows import Rows


def propose_cluster(arm: Column, columns: list[Column], draft: Sketch) -> None:
    """Settle `cluster` if the values of a column each lie in one arm. Otherwise it is not asked."""
    found, readings = [column for column in columns if lies_in_arms(column, arm)][:20], {}
    traits = [column for column in columns if column.demographic and column.distinct > 1]
    for unit in found:
        related = [c for c in found if is_function_of(c, unit) or is_function_of(unit, c)]
        # Households lie within the villages that were randomised.
        largest = all(other.distinct > 0.75 * unit.distinct for other in related)
        # A cluster's size lies in one arm too, if the few clusters of equal size share it.
        describes = any(unit.distinct < other.distinct < unit.distinct / 0.75 for other in related)
        # The rows of one patient share their arm too, but also their age and sex.
        people = largest and not all(is_function_of(trait, unit) for trait in traits)
        readings[unit.name] = {
            f"each of its {unit.distinct:,} values lies in one arm": 2,
            "it is named like a cluster": 2 * (largest and unit.says_only(say.UNIT)),
            "they are too many to be doses": 2 * (people and unit.distinct > 5 * arm.distinct),
            "it is named like a supply of the drug": -1 * unit.says(say.SUPPLY),
            "it only describes other groups": -6 * describes,
        }
    draft.decide("cluster", readings, "Groups may have been randomised." if found else "")


def lies_in_arms(column: Column, arm: Column) -> bool:
    """Whether each arm has several values to itself, which chance would hardly ever give."""
    both = column.known & arm.known
    steady = column.coded and column.missing <= 0.1 and not (column.varies or column.after)
    if not (steady and both.any() and 3 * arm.distinct <= column.distinct < len(column.codes)):
        return False
    seen = cross_table(column.codes[both], arm.codes[both]) > 0
    chance = (arm.counts.max() / arm.counts.sum()) ** (both.sum() - seen.sum())
    return bool(seen.sum(axis=1).max() == 1 and seen.sum(axis=0).min() >= 3 and chance < 1e-7)


def propose_strata(rows: Rows, arm: Column | None, columns: list[Column], draft: Sketch) -> None:
    """Settle `strata` for several trials, or for parts with their own allocations."""
    treated = control = np.zeros(len(rows.first), bool)
    if arm:
        sides = [draft.listed("treated"), draft.listed("control")]
        treated, control = map(arm.rows_with, zip(arm.levels) if arm.distinct == 2 else sides)
    compared = bool(treated.any() and (control & ~treated).any())
    kept = treated | control | (not compared)
    chosen, treated, identifier = rows.first[kept], treated[kept], draft.options.get("id")
    found = [Parts.of(rows.table, c.name, chosen, identifier) for c in columns if not c.varies]
    best = next((parts for parts in found if parts and parts.named_trials), None)
    # Too many patients in strata with one arm would be refused.
    usable = [p for p in found if p and p.sizes[~p.mixed(treated)].sum() <= len(chosen) / 5]
    share = np.full(len(chosen), treated.mean())
    apart = [p for p in usable if p.named_trials or p.allocation_p_value(treated, share) < LEVEL]
    if best := coarsest_design(apart, treated) or best:
        evidence = {
            f"it names {len(best.sizes)} trials, each randomised by itself": 4 * best.named_trials,
            "its values seem to be parts with their own allocations": 4 * (not best.named_trials),
            "some of them lack an arm": -2 * (compared and all(best is not own for own in usable)),
        }
        draft.decide("strata", {(best.name,): evidence}, "The file seems to hold several trials.")
