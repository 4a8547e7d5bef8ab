"""The evidence of a test, in a graded sentence."""

import math

from engine import ScreenResult
from engine.analyses.screen.verdict import Homogeneity
from engine.outcomes import measure_of
from subfunnel.wording.numbers import count, equation, p_text, s_text

REFERENCE_NAMES = {
    "rerandomization": "Rerandomization",
    "studentized": "Studentized",
    "permutation": "Permutation",
    "integration": "Normal integration",
    "bonferroni": "Bonferroni",
    "bonferroni_means": "Bonferroni, simple means",
}


GRADES = ((10, "Very strong"), (7, "Strong"), (5, "Moderate"), (3, "Weak"), (0, "Little"))


def graded(p: float, smallest: float, claim: str) -> str:
    """The strength of the evidence, in a word that agrees with the S-value as it is shown."""
    s = -math.log2(p)
    word = next(word for least, word in GRADES if round(s, 1) >= least)
    word = f"At least {word.lower()}" if p <= smallest and round(s, 1) < 10 else word
    return f"{word} evidence that {claim} ({equation('S', s_text(p, smallest))})."


def is_little(p: float) -> bool:
    """Whether the evidence has the lowest grade."""
    return round(-math.log2(p), 1) < GRADES[-2][0]


def headline(test: Homogeneity) -> str:
    """The verdict of max |T|, for a screen without a `heterogeneity` test."""
    claim = "the treatment effect differs between subgroups"
    return graded(test.p_value, test.distribution.smallest_p, claim)


def how_often(p: float, smallest: float) -> str:
    """A p-value as a frequency, such as "about 1 in 50 trials (p = 0.020)"."""
    if p >= 0.095:
        often = f"about {p:.0%} of trials" if p < 0.995 else "nearly every trial"
    elif p < 1e-6:
        often = "fewer than 1 in a million trials"
    else:
        bound = "at most" if p <= smallest else "about"
        often = f"{bound} 1 in {float(f'{1 / p:.2g}'):,.0f} trials"
    return f"{often} ({equation('p', p_text(p, smallest))})"


def explanation(test: Homogeneity, subgroups: int) -> str:
    """What the p-value behind the `headline` means, for someone who is no statistician."""
    meaning = (
        f"That is as surprising as {round(test.s_value)} heads in a row."
        if round(test.s_value, 1) >= 3
        else "Smaller differences may still exist."
    )
    return (
        f"With the same effect for everyone, a screen of {count(subgroups, 'subgroup')} would find "
        f"one this extreme in {how_often(test.p_value, test.distribution.smallest_p)}. {meaning}"
    )


def has_other_references(result: ScreenResult) -> bool:
    """Whether the bands could come from another reference than the default.

    They cannot for a ratio, a rate or randomised clusters.
    """
    return measure_of(result.options).has_pseudo_outcomes and not result.options["cluster"]


def power_remark(result: ScreenResult) -> str:
    """A remark on the power that the default reference costs, where permutation looks valid too.

    Elsewhere it is empty. `benchmarks.bornkamp` measures that cost.
    """
    is_default = result.options["reference"] == "rerandomization" and has_other_references(result)
    is_even = 45 <= 100 * result.patients["treated"] / result.size <= 55
    if not is_default or is_even or result.unequal_variance:
        return ""
    return (
        "With arms of unequal size, rerandomization had about one percentage point less power "
        "than permutation in simulations. That is the price of not assuming one variance."
    )
