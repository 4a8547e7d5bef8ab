"""Numbers and findings in words, the same on the page and in the terminal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from engine import ScreenResult
from engine.analyses.screen.verdict import Homogeneity
from engine.numerics.intervals import wald
from engine.outcomes import Display, Measure, kind_of, measure_of
from engine.table.expressions import complement, is_everyone
from engine.trial.adam import is_censoring_flag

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


def is_blank(value: float | None) -> bool:
    return value is None or math.isnan(value)


def p_text(p: float, smallest: float = 0.0) -> str:
    """Two significant digits; "≤" marks the smallest p-value that the method can resolve."""
    if is_blank(p):
        return "–"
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


def graded(p: float, smallest: float, claim: str) -> str:
    """The strength of the evidence, in a word that agrees with the S-value as it is shown."""
    s = -math.log2(p)
    word = next(word for least, word in GRADES if round(s, 1) >= least)
    word = f"At least {word.lower()}" if p <= smallest and round(s, 1) < 10 else word
    return f"{word} evidence that {claim} ({equation('S', s_text(p, smallest))})."


def headline(test: Homogeneity) -> str:
    claim = "the treatment effect differs between subgroups"
    return graded(test.p_value, test.distribution.smallest_p, claim)


def how_often(p: float, smallest: float) -> str:
    """ "about 1 in 50 trials (p = 0.020)"."""
    if p >= 0.095:
        often = f"about {p:.0%} of trials" if p < 0.995 else "nearly every trial"
    elif p < 1e-6:
        often = "fewer than 1 in a million trials"
    else:
        bound = "at most" if p <= smallest else "about"
        often = f"{bound} 1 in {float(f'{1 / p:.2g}'):,.0f} trials"
    return f"{often} ({equation('p', p_text(p, smallest))})"


def explanation(test: Homogeneity, subgroups: int) -> str:
    meaning = (
        f"That is as surprising as {round(test.s_value)} heads in a row."
        if round(test.s_value, 1) >= 3
        else "Smaller differences may still exist."
    )
    return (
        f"With the same effect for everyone, a screen of {count(subgroups, 'subgroup')} would find "
        f"one this extreme in {how_often(test.p_value, test.distribution.smallest_p)}. {meaning}"
    )


def power_remark(result: ScreenResult) -> str:
    """What the default costs where permutation looks valid. `benchmarks.bornkamp` measures it."""
    options = result.options
    is_default = (options["reference"], options["scale"]) == ("rerandomization", "difference")
    is_even = 45 <= 100 * result.patients["treated"] / result.size <= 55
    if not is_default or is_even or result.unequal_variance:
        return ""
    return (
        "With arms of unequal size, rerandomization had about one percentage point less power "
        "than permutation in simulations. That is the price of not assuming one variance."
    )


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def labelled(name: str, label: str | None) -> str:
    return f"{name} – {label}" if label and label != name else name


def titled(result: Any) -> dict[str, Any]:
    """A result's options, with which the functions here call columns by their labels."""
    return {**result.options, "titles": result.titles}


def title(options: Mapping[str, Any], role: str) -> str:
    return str(options.get("titles", {}).get(options[role], options[role]))


def arm_name(options: Mapping[str, Any], side: str) -> str:
    """ "Placebo", or "arms = 1 + 2" where the values alone say nothing."""
    values = " + ".join(options[side])
    is_code = all(len(value) < 2 or not any(map(str.isalpha, value)) for value in options[side])
    return f"{title(options, 'arm')} = {values}" if is_code else values


def event_name(options: Mapping[str, Any], most: int | None = None) -> str:
    """ "1", or "CR or PR". Values beyond the first `most` are only counted."""
    values = [options["event"]] if isinstance(options["event"], str) else list(options["event"])
    if most and len(values) > most + 1:
        values[most:] = [f"{len(values) - most} more"]
    return " or ".join(filter(None, [", ".join(values[:-1]), values[-1]]))


def outcome_name(options: Mapping[str, Any]) -> str:
    outcome = title(options, "outcome")
    if options["event"] is None or (
        options["time"] and is_censoring_flag(options["outcome"]) and outcome != options["outcome"]
    ):
        return outcome
    return f"{'Time to ' if options['time'] else ''}{outcome} = {event_name(options, 3)}"


def is_assumed(options: Mapping[str, Any]) -> bool:
    """Whether nobody said which direction is good."""
    return "better" in options.get("assumed", ())


def good_direction(options: Mapping[str, Any]) -> str:
    """In terms of the patient, since a higher time is a lower hazard ratio."""
    is_higher = options["better"] == "higher"
    good = "assumed to be good" if is_assumed(options) else "good"
    if options["event"] is None:
        return f"{'Higher' if is_higher else 'Lower'} {title(options, 'outcome')} is {good}."
    if options["time"]:
        return f"{'A later' if is_higher else 'An earlier'} event is {good}."
    return f"{'More' if is_higher else 'Fewer'} events are {good}."


