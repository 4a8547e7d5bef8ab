"""Which baseline variables say most about the outcome."""

from engine.numerics.regression import basis
from engine.trial.terms import build_terms
from engine.trial.trial import Trial


def most_prognostic(trial: Trial, count: int) -> list[str]:
    """By the variance that each explains alone within the arms, beyond that due to its terms."""
    y = trial.response().copy()
    for arm in (trial.treated, ~trial.treated):
        y[arm] -= y[arm].mean()

    def explained(name: str) -> float:
        x = basis(build_terms(trial.columns([name]), trial).values)
        return float(((y @ x) ** 2).sum() / trial.size - x.shape[1] * y.var())

    return sorted(trial.covariates, key=explained, reverse=True)[:count]
