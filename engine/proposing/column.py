"""One column as the proposal sees it: its words, and its values with one row per patient."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.proposing import vocabulary as say
from engine.table.table import Table
from engine.table.values import MISSING_WORDS, as_text, equals, is_date, is_numeric
from engine.trial.baseline import LATER_VISIT, after_baseline, said_before, words
from engine.trial.nominal import names_an_origin

_LEGEND = re.compile(r"(\w+)\s*=\s*([^,;=()]+?)(?=\s*(?:[,;()]|\w+\s*=|$))")


@dataclass(eq=False)
class Column:
    """A column with one value for each patient.

    In a long file, `varies` says that a patient's rows differ in it, and `changes` that they do so
    even among the rows that the filter keeps. `late` says that the baseline rows lack it.
    """

    table: Table
    name: str
    values: pd.Series
    varies: bool = False
    changes: bool = False
    late: bool = False

    def __post_init__(self) -> None:
        table, name, values = self.table, self.name, self.values
        self.numeric = is_numeric(values)
        # `codes` has each value's place among the distinct values, and -1 for a missing one.
        self.codes, self._sorted = pd.factorize(values.to_numpy(), sort=True)
        self.distinct, self.known = len(self._sorted), self.codes >= 0
        self.missing = 1 - float(self.known.mean())
        self.counts = np.bincount(self.codes[self.known], minlength=self.distinct)
        self.whole = self.numeric and bool((np.floor(self._sorted) == self._sorted).all())
        self.coded = self.whole or not self.numeric
        many = self.numeric and self.distinct > 5
        self.could_be_time = many and (values < 0).mean() < 0.02 and (values == 0).mean() < 0.15
        self.could_be_status = 1 < self.distinct <= 12 and not many and self.missing < 0.3
        # `texts` has the name and any label in plain words, without a legend such as "1 = yes".
        self._titles = [name, *filter(None, [table.labels.get(name)])]
        self.texts = [words(_LEGEND.sub(" ", title)) for title in self._titles]
        self.date = self.distinct > 2 and (is_date(values) or self.says(say.DATE))
        self.before = said_before(table, name)
        # `after` says what it seems to record after randomisation.
        late = LATER_VISIT if self.late and not self.before else None
        self.after = after_baseline(table, name) or late
        sexes = self.distinct == 2 and {*self.meanings.values()} <= say.SEXES
        self.demographic = (sexes or self.says(say.DEMOGRAPHIC)) and not self.after
        trait = (names_an_origin(table, name) or self.says(say.TRAIT)) and not self.after
        # A `fixed` column is plainly baseline data: said to be so, or a trait that does not change.
        self.fixed = self.before or self.demographic or trait

    def says(self, *patterns: re.Pattern[str]) -> bool:
        """Whether the name or the label matches any of the patterns."""
        return any(say.matches(text, *patterns) for text in self.texts)

    def says_only(self, pattern: re.Pattern[str], *filler: re.Pattern[str]) -> bool:
        """Whether the name or the label matches, and its other words are only `filler`."""
        return any(pattern.search(t) and not say.rest(t, pattern, *filler) for t in self.texts)

    def holds(self, *patterns: re.Pattern[str]) -> bool:
        """Whether the meaning of a level matches any of the patterns."""
        return any(say.matches(text, *patterns) for text in self.meanings.values())

    def rows_with(self, values: Iterable[str]) -> np.ndarray:
        """The patients who have one of the values, as a user would write them."""
        matches = [equals(self.values, own) for own in self.table.values(self.name, list(values))]
        return np.logical_or.reduce([np.zeros(len(self.values), bool), *matches])

    @cached_property
    def levels(self) -> list[str]:
        return [as_text(value) for value in self._sorted.tolist()]

    @cached_property
    def meanings(self) -> dict[str, str]:
        """Each level but those for a missing value in plain words, by any legend in the label."""
        legend = dict(_LEGEND.findall(", ".join(self._titles)))
        known = [level for level in self.levels if level.casefold() not in MISSING_WORDS]
        plain = {level: level if self.numeric else words(level) for level in known}
        return plain | {level: words(legend[level]) for level in plain if level in legend}

    @cached_property
    def ranks(self) -> np.ndarray:
        """Ranks between -½ and ½, with ties at their middle and 0 for a missing value."""
        middle = (np.cumsum(self.counts) - self.counts / 2) / max(int(self.counts.sum()), 1)
        return np.append(middle - 0.5, 0)[self.codes]

    @cached_property
    def groups(self) -> np.ndarray:
        """A few groups of patients: quartiles or the 12 commonest levels, and 0 for missing."""
        if self.numeric and self.distinct > 12:
            return ((self.ranks + 0.5) * 4 + 1).astype(np.int64) * self.known
        by_frequency = np.argsort(np.argsort(-self.counts, kind="stable"))
        return np.append(np.minimum(by_frequency + 1, 12), 0)[self.codes]
