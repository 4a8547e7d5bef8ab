"""The headline test, the other scale and what could have been detected, against plain loops."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from scipy.stats import norm, rankdata

import engine
from benchmarks.screening import Screening
from engine.analyses.screen.baseline_risk import predicted_risk
from engine.analyses.screen.heterogeneity import heterogeneity_test
from subfunnel.plots.risk import risk_figure
from subfunnel.wording.findings import heterogeneity as words
from tests.support import ENDPOINTS, QUICK, small_trial

ROLES = {"arm": "arm", "treated": 1, "outcome": "y", "learners": "lasso", "folds": 3, "draws": 999}
NAMES = [f"x{number}" for number in range(8)]


def patients(count, seed=0):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.normal(size=(count, 8)), columns=NAMES)
    return table.assign(arm=rng.permutation(count) % 2), rng


def with_effect(effect, count=1000):
    """A screen whose noise is the same in a treated and a control patient, and so hides nothing."""
    half, rng = patients(count // 2)
    table = pd.concat([half.assign(arm=0), half.assign(arm=1)], ignore_index=True)
    table["y"] = np.tile(rng.normal(size=count // 2), 2) + table["arm"] * (0.3 + effect(table))
    return engine.screen(table, **{**ROLES, "learners": "none"}, covariates=NAMES)


@pytest.mark.parametrize(
    "outcome", [{"outcome": "score"}, {**ENDPOINTS["binary"], "scale": "ratio"}]
)
def test_the_statistics_equal_a_plain_loop(table, outcome):
    done = Screening.of(table, **{**QUICK, "covariates": ["age", "sex"]}, **outcome)
    u, w, trial = done.evidence.scores.u, done.evidence.scores.w, done.plan.trial
    age, women = trial.covariates["age"].to_numpy(), (trial.covariates["sex"] == "F").to_numpy()

    def z(values):
        centred = values - np.average(values, weights=w)
        if "scale" in outcome:
            return centred @ u / math.sqrt(centred**2 @ w * (u @ u) / len(u))
        return centred @ u / math.sqrt(centred**2 @ u**2)

    low, high = done.plan.family.variables[0].cuts
    ranks = (rankdata(age) - 0.5) / len(age)
    thirds = [age <= low, (age > low) & (age <= high), age > high]
    of_age = [(ranks, 0.35), (age, 0.2), *((one, 0.2 / 3) for one in thirds)]
    of_age += [(ranks > share, 0.25 / 3) for share in (1 / 6, 1 / 2, 5 / 6)]
    ratios, counts = [], []
    for patterns in (of_age, [(women, 1)]):
        ratios.append(sum(weight * math.cosh(3 * z(values)) for values, weight in patterns))
        outcomes = rankdata(trial.outcome.value)
        r = max(abs(np.corrcoef(values, outcomes)[0, 1]) for values, _ in patterns)
        counts.append(np.interp(r * math.sqrt(300), [4.5, 5.5], [1, 3]))
    assert counts[0] == 3
    line = norm.ppf(ranks).clip(-2.5, 2.5)
    curve = line**2 - np.polyval(np.polyfit(line, line**2, 1), line)
    product = (line - line.mean()) * (women - women.mean())
    kinds = [np.average(ratios, weights=counts), *np.cosh([3 * z(curve), 3 * z(product)])]
    one = math.log(np.average(kinds, weights=[1, 0.2, 0.17]))
    variances = np.array([third.var() for third in thirds])
    many = z(women) ** 2 + 0.7 * z(ranks) ** 2
    many += 0.3 * np.average([z(third) ** 2 for third in thirds], weights=variances)
    t = done.statistic.t * done.evidence.scores.sigma / u.std(ddof="scale" not in outcome)
    found = done.evidence.rerandomized(draws=19, seed=0)["statistics"][:, 0]
    np.testing.assert_allclose(found, [one, np.log(np.exp(4 * abs(t)).sum()), many, 0], rtol=1e-4)


def in_countries(count, seed=0):
    """Patients of 14 countries, the smaller of which no subgroup can have."""
    table, rng = patients(count, seed)
    shares = np.geomspace(12, 1, 14)
    return table.assign(country=rng.choice(list("ABCDEFGHIJKLMN"), count, p=shares / shares.sum()))


def test_the_statistic_of_many_levels_is_the_likelihood_ratio_of_random_effects():
    table = in_countries(400).assign(y=np.random.default_rng(1).normal(size=400))
    done = Screening.of(table, **ROLES, covariates=["x0", "country"])
    u = done.evidence.scores.u / done.evidence.scores.sigma
    expected = 0
    for _, own in pd.Series(u).groupby(done.plan.trial.covariates["country"]):
        noise = len(own) * np.mean(u**2)
        count = (table["country"].value_counts() >= 4).sum()
        signal = 4.5 * math.sqrt(count - 1) / 400 * len(own) ** 2
        under = norm.logpdf(own.sum(), scale=np.sqrt([noise + signal, noise]))
        expected += under[0] - under[1]
    found = done.evidence.rerandomized(draws=19, seed=0)["statistics"][3, 0]
    assert found == pytest.approx(expected, abs=1e-4)


def test_the_trial_is_ranked_among_the_draws_and_treated_like_them():
    drawn, weights = np.random.default_rng(0).normal(size=(4, 50)).round(1), (6, 3, 1, 2.5)
    combined = [
        sum(weight / np.mean(row >= row[at]) for weight, row in zip(weights, drawn, strict=True))
        for at in range(50)
    ]
    patterns = SimpleNamespace(factors=SimpleNamespace(importance=np.array([0.25, 0.5])))
    found = [
        heterogeneity_test(patterns, np.roll(drawn, -at, axis=1), drawn[:, :0])["p_value"]
        for at in range(50)
    ]
    assert found == [np.mean(np.array(combined) >= own - 1e-9) for own in combined]
    assert np.mean(np.array(found) <= 0.1) <= 0.1


def test_small_differences_between_many_countries_are_found_and_named():
    half = in_countries(400).assign(y=np.random.default_rng(1).normal(size=400))
    effects = dict(
        zip("ABCDEFGHIJKLMN", np.linspace(0.25, 1, 14) * np.resize([1, -1], 14), strict=True)
    )
    treated = half.assign(arm=1, y=half["y"] + half["country"].map(effects))
    table = pd.concat([half.assign(arm=0), treated], ignore_index=True)
    options = {**ROLES, "learners": "none", "covariates": [*NAMES, "country"], "min_per_arm": 30}
    result = engine.screen(table, **options)
    assert result.heterogeneity["p_value"] < 0.01
    assert words.explanation(result).startswith("Mostly a spread among the many levels of country")
    assert result.heterogeneity["variables"][0]["probability"] > 0.9
    renamed = table.assign(country=table["country"].map(lambda name: chr(200 - ord(name))))
    again = engine.screen(renamed.sample(frac=1, random_state=0), **options)
    assert again.heterogeneity["p_value"] == result.heterogeneity["p_value"]


def test_every_reference_has_the_same_headline(table):
    results = [
        engine.screen(table, **QUICK, outcome="score", reference=name)
        for name in ("rerandomization", "bonferroni")
    ]
    assert results[0].heterogeneity == results[1].heterogeneity


def test_a_trend_is_found_where_no_point_is_outside_the_band():
    result = with_effect(lambda x: 0.24 * x["x3"])
    assert result.heterogeneity["p_value"] < 0.03 < 0.05 < result.homogeneity.p_value
    assert words.explanation(result) == (
        "Mostly a trend with x3; no single subgroup is outside the band."
    )
    assert result.heterogeneity["variables"][0]["name"] == "x3"


@pytest.mark.parametrize(
    ("effect", "said"),
    [
        (lambda x: 1.5 * (x["x1"] > 0.43) * (x["x2"] > 0.43), "Mostly a subgroup of x1 and x2;"),
        (lambda x: 0.3 * x["x3"] ** 2, "Mostly a U shape along x3;"),
        (lambda x: 0.4 * x["x3"] * x["x4"], "Mostly an interaction between x3 and x4;"),
        (lambda x: 0.9 * (x["x5"] > 0), "Mostly a step along x5;"),
        (lambda x: 0.5 * x["x1"] + 0.4 * x["x2"], "Mostly a trend with x1, and also x2;"),
        (lambda x: 0.16 * x[NAMES].sum(axis=1), "It is spread over several variables;"),
    ],
)
def test_the_sentence_says_where_the_evidence_lies(effect, said):
    assert words.explanation(with_effect(effect)).startswith(said)


def test_a_measurement_that_is_nearly_always_zero_has_no_u_shape():
    table, rng = patients(2000)
    table = table.assign(y=rng.normal(size=2000), rare=np.maximum(np.arange(2000) - 1992, 0))
    done = Screening.of(table, **ROLES, covariates=["rare", "x0"])
    patterns = done.evidence.patterns
    assert patterns.uses[patterns.shape == "curve"].tolist() == [[False, True]]
    assert np.isfinite(patterns.values).all()


def test_little_evidence_carries_what_could_have_been_detected():
    result = with_effect(lambda x: 0)
    t = result.homogeneity.critical_value(0.95) + norm.ppf(0.8)
    for row in result.detectable:
        inside, difference = 1000 * row["share"], row["difference"]
        variance = result.sigma**2 + difference**2 * row["share"] * (1 - row["share"])
        assert difference / math.sqrt(variance * (1 / inside + 1 / (1000 - inside))) == (
            pytest.approx(t)
        )
        assert row["multiple"] == pytest.approx(difference / result.overall["estimate"])
        assert row["one_variable"] < difference
    assert words.headline(result).startswith("Little evidence")
    assert f"by {result.detectable[1]['difference']:.2f} (" in words.explanation(result)


def test_a_detectable_ratio_gives_the_score_that_is_needed():
    """Of a subgroup's E events, a log ratio d puts E·expit(d) into one arm, and not E/2."""
    table, rng = patients(8000)
    table["y"] = 1 * (rng.random(8000) < 0.05)
    result = engine.screen(table, **ROLES, event=1, scale="ratio", covariates=NAMES[:2])
    t = result.homogeneity.critical_value(0.95) + norm.ppf(0.8)
    share, difference = (result.detectable[0][key] for key in ("share", "difference"))
    events = table["y"].sum() * share
    score = events / (1 + math.exp(-difference)) - events / 2
    assert score / math.sqrt(events / 4 / (1 - share)) == pytest.approx(t, rel=0.03)


