"""How a function gets a full, typed signature and still takes its options as a spec file does.

Typed keywords let editors complete them, and type checkers catch a wrong one. A call, though, must
accept another analysis's options, answer a wrong one with `InputError`, and tell a default from a
choice. So the declaration only describes, and the call goes straight on.
"""

import functools
import inspect
import textwrap
from collections.abc import Callable
from typing import Any, cast, get_args

from engine.options import Options
from engine.options.help import help_of

_NOT_OPTIONS = {
    "table": "The trial: what `read_table` gives, or any DataFrame.",
    "first": "The trial that is screened: what `read_table` gives, or any DataFrame.",
    "second": "The trial in which the findings are tested.",
    "screened": "A screen of the same trial and options, or its `Explorer`. It spares a new one.",
    "paths": "The files. Several are joined by patient.",
    "cache": "Anything with `get(key)` and `set(key, bytes)`. It keeps the slow steps for a rerun.",
    "progress": "Called with the fraction done and a few words. It may raise to stop the run.",
}
_RAISES = """Raises
------
InputError
    If the data or the options cannot be used. The message names the cause and a remedy.
"""


def runs[Function: Callable[..., Any]](
    work: Callable[..., Any], options: type[Options]
) -> Callable[[Function], Function]:
    """Make a declaration call `work` with just the arguments that were given.

    Its signature spells out the shared keywords, and its docstring gains each keyword's help.
    """

    def declare(declaration: Function) -> Function:
        @functools.wraps(declaration)
        def call(*arguments: Any, **keywords: Any) -> Any:
            options.require_known(
                {key: value for key, value in keywords.items() if key not in own_parameters}
            )
            return work(*arguments, **keywords)

        signature = _spelled_out(inspect.signature(declaration), options)
        names = signature.parameters
        annotations = {name: parameter.annotation for name, parameter in names.items()}
        call.__annotations__ = annotations | {"return": signature.return_annotation}
        call.__signature__ = signature  # type: ignore[attr-defined]
        own_parameters = (names.keys() & _NOT_OPTIONS.keys()) - {"paths"}
        helps = _NOT_OPTIONS | help_of(options, python=True)
        entries = "".join(
            f"{name}\n{textwrap.indent(textwrap.fill(helps[name], 84), '    ')}\n" for name in names
        )
        summary = inspect.cleandoc(declaration.__doc__ or "")
        call.__doc__ = f"{summary}\n\nParameters\n----------\n{entries}\n{_RAISES}"
        return cast(Function, call)

    return declare


def _spelled_out(signature: inspect.Signature, options: type[Options]) -> inspect.Signature:
    """The signature with each keyword of its `**options`, and that keyword's default."""
    *parameters, last = signature.parameters.values()
    if last.kind is not last.VAR_KEYWORD:
        return signature
    defaults = {name: option.default for name, option in options.table().items()}
    for name, annotation in get_args(last.annotation)[0].__annotations__.items():
        default = defaults.get(name) if isinstance(defaults.get(name), str | int) else None
        keyword = inspect.Parameter(name, last.KEYWORD_ONLY, default=default, annotation=annotation)
        parameters.append(keyword)
    return signature.replace(parameters=parameters)
