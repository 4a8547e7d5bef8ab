"""The parts of a result that a measure fills in. They are plain dicts with these keys."""

from typing import TypedDict


class LearnerFit(TypedDict):
    """How well one learner predicts the outcome, and its weight in the stack."""

    r_squared: float | None
    weight: float


class StackFit(TypedDict):
    """How well the stack of learners predicts the outcome in one arm."""

    r_squared: float | None
    learners: dict[str, LearnerFit]


class OutcomeModels(TypedDict, total=False):
    """A screen's `outcome_models`: either a stack for each arm, or one `model` for both."""

    variance_reduction: float | None
    control: StackFit
    treated: StackFit
    repeats: int
    model: str
    ridge: float | None


class GroupEstimate(TypedDict):
    """A group's effect by the model of a study report, with its 95% limits."""

    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None
    interval: str | None
    """The name of the limits' method."""
    reason: str | None
    """Why there is no estimate."""


class ConventionalEstimate(GroupEstimate):
    """The same, with the name of its `model`."""

    model: str