def test_a_band_that_no_point_can_leave_detects_nothing(table):
    options = {**QUICK, "min_per_arm": 2, "learners": "none", "reference": "bonferroni"}
    result = engine.screen(table.groupby("arm").head(5), **options, outcome="score")
    assert [row["difference"] for row in result.detectable] == [None] * 3
    assert "too few patients" in words.detectable(result).answer


@pytest.mark.parametrize(("p", "said"), [(0.06, "Although"), (0.3, "Yet")])
def test_a_point_outside_the_band_is_mentioned_beside_a_weak_verdict(table, p, said):
    result = engine.screen(table, **QUICK, outcome="score")
    result.heterogeneity["p_value"] = p
    assert f"{said} {result.outside(0.95).sum()} subgroups are outside" in words.explanation(result)


def test_a_stored_result_keeps_its_verdict(table):
    record = engine.screen(table, **QUICK, **ENDPOINTS["binary"]).to_record()
    for key in ("heterogeneity", "other_scale", "risk_quarters", "detectable"):
        del record[key]
    result = engine.ScreenResult.from_record(record)
    assert f"{result.homogeneity.s_value:.1f})." in words.headline(result)
    assert (words.remarks(result), words.risk(result), words.detectable(result)) == ([], None, None)


@pytest.fixture(scope="module")
def one_odds_ratio():
    """Each patient stands in both arms, with the outcomes that one draw of their luck gives."""
    half, rng = patients(2500)
    table = pd.concat([half.assign(arm=0), half.assign(arm=1)], ignore_index=True)
    risk = expit(-2 + 1.2 * table["x0"] - 0.8 * table["arm"])
    table["y"] = 1 * (np.tile(rng.random(2500), 2) < risk)
    return table, {**ROLES, "event": 1, "covariates": NAMES[:4], "min_per_arm": 50}


