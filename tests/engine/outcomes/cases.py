"""One simulated trial with every kind of outcome, and a case for each kind and measure.

A case has the options of its screen, and its unadjusted estimate written without the engine.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.optimize import brentq
from statsmodels.miscmodels.ordinal_model import OrderedModel

from tests import plain
from tests.support import small_trial

GRADES = ["poor", "fair", "good", "best"]
HORIZON = 300
SHARED = {"arm": "arm", "treated": "drug", "control": "placebo", "covariates": ["age", "sex"]}
SHARED |= {"draws": 99, "learners": ["lasso"], "folds": 3}


def every_outcome(n=300, seed=0):
    """`ward` holds 30 clusters. A fifth of the patients leave after `week1` or `week2`."""
    table, rng = small_trial(n, seed), np.random.default_rng([seed, 1])
    treated, score = table["arm"] == "drug", table["score"]
    left = rng.choice([1, 2, 3], n, p=[0.1, 0.1, 0.8])
    return table.assign(
        cause=table["status"] * rng.choice([1, 1, 2], n),
        falls=rng.poisson(table["days"] / 150 * 0.7**treated * rng.exponential(size=n)),
        grade=pd.cut(score + rng.normal(size=n), [-99, 10, 11, 12.5, 99], labels=GRADES).astype(
            str
        ),
        start=(table["age"] - 55) / 15 + rng.normal(size=n),
        week1=score + rng.normal(size=n),
        week2=(score + rng.normal(size=n) / 2).where(left > 1),
        week3=score.where(left > 2),
        ward=np.where(treated, rng.integers(0, 18, n), rng.integers(18, 30, n)),
    )


def _arms(rows):
    return rows[rows["arm"] == "drug"], rows[rows["arm"] == "placebo"]


def _difference(summary):
    return lambda rows: np.subtract(*map(summary, _arms(rows)))


def _log_ratio(summary):
    return _difference(lambda arm: np.log(summary(arm)))


def _risk(arm):
    return (arm["died"] == "yes").mean()


def _rate(arm):
    return arm["falls"].sum() / arm["days"].sum()


def _incidence(column):
    def risk(arm):
        free, total = 1.0, 0.0
        for time in sorted(set(arm["days"][arm["days"] <= HORIZON])):
            now, at_risk = arm[column][arm["days"] == time], (arm["days"] >= time).sum()
            total += free * (now == 1).sum() / at_risk
            free *= 1 - (now > 0).sum() / at_risk
        return total

    return risk


def _cox(column):
    def fit(rows):
        x = (rows[["arm"]] == "drug").astype(float)
        return sm.PHReg(rows["days"], x, rows[column] == 1, ties="efron").fit().params[0]

    return fit


def _fine_gray(rows):
    days, cause = rows["days"].to_numpy(), rows["cause"].to_numpy()
    x, times = (rows["arm"] == "drug").to_numpy(), sorted(set(days))
    steps = [1 - ((days == t) & (cause == 0)).sum() / (days >= t).sum() for t in times]
    followed = dict(zip(times, np.cumprod([1, *steps]), strict=False))
    own = np.array([followed[day] for day in days])

    def score(theta):
        total = 0.0
        for patient in np.flatnonzero(cause == 1):
            weight = np.where(days >= days[patient], 1, (cause == 2) * own[patient] / own)
            risk = weight * np.exp(theta * x)
            total += x[patient] - risk @ x / risk.sum()
        return total

    return brentq(score, -5, 5)


def _proportional_odds(rows):
    x = (rows[["arm"]] == "drug").astype(float)
    model = OrderedModel(rows["grade"].map(GRADES.index), x, distr="logit")
    return model.fit(method="newton", disp=0).params.iloc[0]


def log_win_ratio(patients):
    treated = patients["arm"].to_numpy() == "drug"
    gaps = np.subtract.outer(*(patients["score"].to_numpy()[arm] for arm in (treated, ~treated)))
    return np.log((gaps > 0).sum() / (gaps < 0).sum())


@dataclass(frozen=True)
class Case:
    own: dict
    plain: Callable[[pd.DataFrame], float] | None

    @property
    def options(self):
        return {**SHARED, **self.own}


_DIED = {"outcome": "died", "event": "yes"}
_TIMED = {"outcome": "status", "event": 1, "time": "days", "horizon": HORIZON}
_RIVAL = {**_TIMED, "outcome": "cause", "competing": 2}
_FALLS = {"outcome": "falls", "exposure": "days"}
CASES = {
    "mean": Case({"outcome": "score"}, _difference(lambda arm: arm["score"].mean())),
    # With dropout there is no closed form: test_visits.py checks what the estimate must do.
    "visits": Case({"outcome": "week3", "earlier": ["week1", "week2"], "baseline": "start"}, None),
    "risk": Case(_DIED, _difference(_risk)),
    "odds": Case({**_DIED, "scale": "ratio"}, _log_ratio(lambda arm: 1 / (1 / _risk(arm) - 1))),
    "risk ratio": Case({**_DIED, "measure": "risk_ratio"}, _log_ratio(_risk)),
    "restricted mean": Case(
        _TIMED,
        _difference(lambda arm: plain.restricted_mean(arm.days.values, arm.status.values, HORIZON)),
    ),
    "hazard": Case({**_TIMED, "scale": "ratio"}, _cox("status")),
    "risk by": Case({**_TIMED, "measure": "risk_difference"}, _difference(_incidence("status"))),
    "incidence": Case(_RIVAL, _difference(_incidence("cause"))),
    "cause-specific": Case({**_RIVAL, "scale": "ratio"}, _cox("cause")),
    "subdistribution": Case({**_RIVAL, "measure": "subdistribution_hazard_ratio"}, _fine_gray),
    "rate ratio": Case(_FALLS, _log_ratio(_rate)),
    "rate": Case({**_FALLS, "scale": "difference"}, _difference(_rate)),
    "ordinal": Case({"outcome": "grade", "order": GRADES}, _proportional_odds),
    "own effect": Case({"effect": log_win_ratio}, log_win_ratio),
}
