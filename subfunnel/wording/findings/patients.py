"""Who was analysed, in words. A result that was stored without `flow` has counted rows."""

from collections.abc import Mapping
from typing import Any

from subfunnel import wording


def counted(patients: Mapping[str, Any]) -> tuple[int, str, dict[str, int]]:
    """How many there were at first, whether "patients" or "rows", and the exclusions by reason."""
    if flow := patients.get("flow"):
        return flow["patients"], "patients", flow["excluded"]
    total = patients["treated"] + patients["control"] + patients["excluded"]
    return total, "rows", patients["excluded_by_reason"]


def excluded(patients: Mapping[str, Any]) -> tuple[str, str]:
    """A heading, and the exclusions in one line."""
    total, noun, reasons = counted(patients)
    text = ", ".join(f"{number:,} {why}" for why, number in reasons.items())
    return (f"Excluded of {total:,} {noun}", text) if text else ("Excluded", "None")


def imputed(patients: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A heading and the number of imputed outcomes, if the data mark such values."""
    if (number := patients.get("imputed")) is None:
        return []
    share = number / (patients["treated"] + patients["control"])
    return [("Imputed outcomes", f"{number:,} ({share:.0%})" if number else "None")]


def lines(patients: Mapping[str, Any]) -> list[tuple[str, str]]:
    """The patient flow, from the files to the analysis."""
    total, noun, reasons = counted(patients)
    return [
        (f"{noun.capitalize()} in the data", f"{total:,}"),
        *((f"Excluded: {why}", f"{number:,}") for why, number in reasons.items()),
        ("Patients analysed", f"{patients['treated'] + patients['control']:,}"),
        *imputed(patients),
    ]


def arms(options: Mapping[str, Any], patients: Mapping[str, Any]) -> list[tuple[str, str]]:
    """Each arm's name, and its patients and events."""
    return [
        (
            f"{side.capitalize()}: {wording.arm_name(options, side)}",
            wording.in_arm(patients[side], patients[f"events_{side}"]),
        )
        for side in ("treated", "control")
    ]