def comparison(options: Mapping[str, Any]) -> str:
    """The analysis in a line: its arms and its outcome."""
    treated, control = arm_name(options, "treated"), arm_name(options, "control")
    return f"{treated} vs {control}: {outcome_name(options)}"


def when(moment: str) -> str:
    return datetime.fromisoformat(moment).astimezone().strftime("%d %b %Y, %H:%M")


def look(kind: str, options: Mapping[str, Any]) -> str:
    """One run on a trial, in a line."""
    keys = options.get("overrule")
    return _run(kind, options) + (f" · overruled: {', '.join(keys)}" if keys else "")


def _run(kind: str, options: Mapping[str, Any]) -> str:
    if kind == "simultaneous":
        sizes = (
            count(len(options["subgroups"]), "subgroup"),
            count(len(options["endpoints"]), "endpoint"),
        )
        return f"Simultaneous inference: {', '.join(sizes)}"
    if kind == "adjust":
        return f"Covariate adjustment: {options['subgroup']}"
    parts = [
        comparison(options),
        options["where"],
        count(len(options["covariates"]), "variable"),
        f"depth {options['depth']}",
    ]
    parts += [options.get("scale"), options.get("reference"), f"seed {options['seed']}"]
    return f"{'Omnibus test' if kind == 'omnibus' else 'Screen'}: {' · '.join(filter(None, parts))}"


def subgroup_name(expression: str, labels: Mapping[str, str]) -> str:
    """An expression in words: by its label in the screen, or else as it was written."""
    if is_everyone(expression):
        return "All patients"
    if (inner := expression[2:-1]) in labels and expression == complement(inner):
        return f"All but {labels[inner]}"
    return labels.get(expression, expression)


def in_arm(patients: int, events: float | None) -> str:
    return f"{patients:,}" + (
        f" ({count(int(events or 0), 'event')})" if not is_blank(events) else ""
    )


def exact_ratios(result: ScreenResult) -> dict[str, Measure]:
    """The ratios whose unadjusted values the result holds, by the key that they have there."""
    return {one.column: one for one in kind_of(result.options).measures if one.column}


def _summary_error(result: ScreenResult) -> float:
    """About the standard error of a difference between the arms' summaries."""
    if not measure_of(result.options).is_ratio:
        return float(result.overall["se"])
    return float((result.options["horizon"] or 1) / 100)


@dataclass(frozen=True)
class Scale:
    """How a result's effects are shown. Risks are shown in percent."""

    name: str
    factor: float
    decimals: int
    ratio: bool = False

    @classmethod
    def of(cls, result: ScreenResult) -> "Scale":
        """Of the adjusted effects."""
        display = measure_of(result.options).display(titled(result))
        return cls.of_display(display, result.overall["se"])

    @classmethod
    def of_summaries(cls, result: ScreenResult) -> "Scale":
        """Of an arm's mean, risk or rate."""
        display = kind_of(result.options).summary_display(titled(result))
        return cls.of_display(display, _summary_error(result))

    @classmethod
    def unadjusted(cls, result: ScreenResult, measure: Measure) -> "Scale":
        """Of any measure that the result's kind of outcome has."""
        if measure.is_ratio:
            return cls.of_ratio(f"{measure.title}, unadjusted")
        return cls.of_display(measure.display(titled(result)), _summary_error(result))

    @classmethod
    def of_display(cls, display: Display, se: float) -> "Scale":
        """With as many decimals as the standard error warrants."""
        if display.logarithmic:
            return cls.of_ratio(display.name)
        decimals = max(0, 1 - math.floor(math.log10(se * display.factor * 2))) if se > 0 else 2
        return cls(display.name, display.factor, decimals)

    @classmethod
    def of_ratio(cls, name: str) -> "Scale":
        return cls(name, 1.0, 2, ratio=True)

    def shown(self, value: Any) -> Any:
        """Numbers in the units that are shown; a ratio is no longer a logarithm."""
        return np.exp(np.clip(value, -300, 300)) if self.ratio else value * self.factor

    def distance(self, shown: float) -> float:
        """A distance between shown effects, or a factor between ratios, in the result's units."""
        return abs(math.log(shown)) if self.ratio and shown > 0 else abs(shown) / self.factor

    def text(self, value: float | None) -> str:
        if is_blank(value):
            return NOT_ESTIMABLE
        shown = self.shown(value)
        if self.ratio and not 0.1 <= shown < 10_000:
            return f"{shown:#.2g}"
        return signed(shown, self.decimals)

    def limits(self, lower: float | None, upper: float | None) -> str:
        if is_blank(lower):
            return "–" if is_blank(upper) else f"{self.text(upper)} or less"
        return self.text(lower) + (" or more" if is_blank(upper) else f" to {self.text(upper)}")

    def overall(self, result: ScreenResult) -> str:
        """The overall effect with its 95% confidence interval."""
        estimate = result.overall["estimate"]
        low, high = map(self.text, wald(estimate, result.overall["se"]))
        return f"{self.text(estimate)} (95% CI {low} to {high})"
