"""Warnings for situations in which a reference distribution cannot be trusted."""

import numpy as np
from scipy.special import ndtr

from engine.analyses.blocks import UnequalVariance
from engine.analyses.screen.references import EQUAL_VARIANCE, Evidence
from engine.analyses.screen.statistic import pooled_statistic
from engine.outcomes import Fit
from engine.outcomes.blocks import ConventionalEstimate
from engine.subgroups.family import Family
from engine.subgroups.membership import Membership

_CLEAR_RATIO = 1.5
_CLEAR_P = 0.01
_LEAST_PATIENTS = 30
_LEAST_INFORMATION = 1.0
# Two overall effects differ clearly beyond this many standard errors of their gap. In that error,
# these shares of the conventional one stand for what their variances do not show.
_CLEAR_GAP, _MEAN_GAP, _MODEL_GAP = 2.8, 0.25, 0.6


def unequal_variance(evidence: Evidence, family: Family) -> UnequalVariance | None:
    """The one-variable subgroup in which φ most clearly varies more, or less, than outside it.

    Clearly means by a factor of 1.5, with a Bonferroni p-value below 0.01 for the squares of φ.
    """
    phi, size = evidence.fit.phi, evidence.membership.sizes
    if phi is None:
        return None
    squares = (phi - phi.mean()) ** 2
    simple = np.array([len(definitions[0].terms) == 1 for definitions in family.definitions])
    tested = np.flatnonzero(simple & (np.minimum(size, len(phi) - size) >= _LEAST_PATIENTS))
    if len(tested) == 0 or squares.std() <= 1e-9 * squares.mean():
        return None
    spread = pooled_statistic(squares, Membership(evidence.membership.bits[tested], len(phi)))
    tiny = 1e-9 * squares.mean()
    ratio = np.maximum(spread.estimate, tiny) / np.maximum(spread.complement, tiny)
    clear = np.abs(np.log(ratio)) > np.log(_CLEAR_RATIO)
    clear &= 2 * len(tested) * ndtr(-np.abs(spread.t)) < _CLEAR_P
    if not clear.any():
        return None
    worst = int(np.where(clear, np.abs(spread.t) + 1e-6 * np.sign(spread.t), 0).argmax())
    return {"subgroup": family.definitions[tested[worst]][0].label, "ratio": float(ratio[worst])}


def ratio_warnings(evidence: Evidence) -> list[str]:
    """A one-step estimate from next to no information is wild, and widens the band for all."""
    scores = evidence.fit.scores
    information = evidence.membership.sums(scores.w[None])[0] / scores.sigma**2
    if not evidence.trial.measure.is_ratio or not (
        thin := int((information < _LEAST_INFORMATION).sum())
    ):
        return []
    return [
        f"In {thin:,} subgroup(s) fewer than about four events are expected. Their ratios are "
        "rough and widen the band for all: raise `min_per_arm`."
    ]


def overall_warnings(fit: Fit, conventional: ConventionalEstimate) -> list[str]:
    """A warning if the two overall effects lie further apart than adjustment explains.

    Adjusting removes chance imbalance, whose variance is about the difference between the two
    estimates' variances. A model's odds or hazard ratio also moves away from 1.
    """
    usual, usual_se, own = conventional["estimate"], conventional["se"], fit.scores.overall
    if usual is None or usual_se is None or not np.isfinite([usual, usual_se]).all():
        return []
    is_modelled = "model" in fit.models
    if is_modelled and 0 < usual * own > usual**2:
        return []
    unexplained = _MODEL_GAP if is_modelled else _MEAN_GAP
    gap_se = np.sqrt(abs(usual_se**2 - fit.se**2) + (unexplained * usual_se) ** 2)
    if abs(own - usual) <= _CLEAR_GAP * gap_se:
        return []
    return [
        "The conventional and the adjusted overall effect are further apart than adjustment for "
        "baseline variables explains. Possible causes are a variable that was recorded after "
        "randomisation, much dropout, or a few extreme outcomes. Find the cause before reading the "
        "subgroups, which are compared with the adjusted effect."
    ]


def reference_warnings(
    reference: str, evidence: Evidence, unequal: UnequalVariance | None
) -> list[str]:
    """What to tell a user who chose `reference` for this trial."""
    warnings = []
    if reference in EQUAL_VARIANCE and unequal:
        warnings.append(
            f"The variance of the pseudo-outcomes differs between subgroups: in "
            f"'{unequal['subgroup']}' it is {unequal['ratio']:.2f} times that of the other "
            f"patients. The reference '{reference}' assumes one variance and then raises false "
            "alarms. Use 'rerandomization' or 'studentized'."
        )
    residual = evidence.fit.scores.u / evidence.trial.arms.contrast
    if reference == "studentized" and (ratio := evidence.trial.arms.noisier_arm(residual)):
        warnings.append(
            f"The arms are of unequal size, and the outcome varies {ratio:.1f} times as much in "
            "one as in the other. The reference 'studentized' then raises too many false alarms "
            "in small subgroups. Use 'rerandomization'."
        )
    if reference == "bonferroni_means" and np.ptp(evidence.trial.arms.probability) > 0.1:
        warnings.append(
            "The share of treated patients differs between strata, and 'bonferroni_means' ignores "
            "strata, so its estimates can be confounded. Use 'rerandomization'."
        )
    return warnings
