"""Variables that only seem to modify the effect, because trials or strata differ in both.

A variable's interaction with the treatment has a part within strata and a part between them. Only
the first is protected from everything else in which strata differ.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtri

from engine.core.errors import InputError, Remedy, listing
from engine.doubts.allocation import Parts, unused_parts
from engine.doubts.doubt import Doubt, doubt
from engine.numerics.regression import totals
from engine.options import TrialOptions
from engine.outcomes.protocol import Run
from engine.table.ordering import is_measurement
from engine.trial.design import design_matrix
from engine.trial.trial import Trial

# How often the effects of trials may seem to differ by chance, and how often a variable's slope
# between the strata of one trial may seem to exceed its slope within them.
_LEVEL_OF_TRIALS, _LEVEL_OF_SLOPES = 0.002, 0.001
# A variable with less of its variance between strata cannot stand in for them.
_LEAST_BETWEEN = 0.05
# The standard normal deviate at which an interaction is noticed, overall or within strata.
_CLEAR = 2.0
_MOST_TERMS, _MOST_TRIALS, _LEAST_PATIENTS = 400, 30, 20


@dataclass(frozen=True)
class _Scores:
    """The patients' scores `u` and information `w`, as in `engine.outcomes.scores`."""

    u: np.ndarray
    w: np.ndarray
    clusters: np.ndarray | None

    def slopes(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The change of the effect with each centred column (N, p), and its sandwich variance."""
        information = self.w @ x**2 + 1e-9
        variance = (totals(self.u[:, None] * x, self.clusters) ** 2).sum(axis=0) + 1e-9
        return self.u @ x / information, variance / information**2

    def deviates(self, x: np.ndarray) -> np.ndarray:
        slopes, variances = self.slopes(x)
        return np.asarray(slopes / np.sqrt(variances))

    def p_value(self, codes: np.ndarray) -> float:
        """Of Cochran's test that all parts have one effect."""
        own = self.u if self.clusters is None else totals(self.u, self.clusters)[self.clusters]
        u, w, variance = (np.bincount(codes, values) for values in (self.u, self.w, self.u * own))
        variance = np.maximum(variance, 1e-9)
        common = (u * w / variance).sum() / (w**2 / variance).sum()
        return float(chdtrc(len(u) - 1, ((u - common * w) ** 2 / variance).sum()))


def effects_by_stratum(trial: Trial, options: TrialOptions) -> list[Doubt]:
    """A doubt if strata or trials that are not screened explain a variable's interaction."""
    design = trial.plan.design
    if trial.endpoint.effect or not trial.covariates:
        return []
    strata = (Parts.of(trial.table, name, trial.rows, design.id) for name in design.strata)
    candidates = [parts for parts in strata if parts and parts.name not in trial.covariates]
    candidates += unused_parts(trial, named_trials=True)
    if not candidates:
        return []
    alike = np.zeros(trial.size, np.int64)
    blocks = {name: design_matrix({name: c}, alike) for name, c in trial.covariates.items()}
    owners = np.array([name for name, block in blocks.items() for _ in block.T], object)
    x, scores = np.hstack(list(blocks.values())).astype(np.float64), None
    for parts in candidates:
        sizes = parts.sizes[:, None]
        means = totals(x, parts.codes) / sizes
        by_chance = (len(means) - 1) / trial.size
        linked = parts.sizes @ means**2 / trial.size > _LEAST_BETWEEN + by_chance
        if not linked.any() or (not parts.named_trials and _are_ranges(parts, x[:, linked])):
            continue
        if not (scores := scores or _scores(trial, x)):
            return []
        if names := list(dict.fromkeys(owners[_confounded(parts, x, linked, scores)])):
            return [_doubt(trial, options, parts, names)]
    return []


def _are_ranges(parts: Parts, x: np.ndarray) -> bool:
    """Whether a variable tells two parts apart, as age does the strata that were made from it."""
    large = np.flatnonzero(parts.sizes >= _LEAST_PATIENTS)
    if len(large) < 2:
        return False
    samples = (x[parts.codes == part] for part in large)
    ranges = [np.quantile(sample, [0.05, 0.95], axis=0) for sample in samples]
    ends = np.array(ranges)
    return bool((ends[:, 0].max(axis=0) > ends[:, 1].min(axis=0)).any())


def _scores(trial: Trial, x: np.ndarray) -> _Scores | None:
    """On the scale of the analysis, without what the variables say of the prognosis."""
    arms = trial.arms
    try:
        outcome = trial.outcome.summarised(trial.treated, trial.endpoint)[0]
        fitted = trial.measure.fit(outcome, arms, x[:, :0], Run((), 2, 0)).scores
    except InputError:
        return None
    u = fitted.u
    if x.shape[1] <= min(_MOST_TERMS, trial.size / 10):
        contrast = arms.contrast[:, None]
        noise = x * contrast
        u = u - noise @ np.linalg.lstsq(noise.T @ noise, noise.T @ u)[0]
    return _Scores(u - fitted.w * u.sum() / fitted.w.sum(), fitted.w, arms.clusters)


def _confounded(parts: Parts, x: np.ndarray, linked: np.ndarray, scores: _Scores) -> np.ndarray:
    """Which terms have an interaction that comes from the differences between the parts."""
    w = scores.w
    x = x - w @ x / w.sum()
    information = np.maximum(np.bincount(parts.codes, w), 1e-9)
    between = (totals(w[:, None] * x, parts.codes) / information[:, None])[parts.codes]
    within = np.where(np.abs(x - between) < 1e-6, 0, x - between)
    overall, inside = scores.deviates(x), scores.deviates(within)
    sign = np.sign(overall)
    shown = np.abs(inside) > _CLEAR
    found = linked & (np.abs(overall) > _CLEAR) & (sign * inside < _CLEAR)
    found &= sign * (overall - inside) > 1

    # Parts differ in their effects as far as they differ in a true modifier. That is taken out.
    true = within[:, shown]
    slopes = np.linalg.lstsq(true.T @ (w[:, None] * true), true.T @ scores.u)[0]
    left = _Scores(scores.u - w * (x[:, shown] @ slopes), w, scores.clusters)
    unnamed_trials = parts.stacked and len(parts.sizes) <= _MOST_TRIALS and not parts.named_sites
    if parts.named_trials or unnamed_trials:
        return np.asarray(found & (left.p_value(parts.codes) < _LEVEL_OF_TRIALS))
    # In one trial, a variable is believed unless its two slopes contradict each other.
    (outer, outer_variance), (inner, inner_variance) = left.slopes(between), left.slopes(within)
    excess = sign * (outer - inner) / np.sqrt(outer_variance + inner_variance)
    return np.asarray(found & (excess > -ndtri(_LEVEL_OF_SLOPES / linked.sum())))


def _doubt(trial: Trial, options: TrialOptions, parts: Parts, names: list[str]) -> Doubt:
    name, what = parts.name, "trials" if parts.named_trials else "strata"
    message = (
        f"The treatment effect differs between the {what} in '{name}', whose patients also differ "
        f"in {listing(names, 4)}. Subgroups would show that difference as their own, although "
        f"within the {what} there is no clear sign of it. Add '{name}' to `covariates`, so that "
        f"the {what} are compared too."
    )
    changes: dict[str, object] = {}
    if given := list(getattr(options, "covariates", ())):
        changes = {
            "covariates": [*given, name],
            "strata": [*dict.fromkeys([*options.strata, name])],
        }
        if is_measurement(trial.table.column(name)):
            changes["categorical"] = [*options.categorical, name]
    return doubt("effects", [name], message, Remedy(f"Screen '{name}' too", changes))
