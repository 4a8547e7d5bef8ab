"""What a report lists about a review, beside the results."""

from dataclasses import dataclass

from engine.options.flat import FlatOptions
from subfunnel.wording.credibility import Decision

__all__ = ["Decision", "Look", "Note"]


@dataclass(frozen=True)
class Note:
    """What someone wrote about a subgroup or, without an `expression`, about the whole analysis."""

    expression: str | None
    label: str | None
    author: str
    created: str
    text: str


@dataclass(frozen=True)
class Look:
    """A screen or a formal test that was run on a trial."""

    analysis: str
    kind: str
    options: FlatOptions
    created: str
