"""When two requests ask for the same analysis, whichever version of subfunnel took them."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from app.workspace import naming
from engine import InputError
from engine.options import ANALYSES
from engine.outcomes import measure_of
from engine.table.expressions import parse, written


def identity(function: str, options: Mapping[str, Any], *more: str) -> str:
    """A hash of the options of one of the engine's functions, and of any `more` texts.

    It ignores the code, display names, and options that have their default, as those that a later
    version adds do. Compare it with the identity of a stored request's options, computed anew:
    the hashes that versions up to 0.2.0 stored depend on their code.
    """
    kind, chosen = ANALYSES[function], dict(options)
    with suppress(InputError):  # stored options that are refused today equal no new request
        chosen = kind.parse(options).to_dict()
        chosen["where"] = chosen["where"] and written(parse(chosen["where"]))
        # Version 0.1.1 wrote out this default, which now depends on the outcome.
        if chosen.get("scale") and not measure_of(chosen).is_ratio:
            unset = {**chosen, "scale": None}
            chosen = unset if measure_of(unset) is measure_of(chosen) else chosen
    defaults = {name: _json(option.default) for name, option in kind.table().items()}
    own = {n: v for n, v in naming.unnamed(chosen).items() if _json(v) != defaults.get(n)}
    return hashlib.sha256(_json([function, own, *more]).encode()).hexdigest()


def task_name(kind: str, identity: str) -> str:
    return f"{kind}-{identity[:16]}"


def is_same_screen(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> bool:
    """Version 0.1.1 did not record whether the direction of benefit was chosen or assumed."""
    stored = {"assumed": asked["assumed"], **stored}
    return identity("screen", stored) == identity("screen", asked)


def _json(value: object) -> str:
    return json.dumps(value, sort_keys=True, default=str)
