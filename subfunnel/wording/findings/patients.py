"""Who was analysed, in words, from the `patients` block of a result.

A block without a `flow` counts rows instead of patients.
"""

from engine.options.flat import FlatOptions, lookup
from engine.outcomes import kind_of
from engine.table.flow import PatientCounts
from subfunnel import wording


def counted(patients: PatientCounts) -> tuple[int, str, dict[str, int]]:
    """How many there were at first, whether "patients" or "rows", and the exclusions by reason."""
    if flow := patients["flow"]:
        return flow["patients"], "patients", flow["excluded"]
    total = patients["treated"] + patients["control"] + patients["excluded"]
    return total, "rows", patients["excluded_by_reason"]


def excluded(patients: PatientCounts) -> tuple[str, str]:
    """A heading, and the exclusions in one line."""
    total, noun, reasons = counted(patients)
    text = ", ".join(f"{number:,} {why}" for why, number in reasons.items())
    return (f"Excluded of {total:,} {noun}", text) if text else ("Excluded", "None")


def imputed(patients: PatientCounts) -> list[tuple[str, str]]:
    """A heading and the number of imputed outcomes, if the data mark such values."""
    if (number := patients["imputed"]) is None:
        return []
    share = number / (patients["treated"] + patients["control"])
    return [("Imputed outcomes", f"{number:,} ({share:.0%})" if number else "None")]


def clusters(patients: PatientCounts) -> list[tuple[str, str]]:
    """A heading and the number of clusters, if clusters were randomised."""
    number = patients["clusters"]
    return [("Randomised clusters", f"{number:,}")] if number else []


def missing(options: FlatOptions, patients: PatientCounts) -> list[str]:
    """A remark on how many of each arm lack the outcome and what that assumes, if any do."""
    counts = patients.get("missing") or {}
    if not any(counts.values()):
        return []
    return [
        f"The outcome is missing for {counts['treated']:,} treated and {counts['control']:,} "
        f"control patients. {kind_of(options).if_missing}"
    ]


def lines(patients: PatientCounts) -> list[tuple[str, str]]:
    """The patient flow, from the files to the analysis."""
    total, noun, reasons = counted(patients)
    return [
        (f"{noun.capitalize()} in the data", f"{total:,}"),
        *((f"Excluded: {why}", f"{number:,}") for why, number in reasons.items()),
        ("Patients analysed", f"{patients['treated'] + patients['control']:,}"),
        *clusters(patients),
        *imputed(patients),
    ]


def in_arm(patients: PatientCounts, side: str) -> str:
    """The patients of the "treated" or the "control" side, with their events if there are any."""
    return wording.in_arm(lookup(patients, side), lookup(patients, f"events_{side}"))


def analysed(options: FlatOptions, patients: PatientCounts) -> list[tuple[str, str]]:
    """The outcome and who was analysed, in as few words as will do."""
    sides = [
        (side.capitalize(), f"{wording.arm_name(options, side)}, n = {in_arm(patients, side)}")
        for side in ("treated", "control")
    ]
    _, noun, reasons = counted(patients)
    left_out = ("Excluded" if noun == "patients" else "Rows excluded", excluded(patients)[1])
    outcome = ("Outcome", wording.outcome_name(options))
    return [outcome, *sides, *clusters(patients), *[left_out] * bool(reasons)]


def arms(options: FlatOptions, patients: PatientCounts) -> list[tuple[str, str]]:
    """Each arm's name, and its patients and events."""
    return [
        (f"{side.capitalize()}: {wording.arm_name(options, side)}", in_arm(patients, side))
        for side in ("treated", "control")
    ]
