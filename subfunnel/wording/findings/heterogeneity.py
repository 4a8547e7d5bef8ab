"""Does the effect vary? The screen's one verdict, where its evidence lies, and what it could miss.

A result without a `heterogeneity` test has the verdict of max |T|.
"""

from engine import ScreenResult
from engine.analyses.blocks import Heterogeneity
from engine.analyses.screen.candidates import SUBGROUP
from engine.analyses.screen.detectable import BAND, LEVEL
from engine.analyses.screen.factors import FACTOR
from engine.analyses.screen.patterns import CURVE, PRODUCT, STEP, TREND
from engine.analyses.screen.shrinkage import MANY
from engine.outcomes import Measure, kind_of, measure_of
from subfunnel import wording
from subfunnel.wording.findings import overall
from subfunnel.wording.findings.finding import Finding, TextTable
from subfunnel.wording.verdict import is_little

DETECTABLE_QUESTION = "What could this trial have detected?"
RISK_QUESTION = "Is it only baseline risk?"

_CLAIM = "the treatment effect differs between subgroups"
_SHARES = {0.1: "A tenth", 0.25: "A quarter", 0.5: "Half"}
_QUARTERS = ("Lowest risk", "Second quarter", "Third quarter", "Highest risk")
_CLEAR_TREND = 1.96
_WEAK = 2.0**-5


def headline(result: ScreenResult) -> str:
    """The graded verdict."""
    if not (test := result.heterogeneity):
        return wording.headline(result.homogeneity)
    return wording.graded(test["p_value"], test["smallest_p"], _CLAIM)


def explanation(result: ScreenResult) -> str:
    """Where the evidence lies; or, if there is little, what could have been detected."""
    if not (test := result.heterogeneity):
        return wording.explanation(result.homogeneity, len(result.subgroups))
    outside = int(result.outside(BAND).sum())
    verb = "is" if outside == 1 else "are"
    points = f"{wording.count(outside, 'subgroup')} {verb} outside the band"
    if is_little(test["p_value"]):
        return (f"Yet {points}. " if outside else "") + _could_detect(result)
    where = _where(result, test)
    if not outside:
        return f"{where}; no single subgroup is outside the band."
    if test["p_value"] > _WEAK:
        return f"{where}. Although {points}, the evidence as a whole is weak."
    return f"{where}; {points}."


def meaning(result: ScreenResult) -> str:
    """What the verdict's p-value means, for someone who is no statistician."""
    if not (test := result.heterogeneity):
        return ""
    return (
        "With the same effect for everyone, trends and subgroups would stand out this much in "
        f"{wording.how_often(test['p_value'], test['smallest_p'])}. {monte_carlo_error(result)}"
    ).strip()


def monte_carlo_error(result: ScreenResult) -> str:
    """How much another seed could change the verdict's p-value, if the result knows."""
    if not (result.heterogeneity and (se := result.heterogeneity["p_value_se"])):
        return ""
    sources = "draws and folds" if "repeats" in result.outcome_models else "draws"
    return (
        f"The Monte Carlo standard error of that p-value, from the random {sources}, is {se:.2g}."
    )


def _where(result: ScreenResult, test: Heterogeneity) -> str:
    shape, names = test["lead"]["shape"], test["lead"]["variables"]
    titles = " and ".join(result.titles.get(name, name) for name in names)
    if shape == MANY:
        return "It is spread over several variables"
    what = {
        TREND: f"a trend with {titles}",
        STEP: f"a step along {titles}",
        CURVE: f"a U shape along {titles}",
        PRODUCT: f"an interaction between {titles}",
        FACTOR: f"a spread among the many levels of {titles}",
        SUBGROUP: f"a subgroup of {titles}",
    }.get(shape, f"a difference by {titles}")
    likely = [variable["name"] for variable in test["variables"] if variable["probability"] > 0.5]
    if not set(names) & set(likely):
        return f"Its source is unclear, but most like {what}"
    others = [result.titles.get(name, name) for name in likely if name not in names]
    return f"Mostly {what}" + (f", and also {' and '.join(others[:2])}" if others else "")


def _size(result: ScreenResult, difference: float | None) -> str:
    """A difference between two effects: in the outcome's units, or as a factor between ratios."""
    scale = wording.Scale.of(result)
    if difference is None:
        return "none"
    if scale.ratio:
        factor = float(scale.shown(difference))
        return f"a factor of {factor:,.{(factor < 2) + (factor < 10)}f}"
    return scale.text(difference) + " points" * (scale.factor == 100)


def _multiple(multiple: float | None) -> str:
    if multiple is None:
        return "–"
    return "over 100" if multiple > 100 else f"{multiple:.{int(multiple < 10)}f}"


def _could_detect(result: ScreenResult) -> str:
    if not result.detectable:
        return "Smaller differences may exist."
    row = result.detectable[1]
    if row["difference"] is None:
        return "There are too few patients to tell what could have been detected."
    times = f" ({_multiple(row['multiple'])} × the overall effect)" * (row["multiple"] is not None)
    return (
        f"A quarter of the patients would have to differ from the rest by "
        f"{_size(result, row['difference'])}{times} to leave the band in 4 of 5 trials. Smaller "
        "differences may exist."
    )


