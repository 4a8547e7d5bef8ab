"""A forest plot in two steps: fitting its models, which is a job, and arranging its rows.

Names, the order and whether shrunken estimates are shown belong to the second step alone.
"""

from dataclasses import dataclass, replace

from engine import ForestResult
from engine.analyses.screen.shrinkage import KEYS as SHRUNKEN
from engine.options.flat import FlatOptions


@dataclass(frozen=True)
class Arrangement:
    """The options of `engine.forest` that change no estimate."""

    planned: list[str]
    rename: dict[str, str]
    shrunken: bool

    def apply(self, fitted: ForestResult) -> ForestResult:
        """What `engine.forest` gives with these options, from a fit without names."""
        places = {item: place for place, item in enumerate([None, *self.planned])}
        names = {_unspaced(key): name for key, name in self.rename.items()}

        def place(item: str | None) -> int:
            return places.get(item, len(places))  # a region that is not planned comes last

        rows = fitted.rows.iloc[fitted.rows["item"].map(place).argsort(kind="stable")]
        rows = rows.reset_index(drop=True)
        old = rows["label"].tolist()
        new = [
            names.get(_unspaced(key), label)
            for key, label in zip(rows["expression"], old, strict=True)
        ]
        new[0] = old[0]  # the whole trial keeps its name
        labels = dict(zip(zip(rows["item"], old, strict=True), new, strict=True))

        interactions = [
            test
            | {"left_out": [labels.get((test["item"], left), left) for left in test["left_out"]]}
            for test in sorted(fitted.interactions, key=lambda test: place(test["item"]))
        ]
        if regions := fitted.regions:
            variable = regions["variable"]
            named = [row | {"label": labels[variable, row["label"]]} for row in regions["rows"]]
            regions = regions | {"rows": named}
        if not self.shrunken:
            rows[list(SHRUNKEN)] = float("nan")
        own: FlatOptions = {
            "planned": self.planned,
            "rename": self.rename or None,
            "shrunken": self.shrunken,
        }
        return replace(
            fitted,
            options=fitted.options | own,
            rows=rows.assign(label=new),
            interactions=interactions,
            regions=regions,
            warnings=[_relabelled(warning, old, new) for warning in fitted.warnings],
            shrunken_reason=fitted.shrunken_reason if self.shrunken else None,
        )


def _unspaced(expression: str) -> str:
    return "".join(expression.split())


def _relabelled(warning: str, old: list[str], new: list[str]) -> str:
    """A warning about one row begins with its label, which may itself hold a comma."""
    for before, after in sorted(zip(old, new, strict=True), key=lambda pair: -len(pair[0])):
        if warning.startswith(start := f"In {before}, "):
            return f"In {after}, {warning.removeprefix(start)}"
    return warning
