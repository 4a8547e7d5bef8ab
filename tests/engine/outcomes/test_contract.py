"""What every kind of outcome and every measure must do."""

import json

import numpy as np
import pytest

import engine
from engine.analyses.screen.analysis import plan_screen
from engine.outcomes import kind_of, measure_of
from engine.outcomes.kinds import VARIANTS
from tests.engine.outcomes.cases import CASES, HORIZON, every_outcome, log_win_ratio
from tests.support import MemoryCache

TABLE = every_outcome()
NUMBERS = ["estimate", "t", "p_value", "unadjusted", "effective_size"]


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture(scope="module")
def result(case):
    return engine.screen(TABLE, **case.options)


def numbers(result, names=NUMBERS):
    return result.subgroups.sort_values("label")[names].to_numpy(float)


def test_every_kind_and_measure_has_a_case():
    covered = {(kind_of(one.own), measure_of(one.own).name) for one in CASES.values()}
    assert covered == {(kind, one.name) for kind in VARIANTS for one in kind.measures}


def test_the_unadjusted_estimate_equals_a_plain_one(case, result):
    if case.plain is None:
        assert result.overall["unadjusted"] == pytest.approx(CASES["mean"].plain(TABLE), abs=0.1)
        return
    row = engine.Explorer(TABLE, result).describe("sex=F")
    women = TABLE["sex"] == "F"
    found = [result.overall["unadjusted"], row["unadjusted"], row["complement_unadjusted"]]
    assert found == pytest.approx(
        [case.plain(TABLE[rows]) for rows in (women | True, women, ~women)], abs=1e-6
    )


def test_the_scores_give_about_the_exact_effects(case):
    """Without covariates a subgroup's deviation is the exact one, but for chance imbalance."""
    result = engine.screen(TABLE, **{**case.options, "learners": "none"})
    scores, overall = result.scores, result.overall
    assert (scores.u.sum(), scores.w.mean()) == pytest.approx((0, 1), abs=1e-6)
    conventional = overall["conventional"]
    assert abs(overall["estimate"] - overall["unadjusted"]) < 0.2 * overall["se"]
    assert abs(conventional["estimate"] - overall["estimate"]) < 1.5 * overall["se"]
    assert 0.7 < conventional["se"] / overall["se"] < 1.3


def test_row_order_changes_nothing(case, result):
    shuffled = engine.screen(TABLE.sample(frac=1, random_state=1), **case.options)
    np.testing.assert_allclose(numbers(shuffled), numbers(result), rtol=1e-9)
    assert shuffled.overall["conventional"] == pytest.approx(result.overall["conventional"])


def test_units_change_only_the_effects_unit(case, result):
    measured = ["score", "start", "week1", "week2", "week3"]
    table = TABLE.assign(days=TABLE["days"] / 8, **{n: 8 * TABLE[n] - 3 for n in measured})
    horizon = {"horizon": HORIZON / 8} if "horizon" in case.own else {}
    other = engine.screen(table, **case.options | horizon)
    names = ["t", "p_value"]
    np.testing.assert_allclose(numbers(other, names), numbers(result, names), atol=1e-4)
    factor = other.overall["estimate"] / result.overall["estimate"]
    assert min(abs(factor - one) for one in (1 / 8, 1, 8)) < 1e-4
    np.testing.assert_allclose(
        numbers(other, ["unadjusted"]), factor * numbers(result, ["unadjusted"]), rtol=1e-4
    )


def test_swapping_the_arms_turns_the_signs(case, result):
    swapped = {"treated": "placebo", "control": "drug"}
    swapped |= {"effect": lambda rows: -log_win_ratio(rows)} if "effect" in case.own else {}
    other = engine.screen(TABLE, **case.options | swapped)
    np.testing.assert_allclose(numbers(other) * [-1, -1, 1, -1, 1], numbers(result), atol=1e-4)
    one, two = (found.overall["conventional"] for found in (result, other))
    assert (-two["estimate"], two["se"]) == pytest.approx((one["estimate"], one["se"]), rel=1e-5)


def test_a_record_and_the_options_give_the_result_again(case, result):
    record = json.loads(json.dumps(result.to_record(), allow_nan=False))
    assert engine.ScreenResult.from_record(record).to_dict() == result.to_dict()
    options, cache = result.options | {"effect": result.effect}, MemoryCache()
    for _ in range(2):
        assert engine.screen(TABLE, **options, cache=cache).to_dict() == result.to_dict()


def test_it_has_its_words_and_its_picture(case, result):
    trial, named = plan_screen(TABLE, **case.options).trial, {**result.options, "titles": {}}
    kind, measure = type(trial.outcome), trial.measure
    words = [kind.describe(named), kind.good(named), measure.method(named)]
    words += [kind.summary_display(named).name, measure.display(named).name]
    assert all(text and "None" not in text for text in words)
    assert measure.display(named).logarithmic == measure.is_ratio
    assert (result.outcome_kind, result.measure) == (kind.kind, measure.name)
    picture = trial.outcome.picture(trial.arms.sides & trial.select("sex=F"), named)
    assert type(picture).__module__ == "engine.outcomes.pictures"


def test_clusters_are_never_ignored(case):
    """Copies of a patient in the same cluster add no information."""
    options = {**case.options, "cluster": "ward", "learners": "none", "id": "none"}
    once = engine.screen(TABLE.iloc[:150], **options)
    copies = TABLE.iloc[np.tile(np.arange(150), 3)]
    thrice = engine.screen(copies.assign(ward=100 - copies["ward"]), **options)
    assert thrice.overall["se"] == pytest.approx(once.overall["se"], rel=0.15)
    errors = [one.overall["conventional"]["se"] for one in (once, thrice)]
    assert errors[1] == pytest.approx(errors[0], rel=0.15)
    widths = [np.median(one.homogeneity.distribution.maxima) for one in (once, thrice)]
    assert widths[1] / widths[0] == pytest.approx(3**0.5, rel=0.25)
