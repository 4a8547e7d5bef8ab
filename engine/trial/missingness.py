"""Who lacks the outcome, by arm, and whether that could imitate a varying effect."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from engine.core.errors import listing
from engine.options.roles import COLUMN_ROLES
from engine.table.flow import NO_VISIT, Flow
from engine.table.ordering import is_measurement
from engine.table.table import Table

_LACKING = {role.lacking for role in COLUMN_ROLES.values()} - {NO_VISIT}
_MANY = 0.1
_LEVEL = 0.01
_LEAST_EXPECTED = 3


@dataclass(frozen=True)
class Missingness:
    """The table's `rows`, one for each patient of the two arms, and whose outcome is `missing`."""

    rows: np.ndarray
    treated: np.ndarray
    missing: np.ndarray
    excluded: int

    @classmethod
    def of(cls, flow: Flow, treated: np.ndarray, unobserved: np.ndarray) -> Missingness:
        """`treated` marks rows of the table, and `unobserved` some of the rows that are kept."""
        lost = np.zeros(len(treated), bool)
        for reason, rows in flow.lost().items():
            lost |= rows & (reason in _LACKING)
        gone = np.flatnonzero(lost)[np.unique(flow.patients[lost], return_index=True)[1]]
        rows = np.concatenate([np.flatnonzero(flow.kept), gone])
        return cls(rows, treated[rows], np.append(unobserved, lost[gone]), len(gone))

    def counts(self) -> dict[str, int]:
        return {
            "treated": int(self.missing[self.treated].sum()),
            "control": int(self.missing[~self.treated].sum()),
        }

    def warnings(self, table: Table, variables: list[str]) -> list[str]:
        warnings = []
        if (share := self.excluded / len(self.rows)) >= _MANY:
            warnings.append(
                f"{self.excluded:,} patients of the two arms ({share:.0%}) have no outcome and are "
                "excluded. If that depends on treatment or prognosis, the estimates are biased."
            )
        tested = variables if self.missing.sum() >= 4 * _LEAST_EXPECTED else []
        varying = [
            name
            for name in tested
            if self._p_value(table.column(name).iloc[self.rows]) * len(tested) < _LEVEL
        ]
        if varying:
            warnings.append(
                f"How much more often one arm lacks the outcome varies with {listing(varying)}. "
                "Their subgroups can then stand out because of who left, and not because the "
                "effect differs."
            )
        return warnings

    def _p_value(self, column: pd.Series) -> float:
        """Cochran's test that the arms differ alike in every level, or third, of a variable."""
        levels = np.ceil(3 * column.rank(pct=True)) if is_measurement(column) else column
        codes = pd.factorize(levels)[0] + 1
        n, lacking = (
            np.array([np.bincount(codes, values * arm) for arm in (self.treated, ~self.treated)])
            for values in (1.0, self.missing)
        )
        share = lacking.sum(axis=0) / np.maximum(n.sum(axis=0), 1)
        rarer = min(self.missing.mean(), 1 - self.missing.mean())
        usable = n.min(axis=0) * rarer >= _LEAST_EXPECTED
        if usable.sum() < 2:
            return 1.0
        n, lacking = n[:, usable], lacking[:, usable]
        share = np.clip(share[usable], 1 / n.sum(axis=0), 1 - 1 / n.sum(axis=0))
        gaps = lacking[0] / n[0] - lacking[1] / n[1]
        weights = 1 / (share * (1 - share) * (1 / n).sum(axis=0))
        return float(chdtrc(len(gaps) - 1, weights @ (gaps - weights @ gaps / weights.sum()) ** 2))