@pytest.mark.parametrize("scale", ["difference", "ratio"])
def test_one_odds_ratio_is_put_down_to_baseline_risk(one_odds_ratio, scale):
    table, options = one_odds_ratio
    result = engine.screen(table, **options, scale=scale, better="lower")
    other = {"difference": "odds_ratio", "ratio": "risk_difference"}[scale]
    assert result.other_scale["measure"] == other
    (remark,) = words.remarks(result)
    assert remark.startswith("The absolute benefit grows with baseline risk")
    assert "the relative effect looks the same" in remark

    trial = engine.Explorer(table, result).trial
    rows = table.iloc[trial.rows].assign(quarter=pd.qcut(predicted_risk(trial, 1), 4, labels=False))
    risks = rows.groupby(["arm", "quarter"])["y"].mean()
    found = result.risk_quarters["rows"]
    odds = np.log(risks / (1 - risks))
    for key, expected in (("absolute", risks[1] - risks[0]), ("relative", odds[1] - odds[0])):
        assert [row[key]["estimate"] for row in found] == pytest.approx(list(expected), abs=0.01)
    assert len(risk_figure(result)["data"]) == 2


def test_a_quiet_verdict_gets_no_remark_from_a_weak_second_look(one_odds_ratio):
    table, options = one_odds_ratio
    result = engine.screen(table, **options, scale="ratio", better="lower")

    def with_other(p):
        return replace(result, other_scale={**result.other_scale, "p_value": p})

    assert [len(words.remarks(with_other(p))) for p in (0.02, 0.08, 0.3)] == [1, 0, 0]
    answer = words.risk(with_other(0.3)).answer
    assert answer.startswith("There is little evidence of differences on either scale")
    assert answer.endswith("the absolute benefit does seem to grow.")


