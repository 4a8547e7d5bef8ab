"""Numbers and findings in words, the same on the page and in the terminal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from engine import ScreenResult
from engine.data.values import as_text
from engine.homogeneity.verdict import Homogeneity

NOT_ESTIMABLE = "not estimable"

REFERENCE_NAMES = {
    "rerandomization": "Rerandomization",
    "studentized": "Studentized",
    "permutation": "Permutation",
    "integration": "Normal integration",
    "bonferroni": "Bonferroni",
    "bonferroni_means": "Bonferroni, simple means",
}
GRADES = ((10, "Very strong"), (7, "Strong"), (5, "Moderate"), (3, "Weak"), (0, "Little"))


def p_text(p: float, smallest: float = 0.0) -> str:
    """Two significant digits; "≤" marks the smallest p-value that the method can resolve."""
    text = f"{p:#.2g}" if p >= 0.00095 else f"{p:.2g}" if p >= 0.0000995 else f"{p:.1e}"
    return ("≤ " if p <= smallest else "") + ("1.00" if text == "1.0" else text)


def s_text(p: float, smallest: float = 0.0) -> str:
    """The S-value of `p`; ">" marks a lower bound."""
    return ("> " if p <= smallest else "") + f"{0.0 - math.log2(p):.1f}"


def equation(symbol: str, text: str) -> str:
    """ "S = 4.2" or "S > 13.3"."""
    return f"{symbol} {text}" if text[0] in "≤>" else f"{symbol} = {text}"


def signed(value: float, decimals: int) -> str:
    """With a real minus sign, and none on a value that rounds to zero."""
    return f"{value:z,.{decimals}f}".replace("-", "−")


def grade(test: Homogeneity) -> str:
    """A word for the strength of the evidence, which agrees with the S-value as it is shown."""
    return next(word for least, word in GRADES if round(test.s_value, 1) >= least)


def headline(test: Homogeneity) -> str:
    word = f"At least {grade(test).lower()}" if test.at_floor and test.s_value < 10 else grade(test)
    s = equation("S", s_text(test.p_value, test.distribution.smallest_p))
    return f"{word} evidence that the treatment effect differs between subgroups ({s})."


def explanation(test: Homogeneity, subgroups: int) -> str:
    p = test.p_value
    if p >= 0.095:
        often = f"about {p:.0%} of trials" if p < 0.995 else "nearly every trial"
    elif p < 1e-6:
        often = "fewer than 1 in a million trials"
    else:
        often = (
            f"{'at most' if test.at_floor else 'about'} 1 in {float(f'{1 / p:.2g}'):,.0f} trials"
        )
    meaning = (
        f"That is as surprising as {round(test.s_value)} heads in a row."
        if round(test.s_value, 1) >= 3
        else "Smaller differences may still exist."
    )
    shown = equation("p", p_text(p, test.distribution.smallest_p))
    return (
        f"With the same effect for everyone, a screen of {count(subgroups, 'subgroup')} would find "
        f"one this extreme in {often} ({shown}). {meaning}"
    )


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def arm_name(options: Mapping[str, Any], side: str) -> str:
    """ "Placebo", or "arms = 1 + 2" where the values alone say nothing."""
    values = " + ".join(options[side])
    is_code = all(len(value) < 2 or not any(map(str.isalpha, value)) for value in options[side])
    return f"{options['arm']} = {values}" if is_code else values


def outcome_name(options: Mapping[str, Any]) -> str:
    if options["event"] is None:
        return str(options["outcome"])
    return f"{'Time to ' if options['time'] else ''}{options['outcome']} = {options['event']}"


def comparison(options: Mapping[str, Any]) -> str:
    """The analysis in a line: its arms and its outcome."""
    treated, control = arm_name(options, "treated"), arm_name(options, "control")
    return f"{treated} vs {control}: {outcome_name(options)}"


def patient_flow(patients: Mapping[str, Any]) -> str:
    reasons = ", ".join(f"{n:,} {why}" for why, n in patients["excluded_by_reason"].items())
    return f"Excluded: {reasons}" if reasons else "No patient excluded"


def in_arm(patients: int, events: float | None) -> str:
    has_events = events is not None and not math.isnan(events)
    return f"{patients:,}" + (f" ({count(int(events or 0), 'event')})" if has_events else "")


@dataclass(frozen=True)
class Scale:
    """How a result's effects are shown. Risks are shown in percent."""

    name: str
    summary: str
    factor: float
    decimals: int

    @classmethod
    def of(cls, result: ScreenResult) -> "Scale":
        options = result.options
        factor = 100.0 if result.outcome_kind == "binary" else 1.0
        decimals = max(0, 1 - math.floor(math.log10(result.overall["se"] * factor * 2)))
        if result.outcome_kind == "binary":
            return cls("Risk difference (percentage points)", "Risk (%)", factor, decimals)
        if result.outcome_kind == "time_to_event":
            limit = f"{options['time']} up to {as_text(options['horizon'])}"
            name = f"Difference in mean event-free time ({limit})"
            return cls(name, "Event-free time", factor, decimals)
        return cls(f"{options['outcome']}: difference in means", "Mean", factor, decimals)

    def text(self, value: float) -> str:
        return NOT_ESTIMABLE if math.isnan(value) else signed(value * self.factor, self.decimals)

    def overall(self, result: ScreenResult) -> str:
        """The overall effect with its 95% confidence interval."""
        estimate, half = result.overall["estimate"], 1.959964 * result.overall["se"]
        low, high = self.text(estimate - half), self.text(estimate + half)
        return f"{self.text(estimate)} (95% CI {low} to {high})"
