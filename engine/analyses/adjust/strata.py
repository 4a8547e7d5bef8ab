"""How covariate adjustment allows for the strata of the randomisation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import logit

from engine.randomisation import Randomisation
from engine.trial.terms import Terms, build_terms
from engine.trial.trial import Trial

_LEAST_RESAMPLED_STRATA = 30


def terms_with_strata(trial: Trial, names: Sequence[str]) -> Terms:
    """The named variables, and a term for each stratum. Fine strata get two terms in all.

    Their allocation removes any confounding by strata, and the level of their outcome the noise.
    """
    arms = trial.arms
    if not arms.has_fine_strata:
        strata = pd.Series(arms.strata + 1, dtype="str")
        return build_terms({**trial.columns(names), "(stratum)": strata}, trial)
    y, h = trial.response(), arms.contrast
    scores = h * (y - y.mean())
    shares = np.bincount(arms.strata, arms.treated) / np.bincount(arms.strata)
    level = arms.stratum_effects(scores - scores.mean()) / h / (y.std() or 1.0)
    own = {"(stratum's allocation)": logit(shares)[arms.strata], "(stratum's outcome)": level}
    columns = {name: pd.Series(values.round(9)) for name, values in own.items()}
    return build_terms({**trial.columns(names), **columns}, trial)


def resampled_units(arms: Randomisation) -> Randomisation:
    """Arms whose bootstrap samples take whole strata, if those are many, and so keep pairs."""
    is_many = arms.strata.max() >= _LEAST_RESAMPLED_STRATA
    return replace(arms, clusters=arms.strata) if is_many else arms
