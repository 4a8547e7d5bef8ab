"""Visits with dropout: the layouts of a table, and what filling in must achieve."""

import numpy as np
import pandas as pd
import pytest

import engine
from benchmarks.endpoint_scenarios import visits
from engine.analyses.screen.analysis import plan_screen
from tests.engine.outcomes.cases import CASES, SHARED, every_outcome

WIDE, WEEKS = every_outcome().drop(columns="ward"), ["week1", "week2", "week3"]
OPTIONS = {**SHARED, "learners": "none", "baseline": "start"}


def long(names):
    rows = WIDE.melt(["patient", "arm", "age", "sex", "start"], WEEKS, "when", "y").dropna()
    return rows.assign(when=rows["when"].map(dict(zip(WEEKS, names, strict=True)))).sample(
        frac=1, random_state=0
    )


@pytest.fixture(scope="module")
def wide():
    return engine.screen(WIDE, **CASES["visits"].options | OPTIONS)


def assert_same(result, wide):
    pd.testing.assert_frame_equal(result.subgroups, wide.subgroups)
    assert result.overall["conventional"] == pytest.approx(wide.overall["conventional"])
    assert (result.patients["missing"], result.doubts) == (wide.patients["missing"], [])


@pytest.mark.parametrize(
    "names",
    [(2, 10, 30), ("V2", "V9", "V10"), ("day_10_arm_1", "week_2_arm_1", "month_1_arm_1"), "zma"],
)
def test_a_long_table_is_the_wide_one_whatever_the_visits_are_called(wide, names):
    result = engine.screen(long(names), **OPTIONS, outcome="y", visit="when", at=names[2])
    assert_same(result, wide)
    assert result.patients["flow"] == {"patients": 300, "excluded": {}}


def test_adam_uses_observed_records_in_the_order_of_their_numbers(wide):
    rows = long([1, 2, 3]).rename(columns={"when": "AVISITN", "y": "CHG", "patient": "USUBJID"})
    last = rows.sort_values("AVISITN").groupby("USUBJID").tail(1)
    carried = last[last["AVISITN"] < 3].assign(AVISITN=3, DTYPE="LOCF")
    table = pd.concat([rows, carried, last.assign(AVISITN=0, CHG=np.nan)])
    table["AVISIT"] = table["AVISITN"].map(dict(enumerate(["Start", "Early", "Middle", "End"])))
    result = engine.screen(table, **OPTIONS, outcome="CHG", visit="AVISIT", at="End")
    assert_same(result, wide)
    assert result.patients["excluded_by_reason"]["imputed in the file"] == len(carried)


def test_without_dropout_it_is_the_plain_analysis():
    options = {**OPTIONS, "outcome": "score"}
    plain, repeated = (engine.screen(WIDE, **options, earlier=own) for own in (None, "week1"))
    np.testing.assert_allclose(repeated.subgroups["t"], plain.subgroups["t"], atol=1e-9)
    for key in ("estimate", "se"):
        assert repeated.overall["conventional"][key] == pytest.approx(
            plain.overall["conventional"][key]
        )


def test_dropout_that_biases_the_completers_is_allowed_for():
    """The simulated effect is 0.488 for all. Who leaves depends on the arm with x0."""
    gaps = []
    for seed in range(12):
        table, options = visits(np.random.default_rng(seed))
        for own in (options, options | {"earlier": None}):
            trial = plan_screen(table, **own | {"depth": 1}).trial
            high = trial.select("x0>0")
            treated, control = trial.summaries(np.array([high, ~high]))
            gaps.append(treated - control)
    filled, completers = np.reshape(gaps, (12, 2, 2)).mean(axis=0)
    assert np.abs(filled - 0.488).max() < 0.1
    assert abs(completers[0] - completers[1]) > 0.2
    assert any(
        "lacks the outcome varies with 'x0'" in text
        for text in plan_screen(table, **options).warnings
    )


def test_dropout_at_random_is_counted_by_arm_without_a_warning(wide):
    lacking = WIDE["week3"].isna().groupby(WIDE["arm"]).sum()
    expected = {"treated": lacking["drug"], "control": lacking["placebo"]}
    assert (wide.patients["missing"], wide.warnings, wide.size) == (expected, [], 300)
    assert engine.screen(WIDE, **OPTIONS, outcome="week3").patients["missing"] == expected


def test_the_picture_has_the_observed_course():
    trial = plan_screen(WIDE, **CASES["visits"].options).trial
    course = trial.outcome.picture(trial.arms.sides, {"outcome": "week3"})
    np.testing.assert_allclose(course.means, WIDE.groupby("arm")[WEEKS].mean())
    np.testing.assert_array_equal(course.patients, WIDE.groupby("arm")[WEEKS].count())


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda t: t, {}, "`at` is not set.*'1', '2', '3'"),
        (lambda t: t, {"at": 4}, "No row has '4' in 'when'"),
        (lambda t: pd.concat([t, t.head(3)]), {"at": 3}, "repeated within a visit: 3 row"),
        (lambda t: t.assign(arm=t.arm.mask(t.when == 3, "drug")), {"at": 3}, "rows in both arms"),
        (lambda t: t.drop(columns="patient"), {"at": 3}, "No patient has several visits"),
        (lambda t: t[(t.when < 3) | (t.arm == "drug")], {"at": 3}, "In one arm, 0 patient"),
        (lambda t: t.assign(y=1 * (t.y > 10)), {"at": 3, "event": 1}, "`visit` needs a continuous"),
    ],
)
def test_refusals(change, options, cause):
    with pytest.raises(engine.InputError, match=cause):
        plan_screen(change(long([1, 2, 3])), **OPTIONS, outcome="y", visit="when", **options)
