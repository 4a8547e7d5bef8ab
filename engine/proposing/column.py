"""One column as the proposal sees it: its words, and its values with one row per patient."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from engine.proposing import vocabulary
from engine.table.table import Table
from engine.table.values import as_text, is_date, is_numeric
from engine.trial.baseline import LATER_VISIT, after_baseline, said_before, words
from engine.trial.nominal import names_an_origin

_BINS = 4
_MOST_GROUPS = 12
_LEGEND = re.compile(r"(\w+)\s*=\s*([^,;=()]+?)(?=\s*(?:[,;()]|\w+\s*=|$))")


@dataclass(eq=False)
class Column:
    """A column with one value for each patient.

    In a long file, `varies` says that a patient's rows differ in it, and `changes` that they do so
    even among the rows that the filter keeps. `late` says that the baseline rows lack it.
    """

    table: Table
    name: str
    position: int
    values: pd.Series
    varies: bool = False
    changes: bool = False
    late: bool = False

    @cached_property
    def texts(self) -> list[str]:
        """The name and any label, as plain words. A legend such as "1 = yes" is not among them."""
        label = self.table.labels.get(self.name)
        return [words(_LEGEND.sub(" ", text)) for text in [self.name, *filter(None, [label])]]

    def says(self, *patterns: re.Pattern[str]) -> bool:
        """Whether the name or the label matches any of the patterns."""
        return any(pattern.search(text) for pattern in patterns for text in self.texts)

    def says_only(self, pattern: re.Pattern[str], *filler: re.Pattern[str]) -> bool:
        """Whether the name or the label matches, and its other words are only `filler`."""
        return any(
            pattern.search(text) and not vocabulary.rest(text, pattern, *filler)
            for text in self.texts
        )

    @cached_property
    def before(self) -> bool:
        """Whether the name or the label says that it was known at randomisation."""
        return said_before(self.table, self.name)

    @cached_property
    def after(self) -> str | None:
        """What it seems to record after randomisation, by its name, its label or its rows."""
        late = LATER_VISIT if self.late and not self.before else None
        return after_baseline(self.table, self.name) or late

    @cached_property
    def demographic(self) -> bool:
        """Whether it is the patient's age or sex."""
        sexes = self.distinct == 2 and set(self.meanings.values()) <= vocabulary.SEXES
        return (sexes or self.says(vocabulary.DEMOGRAPHIC)) and not self.after

    @cached_property
    def nominal(self) -> bool:
        """Whether it is something like a site or a country, whose codes have no order."""
        return names_an_origin(self.table, self.name)

    @cached_property
    def fixed(self) -> bool:
        """Whether it is plainly baseline data: said to be so, or a trait that does not change."""
        trait = self.nominal or self.says(vocabulary.TRAIT)
        return self.before or self.demographic or (trait and not self.after)

    @cached_property
    def numeric(self) -> bool:
        return is_numeric(self.values)

    @cached_property
    def date(self) -> bool:
        return self.distinct > 2 and (is_date(self.values) or self.says(vocabulary.DATE))

    @cached_property
    def _factorized(self) -> tuple[np.ndarray, np.ndarray]:
        cells = self.values.to_numpy() if self.numeric else self.values
        codes, distinct = pd.factorize(cells, sort=True)
        return codes, np.asarray(distinct)

    @property
    def codes(self) -> np.ndarray:
        """Each value's place among the distinct values, in rising order. Missing is -1."""
        return self._factorized[0]

    @property
    def distinct(self) -> int:
        return len(self._factorized[1])

    @cached_property
    def known(self) -> np.ndarray:
        return self.codes >= 0

    @cached_property
    def missing(self) -> float:
        """The share of patients without a value."""
        return 1 - float(self.known.mean())

    @cached_property
    def counts(self) -> np.ndarray:
        return np.bincount(self.codes[self.known], minlength=self.distinct)

    @cached_property
    def levels(self) -> list[str]:
        return [as_text(value) for value in self._factorized[1].tolist()]

    @cached_property
    def meanings(self) -> dict[str, str]:
        """Each level in plain words, taken from a legend in the name or label if there is one."""
        legend = dict(_LEGEND.findall(f"{self.name}, {self.table.labels.get(self.name) or ''}"))
        plain = {level: level if self.numeric else words(level) for level in self.levels}
        return plain | {level: words(legend[level]) for level in plain if level in legend}

    @cached_property
    def whole(self) -> bool:
        """Whether it holds whole numbers."""
        return self.numeric and bool((np.floor(self._factorized[1]) == self._factorized[1]).all())

    @cached_property
    def serial(self) -> bool:
        """Whether it looks like a serial number: nearly every patient has their own value."""
        return (self.whole or not self.numeric) and self.distinct > 0.98 * len(self.codes)

    @cached_property
    def could_be_time(self) -> bool:
        """Whether it holds many different numbers, of which hardly any are negative and few 0."""
        if not (self.numeric and self.distinct > 5):
            return False
        numbers = self.values.to_numpy()
        return bool((numbers < 0).mean() < 0.02 and (numbers == 0).mean() < 0.15)

    @cached_property
    def ranks(self) -> np.ndarray:
        """Ranks between -½ and ½, with ties at their middle and 0 for a missing value."""
        middle = (np.cumsum(self.counts) - self.counts / 2) / max(self.counts.sum(), 1)
        return np.append(middle - 0.5, 0)[self.codes]

    @cached_property
    def groups(self) -> np.ndarray:
        """A few groups of patients: quartiles or the commonest levels, and 0 for missing."""
        if self.distinct <= _MOST_GROUPS:
            return self.codes + 1
        if self.numeric:
            return ((self.ranks + 0.5) * _BINS + 1).astype(np.int64) * self.known
        by_frequency = np.argsort(np.argsort(-self.counts, kind="stable"))
        return np.append(np.minimum(by_frequency + 1, _MOST_GROUPS), 0)[self.codes]
