"""The product's speed against other software: `python -m benchmarks.against_peers`.

Both sides of a row are timed in one run. With --quick the work is too small to mean anything.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np
import pandas as pd

import engine
from benchmarks import public_data
from benchmarks.measure import cold_screen, product_seconds, seconds
from benchmarks.peers import run_peer
from benchmarks.speed import NINE_MODELS
from benchmarks.study import Study, print_head, print_row
from engine.analyses.screen.analysis import gather_evidence, plan_screen
from engine.analyses.screen.integration import SubgroupNormals
from engine.analyses.screen.references import Evidence
from engine.core.parallel import map_in_order, serial_blas
from engine.numerics.normal_tail import FactoredNormals, normal_tail
from engine.outcomes import MEASURES, Run
from engine.outcomes.means import predict
from engine.simulate import DEMOS
from engine.subgroups.membership import Membership

Row = tuple[str, float, float, str]
"""The peer, its seconds, the product's seconds, and how their results compare."""

_DEMO = DEMOS["cardiovascular"]


def _demo(quick: bool) -> tuple[pd.DataFrame, dict[str, Any]]:
    table = _DEMO.table()
    return (table[:300], _DEMO.options | {"min_per_arm": 30}) if quick else (table, _DEMO.options)


def whole_screen(quick: bool) -> list[Row]:
    """The peers fit the outcome models alone. The product also reads, enumerates and draws."""
    table, options = _demo(quick)
    options = options | {"folds": 2 if quick else 10}
    plan = plan_screen(table, **options)
    arm, y, design = plan.trial.treated, plan.trial.response(), plan.trial.design()
    run = Run.of(plan.options, plan.trial.size)
    mu_control, mu_treated = predict(y, plan.trial.arms, design, run)[0].mean(axis=0)
    ours = (y - np.where(arm, mu_treated, mu_control)) ** 2
    x = pd.DataFrame(design).add_prefix("x")
    tables = {"x": x, "trial": pd.DataFrame({"y": y, "arm": 1 * arm})}

    def errors(found: pd.DataFrame) -> str:
        theirs = ((y - found["prediction"]) ** 2).dropna()
        gap = (ours[theirs.index] - theirs) / theirs.mean()
        return f"out-of-fold squared error {gap.mean():+.1%} ± {gap.sem():.1%}"

    # The sides take turns, so that a slow minute of the machine falls on both.
    parts, calls, commands = [], [], []
    for fold in range(1, 2 if quick else 11):
        parts.append(run_peer("recipe.R", tables, fold=fold).dropna())
        calls.append(seconds(partial(engine.screen, table, **options), 1))
        commands.append(cold_screen(table, options, 1)[0])
    fitting = sum(part["seconds"].iloc[0] for part in parts)  # without R's start and reading
    about = errors(pd.concat(parts).reindex(x.index))
    rows = [
        ("The paper's recipe, against a call", fitting, fmean(calls), about),
        ("The paper's recipe, against a new process", fitting, fmean(commands), about),
    ]
    for name, stacked in (("stacked", 1), ("averaged", 0))[: 1 if quick else 2]:
        found = run_peer("double_ml.py", tables, folds=options["folds"], stacked=stacked)
        taken = commands[0] if quick else cold_screen(table, options, 3)[0]
        rows.append((f"DoubleML, {name}", found["process"][0], taken, errors(found)))
    return rows


def _draw_afresh(evidence: Evidence) -> None:
    """On a copy, since evidence remembers its draws."""
    replace(evidence).distribution("rerandomization", draws=10_000, seed=1)


def draws(quick: bool) -> list[Row]:
    table, options = _demo(quick)
    rows = []
    for depth in (2, 3):
        evidence = gather_evidence(plan_screen(table, **options, depth=depth, learners="none"))
        members = evidence.membership
        work = partial(_draw_afresh, evidence)
        bare = product_seconds(members.patients, len(members))
        rows.append(
            (f"Dense product, depth {depth}", bare, seconds(work, 5), f"k = {len(members):,}")
        )
    return rows


