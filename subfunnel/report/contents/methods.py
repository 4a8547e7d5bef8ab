"""The methods, in sentences that can go into a paper. They cover only what the result has."""

from engine import ForestResult, ReplicateResult, ScreenResult
from engine.analyses.screen import detectable
from engine.analyses.screen.posterior import COUNTS
from engine.numerics.shrinking import NAMED_CHANCE
from engine.outcomes import measure_of
from subfunnel import wording
from subfunnel.report.blocks import Section, paragraphs
from subfunnel.report.contents import further
from subfunnel.report.review import Review
from subfunnel.wording.findings import forest, heterogeneity
from subfunnel.wording.findings.subgroup import has_shrunken

_REFERENCES = {
    "rerandomization": "{draws:,} rerandomizations of the arms{strata}",
    "studentized": "{draws:,} rerandomizations of the arms{strata}, with each subgroup's own "
    "variance",
    "permutation": "{draws:,} permutations of the pseudo-outcomes",
    "integration": "its multivariate normal distribution ({draws:,} draws)",
    "bonferroni": "Bonferroni's bound",
    "bonferroni_means": "Bonferroni's bound, applied to unadjusted differences",
}
_SHAPES = {
    "trend": "a trend with a variable",
    "step": "a step along one",
    "curve": "a U shape",
    "level": "one level that differs",
    "factor": "random effects of a variable's many levels",
    "product": "the product of two variables",
    "subgroup": "one screened subgroup that differs",
    "many": "small contributions of many variables",
}
_TESTS = {
    "omnibus": "Whether any subgroup benefits was tested by the largest standardised contrast "
    "(Sun, He and Hu 2022).",
    "simultaneous": "Simultaneous intervals came from multiple marginal models (Vogel et al. "
    "2020).",
    "adjust": "Chance imbalance was assessed with propensity weights (Yang et al. 2021).",
}


def section(review: Review) -> Section:
    result, runs = review.result, further.runs(review)
    texts = [_subgroups(result), _bands(result), _verdict(result), _shrinkage(result)]
    texts.append(" ".join(filter(None, [_risk(result), _detectable(result)])))
    texts += [_forest(run) for _, run in runs if isinstance(run, ForestResult)]
    texts += [_replication(run) for _, run in runs if isinstance(run, ReplicateResult)]
    texts.append(" ".join(text for name, text in _TESTS.items() if name in dict(runs)))
    texts.append(
        f"The analysis is exploratory. It used subfunnel {result.versions['subfunnel']} with seed "
        f"{result.options['seed']}."
    )
    return Section("Methods", paragraphs(texts))


def _subgroups(result: ScreenResult) -> str:
    options = wording.titled(result)
    names = "; ".join(
        result.titles.get(variable["name"], variable["name"]) for variable in result.variables
    )
    effects = measure_of(result.options).method(options)
    if repeats := result.outcome_models.get("repeats"):
        effects += f" The cross-fitting was repeated {repeats} times and averaged."
    if options["baseline"]:
        effects += f" The outcome's baseline value was {wording.title(options, 'baseline')}."
    if clusters := result.patients["clusters"]:
        effects += (
            f" Standard errors allowed for the {clusters:,} randomised clusters "
            f"({options['cluster']})."
        )
    return (
        f"We screened {wording.count(len(result.subgroups), 'subgroup')} among {result.size:,} "
        f"patients ({wording.comparison(options)}). Subgroups combined up to "
        f"{wording.count(options['depth'], 'variable')} of {len(result.variables)} ({names})"
        f"{', and pairs joined with “or”' if options['unions'] else ''}, with at least "
        f"{options['min_per_arm']:,} patients per arm. {effects}"
    )


def _bands(result: ScreenResult) -> str:
    options = result.options
    strata = f" within strata ({', '.join(options['strata'])})" if options["strata"] else ""
    if result.patients["clusters"]:
        strata = f" among whole clusters{strata}"
    reference = _REFERENCES[options["reference"]].format(draws=options["draws"], strata=strata)
    if options["reference"] == "rerandomization" and not measure_of(options).is_ratio:
        reference += ", as the signs that a 1:1 allocation gives the centred pseudo-outcomes"
    return (
        "Following Bornkamp et al. (2026), each subgroup's standardised distance from the overall "
        "effect was compared with the distribution of the largest such distance under a "
        f"homogeneous effect, from {reference}. Bands and the subgroups' p-values therefore allow "
        "for all screened subgroups; S = −log₂ p."
    )


def _verdict(result: ScreenResult) -> str:
    if not (test := result.heterogeneity):
        return "The verdict is that of the largest distance."
    shapes = "; ".join(text for shape, text in _SHAPES.items() if shape in test["shapes"])
    return (
        f"The verdict comes from one test of these explanations: {shapes}. A clearly prognostic "
        "variable had more weight than others. The weighted harmonic mean of their p-values was "
        f"ranked among its values in {round(1 / test['smallest_p']) - 1:,} draws under a "
        f"homogeneous effect. {heterogeneity.monte_carlo_error(result)}"
    ).strip()


def _shrinkage(result: ScreenResult) -> str:
    if not has_shrunken(result):
        return ""
    return (
        "Confidence intervals are for one subgroup at a time, from the sandwich variance of its "
        "patients' scores, drawn slightly towards the trial's. Shrunken estimates, their 95% "
        "intervals and each variable's probability of modifying the effect come from a Bayesian "
        "model of those scores. In it, every variable may matter a little, and up to "
        f"{len(COUNTS) - 1} patterns or subgroups may matter more; none does with prior "
        f"probability {COUNTS[0]:g}. Its posterior was summed, not sampled."
    )


def _risk(result: ScreenResult) -> str:
    if not result.other_scale:
        return ""
    own = measure_of(result.options)
    (other,) = (measure for measure in heterogeneity.measures(result) if measure.name != own.name)
    quarters = (
        " Patients were divided into quarters of risk, predicted out of fold by a lasso that was "
        "blind to the arms."
    )
    repeated = f"The test was repeated for the {other.title.lower()}."
    return repeated + quarters * bool(result.risk_quarters)


def _detectable(result: ScreenResult) -> str:
    if not result.detectable:
        return ""
    return (
        f"Detectable differences are those with a power of {detectable.POWER:.0%} by the normal "
        "approximation, for a subgroup whose outcome varies as the trial's does."
    )


def _forest(result: ForestResult) -> str:
    text = (
        f"For the forest plot, one model was fitted to each subgroup alone: {result.model}. Its "
        "intervals and interaction tests do not allow for their number."
    )
    regions = (
        " A region's retained share and any reversal were set against their probability under one "
        "effect for all, given the overall estimate."
    )
    if forest.has_shrunken(result) and result.shrunken_from == "rows":
        text += (
            " Each shrunken estimate is a posterior mean, with a prior probability of "
            f"{NAMED_CHANCE:g} that the subgroup differs from the whole trial; its interval takes "
            "it that the subgroup does."
        )
    return text + regions * bool(result.regions)


def _replication(result: ReplicateResult) -> str:
    return (
        "In the second trial, each finding kept its cut points and was compared with all other "
        f"patients, one-sided at {result.options['alpha']:g} in the direction of the first trial, "
        "with Holm's adjustment. Its power is that for the first trial's shrunken difference."
    )
