"""The view of a result, as the query of its address keeps it. assets/view.js writes it there."""

from collections.abc import Collection
from urllib.parse import parse_qsl

from engine.table.values import parse_number

# Each control that is kept, and the property that holds its value.
CONTROLS = {
    "selected": "data",
    **dict.fromkeys(("presenting", "shrunken"), "checked"),
    **dict.fromkeys(("gamma", "contours", "overlay", "measure"), "value"),
    **dict.fromkeys(("size-axis", "effect-axis"), "value"),
    **dict.fromkeys(("highlight", "most-depth", "least-size", "search", "aspect"), "value"),
    **dict.fromkeys(("tabs", "check"), "value"),
}


class View:
    """A value that does not fit is replaced by the default: anyone can edit an address."""

    def __init__(self, query: str | None) -> None:
        self._values = dict(parse_qsl((query or "").removeprefix("?")))

    def text(self, name: str, default: str = "") -> str:
        return self._values.get(name, default)

    def choice(self, name: str, choices: Collection[str], default: str | None = None) -> str | None:
        return self.text(name) if self.text(name) in choices else default

    def number(self, name: str, low: float, high: float, default: float) -> float:
        number = parse_number(self.text(name))
        return number if number is not None and low <= number <= high else default

    def selected(self, subgroups: int) -> int | str:
        """A rank, or the expression of a subgroup that was built."""
        text = self.text("selected", "0")
        return (
            text
            if parse_number(text) is None
            else int(self.number("selected", 0, subgroups - 1, 0))
        )
