"""Every kind of outcome, and which kind and measure a user's options mean."""

from collections.abc import Mapping

from engine.core.errors import InputError, listing
from engine.outcomes.binary import Binary
from engine.outcomes.competing import Competing
from engine.outcomes.continuous import Continuous
from engine.outcomes.count import Count
from engine.outcomes.ordinal import Ordinal
from engine.outcomes.own_effect import OwnEffect
from engine.outcomes.protocol import Measure, Outcome
from engine.outcomes.time_to_event import TimeToEvent
from engine.outcomes.visits import Visits

# Without `kind`, the last that the options ask for is chosen.
VARIANTS: tuple[type[Outcome], ...] = (
    Continuous,
    Visits,
    Binary,
    TimeToEvent,
    Competing,
    Count,
    Ordinal,
    OwnEffect,
)

KINDS = {
    kind.kind: next(variant for variant in VARIANTS if variant.kind == kind.kind)
    for kind in VARIANTS
}
MEASURES = {
    name: {measure.name: measure for measure in kind.measures} for name, kind in KINDS.items()
}
MODELS = {model.name: model for kind in VARIANTS[::-1] for model in kind.models}


def kind_of(options: Mapping[str, object]) -> type[Outcome]:
    """The kind that the option `kind` names, or that the other options imply."""
    named = options.get("kind")
    if named and named not in KINDS:
        raise InputError(f"The option `kind` is '{named}'. Choose from {listing(KINDS)}.")
    fitting = [variant for variant in VARIANTS if named in (None, "", variant.kind)]
    implied = [variant for variant in fitting if any(map(options.get, variant.chosen_by))]
    return implied[-1] if implied else fitting[0]


def kind_for_model(options: Mapping[str, object], model: str) -> str | None:
    """The kind that a plain column is read as, if only a model says what it is."""
    if kind_of(options) is not VARIANTS[0]:
        return None
    plain = (variant for variant in VARIANTS if "event" not in (*variant.needs, *variant.chosen_by))
    return next(
        (variant.kind for variant in plain if model in [m.name for m in variant.models]), None
    )


def require_own_options(options: Mapping[str, object]) -> None:
    """Refuse an option that belongs to another kind of outcome."""
    kind = kind_of(options)
    for other in VARIANTS:
        for name in other.option_names():
            if options.get(name) and name not in kind.option_names():
                is_implied = not options.get("kind") and not any(map(options.get, other.chosen_by))
                remedy = f"Set `{other.chosen_by[0]}`" if is_implied else "Change the outcome"
                raise InputError(f"`{name}` needs {_article(other)}. {remedy}, or remove it.")


def measure_of(options: Mapping[str, object]) -> Measure:
    """The measure that the option `measure` names, or else the kind's first on the `scale`."""
    kind, name, scale = kind_of(options), str(options.get("measure") or ""), options.get("scale")
    own = {measure.name: measure for measure in kind.measures}
    if name and name not in own:
        raise InputError(
            f"The `measure` '{name}' is not one of {_article(kind)}. Choose from {listing(own)}."
        )
    # A result's options hold the default scale even if nobody chose it, so a measure overrides it.
    if name and scale in (None, kind.measures[0].scale, own[name].scale):
        return own[name]
    if name:
        raise InputError(f"The `measure` '{name}' is no {scale}. Remove it, or remove `scale`.")
    for measure in kind.measures:
        if scale in (None, measure.scale):
            return measure
    raise InputError(
        f"There is no {scale} for {_article(kind)}. Choose another outcome, or set `scale` to "
        f"'{kind.measures[0].scale}'."
    )


def _article(kind: type[Outcome]) -> str:
    name = kind.kind.replace("_", "-")
    return f"{'an' if name[0] in 'aeiou' else 'a'} {name} outcome"
