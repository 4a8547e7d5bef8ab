"""The methods paragraph of a screen."""

from engine import ScreenResult
from engine.outcomes import measure_of
from subfunnel import wording
from subfunnel.report.blocks import Section, paragraphs
from subfunnel.report.review import Review

_REFERENCES = {
    "rerandomization": "{draws:,} rerandomizations of the arms{strata}",
    "studentized": "{draws:,} rerandomizations of the arms{strata}, with each subgroup's own "
    "variance",
    "permutation": "{draws:,} permutations of the pseudo-outcomes",
    "integration": "its multivariate normal distribution ({draws:,} draws)",
    "bonferroni": "Bonferroni's bound",
    "bonferroni_means": "Bonferroni's bound, applied to unadjusted differences",
}


def section(review: Review) -> Section:
    return Section("Methods", paragraphs([paragraph(review.result)]))


def paragraph(result: ScreenResult) -> str:
    """The screen's methods, in sentences that can go into a paper."""
    options, measure = wording.titled(result), measure_of(result.options)
    effects = measure.method(options)
    if options.get("baseline"):
        effects += f" The outcome's baseline value was {wording.title(options, 'baseline')}."
    strata = f" within strata ({', '.join(options['strata'])})" if options["strata"] else ""
    if clusters := result.patients.get("clusters"):
        strata = f" among whole clusters{strata}"
        effects += (
            f" Standard errors allowed for the {clusters:,} randomised clusters "
            f"({options['cluster']})."
        )
    reference = _REFERENCES[options["reference"]].format(draws=options["draws"], strata=strata)
    if options["reference"] == "rerandomization" and not measure.is_ratio:
        reference += ", as the signs that a 1:1 allocation gives the centred pseudo-outcomes"
    return (
        f"We screened {wording.count(len(result.subgroups), 'subgroup')} among {result.size:,} "
        f"patients ({wording.comparison(options)}). Subgroups combined up to "
        f"{wording.count(options['depth'], 'variable')} of {len(result.variables)}"
        f"{', and pairs joined with “or”' if options['unions'] else ''}, with at least "
        f"{options['min_per_arm']:,} patients per arm. {effects} Following Bornkamp et al. (2026), "
        "each subgroup's standardised distance from the overall effect was compared with the "
        f"distribution of the largest such distance under a homogeneous effect, from {reference}. "
        "Bands and p-values therefore allow for all screened subgroups; S = −log₂ p. The analysis "
        f"is exploratory. It used subfunnel {result.versions['subfunnel']} with seed "
        f"{options['seed']}."
    )
