"""The options' help texts, for flags, pages and docstrings."""

from collections.abc import Mapping

from engine.options.analyses import ANALYSES
from engine.options.base import Option, Options
from engine.options.parsers import parse_function
from engine.options.reading import ReadOptions

_FIRST = ("arm", "treated", "control", "where", "outcome", "covariates")


def _text(uses: Mapping[str, Option]) -> str:
    """An option's meaning, and its default in each analysis if those differ."""
    defaults = {
        analysis: option.default_text for analysis, option in uses.items() if option.default_text
    }
    if len({option.default_text for option in uses.values()}) > 1:
        default = "; ".join(f"for {analysis} {text}" for analysis, text in defaults.items())
    else:
        default = next(iter(defaults.values()), "")
    return next(iter(uses.values())).meaning + (f" Default: {default}." if default else "")


def help_of(options: type[Options], *, python: bool = False) -> dict[str, str]:
    """Each option's help. One that takes a function is listed only for `python`."""
    table = options.table()
    names = [name for name, option in table.items() if python or option.parse is not parse_function]
    names.sort(key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))
    return {name: _text({"": table[name]}) for name in names}


def _of_all_analyses() -> dict[str, str]:
    uses: dict[str, dict[str, Option]] = {}
    for analysis, options in ANALYSES.items():
        table = options.table()
        for name in help_of(options):
            uses.setdefault(name, {})[analysis] = table[name]
    return {name: _text(option) for name, option in uses.items()}


READING = help_of(ReadOptions)
OPTIONS = _of_all_analyses()
"""Every analysis's options that a flag, a spec file or a page can give."""
