"""How a result appears in a notebook. The words belong to `subfunnel`, which supplies them."""

from collections.abc import Callable
from typing import Any, ClassVar


class ShownInNotebook:
    """A result that a notebook shows as HTML once `subfunnel` is imported, and else as text."""

    as_html: ClassVar[Callable[[Any], str] | None] = None

    def _repr_html_(self) -> str | None:
        return ShownInNotebook.as_html(self) if ShownInNotebook.as_html else None
