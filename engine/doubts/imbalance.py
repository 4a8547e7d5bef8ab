"""Variables that differ between the arms, as those recorded after randomisation do.

Under randomisation every function of baseline variables is balanced up to chance. Three kinds are
tested: each variable by itself; each given the others, which shows a change from a baseline value;
and their prediction of the outcome, whose imbalance is what adjusting adds to the crude effect.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit, logit, ndtri

from engine.core.errors import listing
from engine.doubts.allocation import Parts, coarsest_design, with_stratum
from engine.doubts.doubt import Doubt, doubt
from engine.options import TrialOptions
from engine.randomisation import Randomisation
from engine.table.ordering import is_measurement
from engine.table.values import is_numeric
from engine.trial.covariates import without_variables
from engine.trial.trial import Trial

# How often a sound trial may fail the tests of single variables, and that of the prediction.
_LEVEL_OF_VARIABLES = 0.0008
_LEVEL_OF_PREDICTION = 0.0008
_MOST_LEVELS = 30
_MOST_JOINT_TERMS = 400
_RIDGE = 1e-3


@dataclass(frozen=True)
class _Terms:
    """`values` (N, p) are centred within strata. `owners` (p,) names each term's variable."""

    values: np.ndarray
    owners: np.ndarray

    def without(self, names: list[str]) -> _Terms:
        kept = ~np.isin(self.owners, names)
        return _Terms(self.values[:, kept], self.owners[kept])


def imbalance(trial: Trial, options: TrialOptions) -> list[Doubt]:
    """One doubt that names every variable whose imbalance chance does not explain."""
    terms = _terms(trial)
    if not len(terms.owners):
        return []
    limit = -ndtri(_LEVEL_OF_VARIABLES / (4 * len(terms.owners)))
    surprise = _surprise(terms.values, trial.arms, limit)
    strongest = np.argsort(-surprise, kind="stable")
    names = list(dict.fromkeys(terms.owners[strongest][surprise[strongest] > limit].tolist()))
    while more := _jointly(trial, terms.without(names), limit):
        names += more
    if not names:
        return []
    verb, it = ("differs", "it") if len(names) == 1 else ("differ", "them")
    message = (
        f"{listing(names, 12)} {verb} between the arms far more than randomisation allows. A "
        "variable that was recorded after randomisation does that, and then biases every "
        f"subgroup and the overall effect too: remove {it}. If the chance of each arm depended "
        f"on {it}, add {it} to `strata`."
    )
    divisions = (Parts.of(trial.table, name, trial.rows, options.id) for name in names)
    designed = coarsest_design(list(filter(None, divisions)), trial.treated)
    remedies = [with_stratum(trial, designed.name)] if designed else []
    return [doubt("imbalance", names, message, *remedies, without_variables(options, names))]


def _terms(trial: Trial) -> _Terms:
    """A number's ranks, each frequent level of any other variable, and being missing."""
    found: list[tuple[str, np.ndarray]] = []
    for name, column in trial.covariates.items():
        if is_numeric(column) and column.nunique() > 2:
            ranks = column.rank()
            found.append((name, ranks.fillna(ranks.mean()).to_numpy()))
        if not is_measurement(column):
            codes = pd.factorize(column)[0]
            frequent = np.argsort(-np.bincount(codes[codes >= 0]), kind="stable")
            levels = frequent[:1] if len(frequent) == 2 else frequent[:_MOST_LEVELS]
            found += [(name, codes == code) for code in levels]
        if column.hasnans:
            found.append((name, column.isna().to_numpy()))
    values = np.array([term for _, term in found], float).reshape(len(found), trial.size)
    sizes = np.bincount(trial.arms.strata)
    for term in values:
        term -= (np.bincount(trial.arms.strata, term) / sizes)[trial.arms.strata]
    spread = values.std(axis=1)
    varies = spread > 1e-9
    owners = np.array([name for name, _ in found], object)
    return _Terms((values[varies] / spread[varies, None]).T, owners[varies])


def _surprise(values: np.ndarray, arms: Randomisation, least: float) -> np.ndarray:
    """How unbalanced each centred column (N, p) is, as the size of a standard normal deviate.

    Above `least` the normal approximation is checked by the score's likelihood ratio, since it is
    too generous to rare levels in a small arm.
    """
    scores, treated, strata = arms.totals(values), arms.units.treated, arms.units.strata
    share = (np.bincount(strata, treated) / np.bincount(strata))[strata]
    surplus = scores.T @ (treated - share)
    # Centring takes a degree of freedom from each stratum, which is half of what a pair has.
    sizes = np.bincount(strata)[strata]
    z = np.abs(surplus) / np.sqrt((share * (1 - share) * sizes / (sizes - 1)) @ scores**2 + 1e-300)
    for column in np.flatnonzero(z > least):
        score = scores[:, column] * np.sign(surplus[column]) / scores[:, column].std()
        z[column] = min(z[column], _root_deviance(score, treated, share))
    return z


def _root_deviance(score: np.ndarray, treated: np.ndarray, share: np.ndarray) -> float:
    """Of a logistic model in which the chance of the treated arm rises with the score."""
    low, high, offset = 0.0, 20.0, logit(share)
    for _ in range(20):
        slope = (low + high) / 2
        rising = score @ (treated - expit(offset + slope * score)) > 0
        low, high = (slope, high) if rising else (low, slope)
    gain = low * score @ treated - np.logaddexp(0, offset + low * score).sum()
    return float(np.sqrt(max(2 * (gain + np.logaddexp(0, offset).sum()), 0.0)))


def _jointly(trial: Trial, terms: _Terms, limit: float) -> list[str]:
    """The variables behind an imbalance that none shows by itself."""
    x, treated = terms.values, trial.treated
    if not 0 < x.shape[1] <= _MOST_JOINT_TERMS:
        return []
    gram, surplus = x.T @ x / len(x), x.T @ treated
    alone = np.abs(surplus)

    # Each column of this product is what is left of a term once the others are regressed out.
    ridge = _RIDGE + (x.shape[1] / len(x)) ** 2
    partial = _surprise(x @ np.linalg.inv(gram + ridge * np.eye(len(gram))), trial.arms, limit)
    if partial.max() > limit:
        # A later value and its baseline both stand out here. The later one does so alone, too.
        suspects = np.flatnonzero(partial > 0.7 * partial.max())
        return [terms.owners[suspects[alone[suspects].argmax()]]]

    ridge = _RIDGE + x.shape[1] / len(x)
    slopes = np.linalg.solve(gram + ridge * np.eye(len(gram)), x.T @ _outcome_within_arms(trial))
    least = -ndtri(_LEVEL_OF_PREDICTION / 2)
    z = _surprise((x @ slopes)[:, None], trial.arms, least)[0]
    if z <= least:
        return []
    parts = pd.Series(slopes * surplus / (slopes @ surplus)).groupby(terms.owners).sum()
    parts = parts.sort_values(ascending=False, kind="stable")
    unexplained = z * (1 - parts.cumsum() + parts)
    return list(parts.index[unexplained > 2])


def _outcome_within_arms(trial: Trial) -> np.ndarray:
    """The outcome's rank scores, found and centred in each arm."""
    scores = np.empty(trial.size)
    for arm in trial.arms.sides:
        own = trial.outcome.take(arm).rank_scores()
        scores[arm] = own - own.mean()
    return scores
