"""What a team chooses for its forest plot, and the changes that it makes to that."""

from dataclasses import dataclass, field, replace
from typing import TypedDict

from app.jobs.arrangement import Arrangement
from engine import InputError, ScreenResult
from engine.options.flat import FlatOptions
from engine.options.parsers import parse_cuts
from engine.table.expressions import EVERYONE

_LINES_ON_A_SLIDE = 30
_MOST_LEVELS = 6


class PlanChange(TypedDict, total=False):
    """One edit on the page. `ForestPlan.changed` shows which keys go together."""

    add: str
    name: str
    typed: bool
    remove: str
    move: str
    before: str | None
    rename: str
    of: str
    cut: str
    text: str
    shrunken: bool
    region: str | None
    pool: str
    values: list[str]
    unpool: str
    adopt: bool


@dataclass(frozen=True)
class ForestPlan:
    """Options of `engine.forest`. `cuts` has only those that replace the screen's.

    `names` has, for a planned item, the team's names for it and for its levels' expressions.
    """

    planned: list[str]
    names: dict[str, dict[str, str]] = field(default_factory=dict)
    cuts: dict[str, list[float]] = field(default_factory=dict)
    shrunken: bool = True
    region: str | None = None
    regions: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def proposed(cls, screen: ScreenResult) -> ForestPlan:
        """The screen's variables with few levels, strata first, as far as a slide has room.

        Their results play no part in it.
        """
        planned, lines = [], 0
        strata = screen.options["strata"]
        for variable in sorted(screen.variables, key=lambda entry: entry["name"] not in strata):
            levels = len(variable["levels"])
            if 1 < levels <= _MOST_LEVELS and lines + levels < _LINES_ON_A_SLIDE:
                planned.append(variable["name"])
                lines += levels + 1
        return cls(planned)

    def fit_options(self, screen: ScreenResult) -> FlatOptions:
        """The options with which its models are fitted, whatever its `arrangement` is."""
        cuts = {name: points for name, points in self.cuts.items() if name in self.planned}
        return {
            **screen.options,
            "planned": sorted(self.planned) or [EVERYONE],
            "region": self.region,
            "regions": self.regions or None,
            "cuts": (screen.options["cuts"] or {}) | cuts or None,
        }

    def arrangement(self) -> Arrangement:
        named = [self.names.get(item, {}) for item in self.planned]
        rename = {key: text for names in named for key, text in names.items()}
        return Arrangement(self.planned or [EVERYONE], rename, self.shrunken)

    def changed(self, change: PlanChange) -> ForestPlan:
        """The plan after one change, which names what it is about and never a position.

        So it fits a plan that a colleague has changed meanwhile, and can safely be sent twice.
        """
        match change:
            case {"add": str(item)} if item not in self.planned:
                named = {item: {item: change["name"]}} if change.get("name") else {}
                return replace(self, planned=[*self.planned, item], names=named | self.names)
            case {"remove": str(item)}:
                return replace(self, planned=[other for other in self.planned if other != item])
            case {"move": str(item), "before": before} if item in self.planned and item != before:
                rest = [other for other in self.planned if other != item]
                rest.insert(rest.index(before) if before in rest else len(rest), item)
                return replace(self, planned=rest)
            case {"rename": str(key), "of": str(item), "text": str(text)}:
                names = _with(self.names.get(item, {}), key, text.strip())
                return replace(self, names=_with(self.names, item, names))
            case {"cut": str(name), "text": str(text)}:
                return self._cut(name, text.replace(",", " ").split())
            case {"shrunken": bool(shrunken)}:
                return replace(self, shrunken=shrunken)
            case {"region": region} if region != self.region:
                return replace(self._unnamed(region, self.region), region=region, regions={})
            case {"pool": str(name), "values": list(values)}:
                return self._unnamed(self.region)._pooled(name.strip(), values)
            case {"unpool": str(name)}:
                return replace(self, regions=_with(self.regions, name, []))
        return self

    def _cut(self, name: str, points: list[str]) -> ForestPlan:
        cuts = list(parse_cuts("cuts", {name: points})[name]) if points else []
        if cuts == self.cuts.get(name, []):
            return self
        return replace(self._unnamed(name), cuts=_with(self.cuts, name, cuts))

    def _unnamed(self, *variables: str | None) -> ForestPlan:
        """Without the names of these variables' levels, which are about to be others."""
        names = {
            item: {key: text for key, text in own.items() if key == item or item not in variables}
            for item, own in self.names.items()
        }
        return replace(self, names=names)

    def _pooled(self, name: str, values: list[str]) -> ForestPlan:
        """`values` join the region `name`, and leave any other."""
        if not name or not values:
            raise InputError("To pool, choose the values and give their region a name.")
        regions = {
            other: [value for value in own if value not in values]
            for other, own in self.regions.items()
        }
        regions[name] = [*regions.get(name, []), *values]
        return replace(self, regions={other: own for other, own in regions.items() if own})


def _with[Value](entries: dict[str, Value], key: str, value: Value) -> dict[str, Value]:
    """The entries with this one, or without it if `value` is empty."""
    return {name: entry for name, entry in (entries | {key: value}).items() if entry}
