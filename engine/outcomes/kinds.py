"""Every kind of outcome, and which kind and measure a user's options mean."""

from engine.errors import InputError, listing
from engine.options import TrialOptions
from engine.outcomes.binary import Binary
from engine.outcomes.continuous import Continuous
from engine.outcomes.protocol import Measure, Outcome
from engine.outcomes.time_to_event import TimeToEvent

# Without `kind`, the last that the options ask for is chosen.
_ALL: tuple[type[Outcome], ...] = (Continuous, Binary, TimeToEvent)

KINDS = {kind.kind: kind for kind in _ALL}
MEASURES = {name: {one.name: one for one in kind.measures} for name, kind in KINDS.items()}
MODELS = {model.name: model for kind in _ALL for model in kind.models}


def choose_kind(options: TrialOptions) -> type[Outcome]:
    """The kind that `kind` names or that the other options imply. None may contradict it."""
    if options.kind is not None and options.kind not in KINDS:
        raise InputError(f"The option `kind` is '{options.kind}'. Choose from {listing(KINDS)}.")
    implied = [one for one in _ALL if not one.needs or getattr(options, one.needs[-1])]
    kind = KINDS[options.kind] if options.kind else implied[-1]
    for other in _ALL:
        for name in (*other.needs, *other.takes):
            if getattr(options, name) and name not in (*kind.needs, *kind.takes):
                remedy = "Change `kind`" if options.kind else f"Set `{other.needs[-1]}`"
                raise InputError(f"`{name}` needs {_article(other)}. {remedy}, or remove it.")
    return kind


def choose_measure(kind: type[Outcome], measure: str | None, scale: str | None) -> Measure:
    """The measure of that name, or else the kind's first on that scale."""
    own = MEASURES[kind.kind]
    if measure is not None and measure not in own:
        raise InputError(
            f"The `measure` '{measure}' is not one of {_article(kind)}. Choose from {listing(own)}."
        )
    # A result's options hold the default scale even if nobody chose it, so a measure overrides it.
    if measure is not None and scale in (None, kind.measures[0].scale, own[measure].scale):
        return own[measure]
    if measure is not None:
        raise InputError(f"The `measure` '{measure}' is no {scale}. Remove it, or remove `scale`.")
    for one in kind.measures:
        if scale in (None, one.scale):
            return one
    raise InputError(
        f"There is no {scale} for {_article(kind)}. Name the `event` if it has one, or set `scale` "
        f"to '{kind.measures[0].scale}'."
    )


def _article(kind: type[Outcome]) -> str:
    name = kind.kind.replace("_", "-")
    return f"{'an' if name[0] in 'aeiou' else 'a'} {name} outcome"
