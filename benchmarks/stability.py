"""What must not move a result: `python -m benchmarks.stability`.

That is the seed, on the trial e1684; a baseline assay that is missing more often in those who did
badly; and, for the warning about two overall effects, chance.
"""

import numpy as np
from scipy.special import expit

import engine
from benchmarks import public_data
from benchmarks.false_alarms import CELLS as SOUND_TRIALS
from benchmarks.normal_trials import VARIABLES, patients, with_outcome
from benchmarks.screening import Screening
from benchmarks.study import Study, print_head, print_row, share
from engine.analyses.screen.diagnostics import overall_warnings
from engine.core.parallel import stream
from engine.outcomes.conventional import whole_trial

SEEDS, EFFECT = 20, 0.6


def with_seed(number: int) -> list[float]:
    """The verdict's p-value, its stated error, and the patients of the leading subgroup."""
    table = engine.read_table(public_data.folder() / "trials/e1684.csv")
    result = engine.screen(
        table,
        arm="treatment",
        treated=1,
        outcome="failcens",
        event=1,
        time="failtime",
        covariates=["sex", "age", "node_bin"],
        seed=number + 1,
    )
    test, leader = result.to_dict()["heterogeneity"], result.subgroups.iloc[0]
    return [test["p_value"], test["p_value_se"], leader["n_treated"] + leader["n_control"]]


def with_missing_assay(number: int) -> list[float]:
    """The adjusted overall effect, if the prognostic x1 is missing in about a third."""
    rng = stream(0, "missing-assay", number)
    table, options = with_outcome(patients(rng, 500), EFFECT, rng)
    table["x1"] = table["x1"].mask(rng.random(500) < expit(-0.7 - 1.5 * table["y"]))
    done = Screening.of(table, **options, covariates=VARIABLES, draws=19, seed=number)
    return [done.evidence.scores.overall]


def is_warned(number: int) -> list[float]:
    """Whether a sound trial gets the warning. The designs of the false alarms take turns."""
    scenario, settings = list(SOUND_TRIALS.values())[number % len(SOUND_TRIALS)]
    table, options = scenario(stream(0, "sound", number))
    done = Screening.of(table, **options | settings | {"depth": 1}, draws=19, seed=number)
    trial = done.plan.trial
    conventional = whole_trial(trial.measure, trial.outcome, trial.arms, trial.baseline)
    return [len(overall_warnings(done.evidence.fit, conventional))]


def main() -> None:
    study = Study.from_command_line(__doc__, ("seeds", "missing", "warning"))
    print_head("Check", "Result")
    if "seeds" in study.cells:
        p, stated, leaders = study.repeat("stability-seeds", with_seed, SEEDS).T
        print_row(
            "e1684: p", f"{p.min():.4f} to {p.max():.4f}, a factor of {p.max() / p.min():.2f}"
        )
        print_row("Its standard deviation; stated", f"{p.std(ddof=1):.4f}; {stated.mean():.4f}")
        print_row("Different leaders", len({*leaders}))
    if "missing" in study.cells:
        (found,) = study.repeat("stability-missing", with_missing_assay, 200).T
        error = found.std() / np.sqrt(len(found))
        print_row("A missing assay", f"{found.mean():.3f} ± {error:.3f} for {EFFECT}")
    if "warning" in study.cells:
        print_row("Sound trials warned", share(study.repeat("stability-warning", is_warned) > 0))


if __name__ == "__main__":
    main()
