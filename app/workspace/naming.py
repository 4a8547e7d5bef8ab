"""Display names belong to an analysis, and can change without making another one."""

from collections.abc import Mapping
from typing import Final

OPTION: Final = "display_names"


def unnamed(options: Mapping[str, object]) -> dict[str, object]:
    """The options that tell one run from another."""
    return {name: value for name, value in options.items() if name != OPTION}