def test_the_other_scale_is_the_test_that_a_screen_on_it_gives(table):
    options = {**QUICK, **ENDPOINTS["time_to_event"]}
    first, second = (engine.screen(table, **options, scale=s) for s in ("difference", "ratio"))
    assert first.other_scale["p_value"] == second.heterogeneity["p_value"]
    assert second.other_scale["p_value"] == first.heterogeneity["p_value"]
    times = [row["mean_control"] for row in first.risk_quarters["rows"]]
    assert times[0] > times[-1]  # the lowest risk has the longest survival
    assert engine.screen(table, **QUICK, outcome="score").other_scale is None


def test_risk_is_predicted_blind_to_the_arms_and_to_the_patient():
    table = small_trial().assign(age=np.random.default_rng(0).normal(55, 15, 300))
    table["died"] = np.where(table["age"] + table["score"] * 8 > 140, "yes", "no")

    def risk(rows):
        trial = Screening.of(rows, **QUICK, **ENDPOINTS["binary"]).plan.trial
        return predicted_risk(trial, 1)[np.argsort(trial.rows)]

    expected = risk(table)
    np.testing.assert_array_equal(risk(table.assign(arm=np.roll(table["arm"], 7))), expected)
    changed = table.copy()
    changed.loc[0, "died"] = {"yes": "no", "no": "yes"}[table["died"][0]]
    moved = np.abs(risk(changed) - expected)
    assert moved[0] < np.median(moved) / 2  # only the outcome's standard deviation reaches it
