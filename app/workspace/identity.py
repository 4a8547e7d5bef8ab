"""When two requests ask for the same analysis, whichever version of subfunnel took them."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress

from engine import InputError
from engine.analyses import older_formats
from engine.options import ANALYSES
from engine.table.expressions import parse, written


def identity(function: str, options: Mapping[str, object], *more: str) -> str:
    """A hash of the options of one of the engine's functions, and of any `more` texts.

    It ignores the code, display names, and options that have their default, as those that a later
    version adds do. Compare it with the identity of a stored request's options, computed anew:
    a stored hash may depend on the code that made it.
    """
    kind, chosen = ANALYSES[function], options
    with suppress(InputError):  # stored options that are refused today equal no new request
        chosen = parsed = kind.parse(options).to_dict()
        parsed["where"] = parsed["where"] and written(parse(parsed["where"]))
        chosen = older_formats.without_default_scale(parsed)
    defaults = {name: _json(option.default) for name, option in kind.table().items()}
    own = {n: v for n, v in unnamed(chosen).items() if _json(v) != defaults.get(n)}
    return hashlib.sha256(_json([function, own, *more]).encode()).hexdigest()


def unnamed(options: Mapping[str, object]) -> dict[str, object]:
    """The options that tell one run from another. Display names can change without making one."""
    return {name: value for name, value in options.items() if name != "display_names"}


def task_name(kind: str, identity: str) -> str:
    return f"{kind}-{identity[:16]}"


def is_same_screen(stored: Mapping[str, object], asked: Mapping[str, object]) -> bool:
    """Whether a stored request is the screen that is `asked` for now."""
    stored = older_formats.with_assumed(stored, asked)
    return identity("screen", stored) == identity("screen", asked)


def _json(value: object) -> str:
    return json.dumps(value, sort_keys=True, default=str)
