"""What could bias the adjusted overall effect: missing baseline values, dropout and floors."""

import numpy as np
import pandas as pd
import pytest

import engine
from engine.numerics.repeated import completed
from tests.support import public_file

ROLES = {"arm": "arm", "treated": 1, "outcome": "y"}
APART = "further apart than adjustment"


def trial(size, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"arm": np.arange(size) % 2, "x": rng.normal(size=size)})
    return table.assign(y=0.6 * table["arm"] + rng.normal(size=size)), rng


@pytest.mark.parametrize("levels", [None, ["low", "middle", "high"]])
def test_an_assay_that_is_missing_in_those_who_did_badly_takes_nothing_from_the_effect(levels):
    """Adjusting for a flag would take away a third of it."""
    table, rng = trial(3000)
    assay = rng.normal(size=3000) if levels is None else rng.choice(levels, 3000)
    table["assay"] = pd.Series(assay).mask(table["y"] + 0.8 * rng.normal(size=3000) < -0.4)
    plain = np.diff(table.groupby("arm")["y"].mean())[0]
    names = ["assay", "x"]
    screen = engine.screen(table, **ROLES, covariates=names, draws=19)
    adjusted = engine.simultaneous(table, **ROLES, adjust_for=names, subgroups="all").rows
    assert screen.overall["estimate"] == pytest.approx(plain, abs=0.01)
    assert pd.DataFrame(adjusted)["estimate"][0] == pytest.approx(plain, abs=0.01)


def test_overall_effects_that_adjustment_cannot_reconcile_get_a_warning():
    table, rng = trial(1000)
    table["later"] = table["y"] + rng.normal(size=1000)
    table["start"] = table["later"] - 0.6 * table["arm"]
    options = {**ROLES, "learners": "lasso", "draws": 19}
    sound, biased = (
        engine.screen(table, **options, covariates=name) for name in ("start", "later")
    )
    assert APART not in " ".join(sound.warnings)
    assert APART in " ".join(biased.warnings)


def test_one_patient_who_stays_against_the_odds_stands_for_a_tenth_of_the_arm_at_most():
    rng = np.random.default_rng(0)
    first = np.sort(rng.normal(size=40))
    last = np.where(np.arange(40) < 18, first + 0.3 * rng.normal(size=40), np.nan)

    def own_value(outcome):
        visits = np.column_stack([first, np.append(last[:-1], outcome)])
        return completed(visits, np.empty((40, 0)), np.empty((40, 0)))[-1]

    assert own_value(1.0) - own_value(0.0) == pytest.approx(4)


def test_a_trial_that_loses_most_of_an_arm_agrees_with_a_mixed_model_of_each_arm():
    """R's gls, fitted to each arm alone, gives 49.21 and 58.42 at the last visit. The usual MMRM,
    which gives both arms the same slopes and covariance, has a difference of −15.2."""
    table = engine.read_table(public_file("studies/mental.rda"))
    visits = {"outcome": "Y.t8", "earlier": "Y.t1,Y.t2,Y.t4,Y.t6", "baseline": "Y.t0"}
    arms = {"arm": "treat", "treated": 3, "control": 1}
    overall = engine.screen(table, **arms, **visits, covariates="Y.t0", draws=19).overall
    assert overall["estimate"] == pytest.approx(49.21 - 58.42, abs=overall["se"] / 2)
    assert overall["conventional"]["estimate"] == pytest.approx(-15.2, abs=0.01)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda y: y, []),
        (lambda y: y.round(), []),
        (lambda y: y.clip(lower=y.quantile(0.3)), ["floor: 30%"]),
        (lambda y: -y.clip(lower=y.quantile(0.08)), ["ceiling: 8%"]),
        (lambda y: (4 * y).round().clip(-2, 4), ["floor", "ceiling"]),
        (lambda y: y.rank() % 5, []),
    ],
)
def test_a_floor_or_a_ceiling_gets_a_warning(change, said):
    table = trial(400)[0]
    table["y"] = change(table["y"])
    result = engine.screen(table, **ROLES, covariates="x", learners="none", draws=19)
    assert len(result.warnings) == len(said)
    assert all(f"may have a {end}" in text for end, text in zip(said, result.warnings, strict=True))