def normal_tails(quick: bool) -> list[Row]:
    """Both sides start from the correlation matrix. Errors are relative, over several seeds."""
    size, repeats, t = (40, 2, 3.0) if quick else (1000, 5, 4.0)
    members = plan_screen(_DEMO.table(), **_DEMO.options).family.membership
    normals = SubgroupNormals(Membership(members.bits[:size], members.patients))
    correlation = normals.exact_correlations(slice(None))

    def tail(seed: int, draws: int = 10_000) -> float:
        with serial_blas():
            factored = FactoredNormals(correlation)
        return float(normal_tail(factored, draws=draws, seed=seed).p_value(t))

    found = run_peer("tail.R", {"correlation": pd.DataFrame(correlation)}, t=t, repeats=repeats)
    truth = tail(0, 10_000 if quick else 500_000)
    ours, theirs = (
        np.sqrt(np.mean((np.array(p) / truth - 1) ** 2))
        for p in ([tail(seed) for seed in range(1, 21)], found["p"])
    )
    about = f"error {ours:.1%} against {theirs:.1%}, at p = {truth:.3f}"
    return [("mvtnorm", found["seconds"].median(), seconds(partial(tail, 1), 5), about)]


def hazard_ratios(quick: bool) -> list[Row]:
    options: dict[str, Any] = {
        "arm": "arms",
        "treated": 1,
        "control": 0,
        "depth": 1 if quick else 3,
    }
    options |= {"outcome": "cens", "event": 1, "time": "days"}
    table = public_data.trial("actg175.csv")
    plan = plan_screen(table, **options, covariates=public_data.ACTG_COVARIATES)
    trial, members = plan.trial, plan.family.membership

    ratio = MEASURES["time_to_event"]["hazard_ratio"]

    def work() -> np.ndarray:
        parts = map_in_order(
            lambda part: ratio.unadjusted(trial.outcome, trial.treated, members.masks(part)),
            members.chunks(),
        )
        return np.concatenate([estimates for estimates, _ in parts])

    patients = {
        "time": trial.outcome.time,
        "event": trial.outcome.value,
        "arm": 1 * trial.treated,
    }
    masks = pd.DataFrame(members.masks(slice(None)).T.astype(int))
    found = run_peer("cox.R", {"trial": pd.DataFrame(patients), "members": masks})
    about = f"k = {len(members):,}; differ by at most {(found['log_hr'] - work()).abs().max():.0e}"
    return [("A loop of coxph", found["seconds"][0], seconds(work, 1 if quick else 31), about)]


def simultaneous(quick: bool) -> list[Row]:
    """Errors are standard deviations over seeds: of the critical value, and the worst p-value."""
    table, repeats = _demo(quick)[0], 2 if quick else 10
    options: dict[str, Any] = NINE_MODELS | {"df": "normal"}
    columns = {
        "arm": table["Arm"] != "Placebo",
        "inside": table["BMI"] > 32,
        "y": table["Change in log hs-CRP"],
        "yes": table["Hospitalised"] == "Yes",
        "event": table["MACE"],
        "time": table["Months"],
    }
    found = run_peer("marginal.R", {"trial": pd.DataFrame(columns).astype(float)}, repeats=repeats)

    def numbers(seed: int = 1) -> list[float]:
        rows = engine.simultaneous(table, **options, seed=seed).rows
        return [rows["critical_value"].max(), *rows["p_adjusted"]]

    theirs = found.drop(columns=["seconds", "process"]).to_numpy()
    ours = np.array([numbers(seed) for seed in range(repeats)])
    own, peer = (one.std(axis=0, ddof=1) for one in (ours, theirs))
    about = (
        f"error of the limit {own[0]:.4f} against {peer[0]:.4f}, of p {own[1:].max():.5f} "
        f"against {peer[1:].max():.5f}; differ by {np.abs((ours - theirs).mean(0)).max():.4f}"
    )
    return [("multcomp", found["seconds"].median(), seconds(numbers, 1 if quick else 31), about)]


CASES: dict[str, Callable[[bool], list[Row]]] = {
    "screen": whole_screen,
    "draws": draws,
    "tail": normal_tails,
    "hazards": hazard_ratios,
    "simultaneous": simultaneous,
}


def main() -> None:
    study = Study.from_command_line(__doc__, CASES)
    print_head("Work", "Peer", "Its seconds", "Ours", "Times faster", "Results")
    for case in study.cells:
        for peer, theirs, ours, about in study.once(f"peers-{case}", CASES[case]):
            print_row(case, peer, f"{theirs:.2f}", f"{ours:.3f}", f"{theirs / ours:.1f}", about)


if __name__ == "__main__":
    main()