def detectable(result: ScreenResult) -> Finding | None:
    """The differences that would be found four times in five, by the size of the subgroup."""
    if not result.detectable:
        return None
    header = ["Share of patients", "Any subgroup", "× the overall effect", "Marked by one variable"]
    rows = [
        [
            _SHARES[row["share"]],
            _size(result, row["difference"]),
            _multiple(row["multiple"]),
            _size(result, row["one_variable"]),
        ]
        for row in result.detectable
    ]
    own = measure_of(result.options)
    notes = [
        f"{overall.measure(result)}. Each cell is the difference between a subgroup and all other "
        "patients that is found in 4 of 5 trials. Any subgroup is found when it lies outside the "
        f"{BAND:.0%} band; one that a single variable marks, when the verdict has p ≤ {LEVEL:.2f}. "
        + (
            "A subgroup with few events needs more. The multiple compares logarithms."
            if own.is_ratio
            else "A subgroup whose outcome varies more than the trial's needs more."
        )
    ]
    return Finding(_could_detect(result), "", [TextTable("", header, rows)], notes)


def measures(result: ScreenResult) -> list[Measure]:
    """The absolute and the relative measure of a result that has an `other_scale`."""
    assert result.other_scale
    name = result.other_scale["measure"]
    other = next(measure for measure in kind_of(result.options).measures if measure.name == name)
    return sorted([measure_of(result.options), other], key=lambda measure: measure.is_ratio)


def remarks(result: ScreenResult) -> list[str]:
    """A sentence to stand beside the verdict, if the effect may vary on either scale.

    The other scale is a second look, so weak evidence on that alone is not enough.
    """
    if not (result.heterogeneity and result.other_scale):
        return []
    is_quiet = is_little(result.heterogeneity["p_value"]) and result.other_scale["p_value"] > _WEAK
    return [] if is_quiet else [_scales(result)]


def _scales(result: ScreenResult) -> str:
    """What the tests on the two scales say together."""
    own, other = result.heterogeneity, result.other_scale
    assert own
    assert other
    tests = [other, own] if measure_of(result.options).is_ratio else [own, other]
    absolute, relative = (
        f"{measure.title[0].lower()}{measure.title[1:]}, "
        + wording.equation("p", wording.p_text(test["p_value"], test["smallest_p"]))
        for measure, test in zip(measures(result), tests, strict=True)
    )
    match [not is_little(test["p_value"]) for test in tests]:
        case [True, False] if grows := _growing(result):
            return (
                f"The absolute {grows} grows with baseline risk ({absolute}), while the relative "
                f"effect looks the same ({relative})."
            )
        case [True, False]:
            return (
                f"The absolute effect may vary ({absolute}), while the relative effect looks the "
                f"same ({relative}). Baseline risk does not clearly explain that."
            )
        case [False, True]:
            return (
                f"The relative effect may vary ({relative}), while the absolute effect looks the "
                f"same ({absolute})."
            )
        case [True, True] if tests[1]["p_value"] > _WEAK and (grows := _growing(result)):
            return (
                f"The absolute {grows} grows with baseline risk ({absolute}). Evidence that the "
                f"relative effect varies too is weak ({relative})."
            )
        case [True, True]:
            return (
                "It may be more than baseline risk: there are signs of differences on both "
                f"scales ({absolute}; {relative})."
            )
    little = f"There is little evidence of differences on either scale ({absolute}; {relative})."
    if grows := _growing(result):
        return f"{little} Along predicted risk alone, the absolute {grows} does seem to grow."
    return little


def _growing(result: ScreenResult) -> str:
    """What grows with risk on the absolute scale but not on the relative one, if anything does."""
    if not (quarters := result.risk_quarters):
        return ""
    effect = sum(row["absolute"]["estimate"] or 0.0 for row in quarters["rows"])
    trend = {key: z or 0.0 for key, z in quarters["trend"].items()}
    absolute, relative = measures(result)
    outwards = (1 if effect > 0 else -1) * absolute.direction
    if outwards * absolute.direction * trend["absolute"] < _CLEAR_TREND:
        return ""
    if outwards * relative.direction * trend["relative"] > _CLEAR_TREND:
        return ""
    if wording.is_assumed(result.options):
        return "effect"
    return "benefit" if (outwards > 0) == (result.options["better"] == "higher") else "harm"


def risk_scales(result: ScreenResult) -> list[wording.Scale]:
    """How the absolute and the relative effects of the `risk_quarters` are shown."""
    assert result.risk_quarters
    effects = [row["absolute"] for row in result.risk_quarters["rows"]]
    known = [effect for effect in effects if None not in effect.values()]
    error = min(((own["upper"] or 0) - (own["lower"] or 0) for own in known), default=0.0) / 4
    absolute, relative = measures(result)
    return [
        wording.Scale.of_display(absolute.display(wording.titled(result)), error),
        wording.Scale.of_ratio(relative.title),
    ]


def risk(result: ScreenResult) -> Finding | None:
    """Both scales' tests, and their effects by quarter of risk. None if there is one scale."""
    if not result.other_scale:
        return None
    if not (quarters := result.risk_quarters):
        note = "The baseline variables do not predict the risk well enough to divide the patients."
        return Finding(_scales(result), "", [], [note])
    scales, summary = risk_scales(result), wording.Scale.of_summaries(result)
    rows = [
        [
            _QUARTERS[row["quarter"] - 1],
            f"{row['n_treated'] + row['n_control']:,}",
            summary.text(row["mean_control"]),
            scales[0].with_limits(row["absolute"]),
            scales[1].with_limits(row["relative"]),
        ]
        for row in quarters["rows"]
    ]
    header = ["Quarter", "Patients", f"Control: {summary.name}", *(scale.name for scale in scales)]
    note = (
        "Conventional estimates with 95% intervals. Each patient's risk is predicted from the "
        "baseline variables by a model that saw neither that patient nor anyone's arm."
    )
    return Finding(_scales(result), "", [TextTable("", header, rows)], [note])
