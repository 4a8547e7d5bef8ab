"""The screen's rate of p ≤ 0.10 without heterogeneity: `python -m benchmarks.false_alarms`."""

from functools import partial
from typing import Any

from benchmarks import endpoint_scenarios as more
from benchmarks.scenarios import Scenario, actg, events, gusto, indomethacin, variant
from benchmarks.study import NULL_TRIALS, Study, print_head, print_row, share
from engine.analyses.screen.analysis import gather_evidence, global_test, max_t_test, plan_screen
from engine.analyses.screen.diagnostics import reference_warnings, unequal_variance
from engine.core.parallel import stream

LEVEL, TARGET, DRAWS = 0.10, (0.08, 0.12), 99
REFERENCES = ("rerandomization", "studentized", "permutation")

_LIGHT: dict[str, Any] = {"learners": "lasso", "folds": 3}
_RATIO: dict[str, Any] = {"scale": "ratio"}
_RISK_RATIO = {**_LIGHT, "measure": "risk_ratio"}
_FINE_GRAY = "subdistribution_hazard_ratio"
_TO_DAY_900 = {**_LIGHT, "horizon": 900}
CELLS: dict[str, tuple[Scenario, dict[str, Any]]] = {
    "actg-cd4": (partial(actg, outcome="cd420"), _LIGHT),
    "actg-cd8-effect-2to1": (partial(actg, outcome="cd820", share=2 / 3, effect=150), _LIGHT),
    "actg-mean": (partial(actg, outcome="cens"), _TO_DAY_900),
    "actg-mean-strata": (partial(actg, outcome="cens", share=None), _TO_DAY_900),
    "gusto": (gusto, _LIGHT),
    "gusto-2to1": (partial(gusto, share=2 / 3, min_per_arm=10), _LIGHT),
    "gusto-effect-2to1": (partial(gusto, share=2 / 3, effect=0.03), _LIGHT),
    "indomethacin-defaults": (indomethacin, {}),
    "indomethacin-2to1": (partial(indomethacin, share=2 / 3), _LIGHT),
    "prognostic-noise": (partial(variant, kind="prognostic", share=1 / 2), _LIGHT),
    "arm-noise-2to1": (partial(variant, kind="arm", share=2 / 3), _LIGHT),
    "both-noise-1to2": (partial(variant, kind="both", share=1 / 3), _LIGHT),
    "lognormal-2to1": (partial(variant, kind="lognormal", share=2 / 3), _LIGHT),
    "binary-2to1": (partial(variant, kind="binary", share=2 / 3, effect=0.15), _LIGHT),
    "mean-effect-2to1": (partial(events, measure="mean", effect=0.015, share=2 / 3), _LIGHT),
    "gusto-odds": (gusto, _RATIO),
    "indomethacin-odds-2to1": (partial(indomethacin, share=2 / 3), _RATIO),
    "actg-hazard": (partial(actg, outcome="cens"), _RATIO),
    "actg-hazard-strata": (partial(actg, outcome="cens", share=None), _RATIO),
    "odds-0.4": (partial(events, measure="odds", effect=0.4, share=1 / 2), _RATIO),
    "odds-0.6-2to1": (partial(events, measure="odds", effect=0.6, share=2 / 3), _RATIO),
    "hazard-0.4": (partial(events, measure="hazard", effect=0.4, share=1 / 2), _RATIO),
    "hazard-0.6-2to1": (partial(events, measure="hazard", effect=0.6, share=2 / 3), _RATIO),
    "gusto-risk": (gusto, _RISK_RATIO),
    "indomethacin-risk-2to1": (partial(indomethacin, share=2 / 3), _RISK_RATIO),
    "risk-0.4": (partial(events, measure="risk", effect=0.4, share=1 / 2), _RISK_RATIO),
    "risk-0.6-2to1": (partial(events, measure="risk", effect=0.6, share=2 / 3), _RISK_RATIO),
    "actg-risk": (partial(actg, outcome="cens"), {**_TO_DAY_900, "measure": "risk_difference"}),
    **{name: (partial(more.public, name=name), _LIGHT) for name in more.PUBLIC},
    "byar-hazard": (partial(more.public, name="byar"), _RATIO),
    "byar-subdistribution": (partial(more.public, name="byar"), {"measure": _FINE_GRAY}),
    "rate-ratio-2to1": (more.counts, _LIGHT),
    "rate-difference-2to1": (
        partial(more.counts, additive=True),
        {**_LIGHT, "scale": "difference"},
    ),
    "ordinal-2to1": (more.categories, {}),
    "competing-risk-2to1": (partial(more.competing, measure="risk_difference"), _LIGHT),
    "competing-hazard-2to1": (partial(more.competing, measure="hazard_ratio"), {}),
    "competing-subdistribution-2to1": (partial(more.competing, measure=_FINE_GRAY), {}),
    "dropout-2to1": (more.visits, _LIGHT),
    "dropout-small": (more.few_completers, _LIGHT),
    "clusters-20-2to1": (partial(more.clusters, count=20), _LIGHT),
    "clusters-60": (partial(more.clusters, count=60, share=1 / 2), _LIGHT),
    "clusters-60-2to1": (partial(more.clusters, count=60), _LIGHT),
    "clusters-60-odds-2to1": (partial(more.clusters, count=60, odds=True), _RATIO),
    "win-ratio-2to1": (more.wins, {}),
}


def one_trial(cell: str, number: int) -> list[float]:
    """The p-value of the heterogeneity test and of each reference, then whether each reference
    comes with a warning. A ratio has one reference."""
    scenario, settings = CELLS[cell]
    table, options = scenario(stream(0, cell, number))
    plan = plan_screen(table, **options, **settings, draws=DRAWS, seed=number)
    evidence = gather_evidence(plan)
    headline = global_test(evidence, plan.options)["p_value"]
    if len(evidence.references) == 1:
        return [headline, max_t_test(evidence, REFERENCES[0], plan.options).p_value]
    unequal = unequal_variance(evidence, plan.family)
    return [
        headline,
        *(max_t_test(evidence, name, plan.options).p_value for name in REFERENCES),
        *(bool(reference_warnings(name, evidence, unequal)) for name in REFERENCES),
    ]


def main() -> None:
    study = Study.from_command_line(__doc__, CELLS)
    others = (f"{name} (warned)" for name in REFERENCES[1:])
    print_head("Cell", "heterogeneity", "at 0.01", REFERENCES[0], "at 0.01", *others)
    for cell in study.cells:
        run = partial(study.repeat, f"screen-{cell}", partial(one_trial, cell))
        found, note = run().T, ""
        first = (found[:2] <= LEVEL).mean(axis=1)
        # One cell in 30 misses by chance, so a miss is looked at more closely.
        is_met = TARGET[0] <= first.min() and first.max() <= TARGET[1]
        if not (study.trials or (is_met and (found[:2] <= 0.01).mean(axis=1).max() <= 0.02)):
            note = f" (first {found.shape[1]:,}: {first[0]:.3f} and {first[1]:.3f})"
            found = run(3 * NULL_TRIALS).T
        rates = [one for p in found[:2] for one in (share(p <= LEVEL), f"{(p <= 0.01).mean():.3f}")]
        for p, warned in zip(found[2:4], found[5:], strict=True):
            rates.append(f"{(p <= LEVEL).mean():.3f} ({warned.mean():.0%})")
        print_row(cell + note, *rates)


if __name__ == "__main__":
    main()
