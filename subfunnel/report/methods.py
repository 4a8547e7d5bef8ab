"""The methods paragraph of a screen."""

from engine import ScreenResult
from engine.table.values import as_text
from subfunnel import wording

_REFERENCES = {
    "rerandomization": "{draws:,} rerandomizations of the arms{strata}",
    "studentized": "{draws:,} rerandomizations of the arms{strata}, with each subgroup's own "
    "variance",
    "permutation": "{draws:,} permutations of the pseudo-outcomes",
    "integration": "its multivariate normal distribution ({draws:,} draws)",
    "bonferroni": "Bonferroni's bound",
    "bonferroni_means": "Bonferroni's bound, applied to unadjusted differences",
}


def paragraph(result: ScreenResult) -> str:
    options = wording.titled(result)
    if options["scale"] == "ratio":
        model = "Cox" if options["time"] else "logistic"
        covariates = " and ridge-penalised baseline variables" if options["learners"] else ""
        effects = (
            f"Log ratios were one-step estimates from one {model} model with treatment{covariates}."
        )
    else:
        measure = {
            "continuous": "means",
            "binary": "risks",
            "time_to_event": f"restricted mean survival times up to {as_text(options['horizon'])} "
            "(jackknife pseudo-observations)",
        }[result.outcome_kind]
        models = ", ".join(options["learners"]) or "the arms' means"
        effects = (
            f"Differences in {measure} were estimated from doubly robust pseudo-outcomes, with "
            f"outcome models ({models}) cross-fitted in {options['folds']} folds."
        )
    strata = f" within strata ({', '.join(options['strata'])})" if options["strata"] else ""
    reference = _REFERENCES[options["reference"]].format(draws=options["draws"], strata=strata)
    if options["reference"] == "rerandomization" and options["scale"] != "ratio":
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
