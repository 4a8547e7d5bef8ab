"""The patients of a plan, in one order and with one source of random draws for all its endpoints.

Folds and draws are dealt out by position. So the order follows from the strata, the baseline
variables and the identifier, and never from the file's row order, units, the names of variables or
levels, or which arm is called treated. Outcomes only order patients whom nothing else tells apart,
which takes a table without an identifier.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from engine.core.errors import InputError
from engine.outcomes import Outcome
from engine.randomisation import Randomisation
from engine.table.identifiers import identifier_columns
from engine.table.ordering import is_measurement, level_codes, patient_order, variable_order
from engine.trial.clusters import cluster_numbers
from engine.trial.selection import Selection
from engine.trial.strata import allocation, stratum_numbers


@dataclass(frozen=True)
class Observed:
    """The patients who can be analysed on one endpoint, in the order of the table's rows."""

    selection: Selection
    outcome: Outcome
    covariates: dict[str, pd.Series]
    warnings: list[str]


@dataclass(frozen=True)
class Cohort:
    """Everyone who is analysed on at least one endpoint."""

    arms: Randomisation
    places: list[np.ndarray]
    """For each endpoint: the place in the cohort of each of its `Observed` patients."""
    warnings: list[str]

    @classmethod
    def of(cls, endpoints: Sequence[Observed]) -> Cohort:
        design = endpoints[0].selection.plan.design
        keys = _patient_keys(endpoints)
        everyone, first = np.unique(np.concatenate(keys), return_index=True)
        members = [np.searchsorted(everyone, own) for own in keys]

        def gathered(parts: Sequence[np.ndarray | pd.Series]) -> pd.Series:
            """Each patient's value, from the first endpoint that has them."""
            return (
                pd.concat(map(pd.Series, parts), ignore_index=True)
                .iloc[first]
                .reset_index(drop=True)
            )

        chosen = [own.selection for own in endpoints]
        treated = gathered([own.treated[own.flow.kept] for own in chosen]).to_numpy()
        stratum = gathered([own.stratum[own.flow.kept] for own in chosen])
        for selection, places in zip(chosen, members, strict=True):
            _require_same_arms(selection, treated[places], stratum.to_numpy()[places])
        last_keys = [gathered(parts) for parts in zip(*map(_identifiers, chosen), strict=True)]
        if not last_keys or pd.concat(last_keys, axis=1).duplicated().any():
            for own, places in zip(endpoints, members, strict=True):
                spread = (pd.Series(values, places) for values in own.outcome.arrays)
                last_keys += [values.reindex(range(len(everyone))) for values in spread]
        ties: list[np.ndarray] = [pd.factorize(key, sort=True)[0] for key in last_keys]
        tiebreak = pd.Series(ties[0]).rank().to_numpy()

        strata = level_codes(stratum, tiebreak)
        probability, warnings = allocation(treated, strata, design.probability)
        shared = set.intersection(*(set(own.covariates) for own in endpoints))
        columns = [gathered([own.covariates[name] for own in endpoints]) for name in sorted(shared)]
        columns = [columns[place] for place in variable_order(columns)]
        variables = [
            column.to_numpy() if is_measurement(column) else level_codes(column, tiebreak)
            for column in columns
        ]
        clusters = None
        if design.cluster:
            # The check of a given probability counts patients, so its warning does not hold here.
            found = [_clusters(own) for own in endpoints]
            clusters = pd.factorize(gathered([numbers for numbers, _ in found]))[0]
            warnings = list(dict.fromkeys(text for _, texts in found for text in texts))
            ties.append(np.bincount(clusters, tiebreak)[clusters])
        order = patient_order([strata, *variables, *ties], treated)
        clusters = None if clusters is None else pd.factorize(clusters[order])[0]
        arms = Randomisation(treated[order], probability[order], strata[order], clusters)
        return cls(arms, [np.argsort(order)[own] for own in members], warnings)

    def arms_at(self, places: np.ndarray, probability: float | None) -> Randomisation:
        """The arms of some of its patients, in rising `places`. Their draws stay the cohort's."""
        arms = self.arms
        if len(places) == arms.size:
            return arms
        treated, strata = arms.treated[places], pd.factorize(arms.strata[places])[0]
        clusters = None if arms.clusters is None else pd.factorize(arms.clusters[places])[0]
        chances = allocation(treated, strata, probability)[0]
        return Randomisation(treated, chances, strata, clusters, cohort=arms, places=places)


def _patient_keys(endpoints: Sequence[Observed]) -> list[np.ndarray]:
    """For each endpoint: numbers for its patients that are the same in all endpoints."""
    flows = [own.selection.flow for own in endpoints]
    filters = {own.selection.asked.endpoint.where for own in endpoints}
    is_named = bool(_identifiers(endpoints[0].selection))
    if is_named and not any(flow.repeats(flow.kept) for flow in flows):
        return [flow.patients[flow.kept] for flow in flows]
    if len(filters) > 1:
        raise InputError(
            "Endpoints with row filters of their own are matched by the patient identifier. Set "
            "`id` to a column that has another value for each patient."
        )
    return [np.flatnonzero(flow.kept) for flow in flows]


def _require_same_arms(chosen: Selection, treated: np.ndarray, stratum: np.ndarray) -> None:
    kept = chosen.flow.kept
    if differing := int(
        ((chosen.treated[kept] != treated) | (chosen.stratum[kept] != stratum)).sum()
    ):
        raise InputError(
            f"{differing:,} patient(s) have another arm or stratum in the rows of "
            f"'{chosen.plan.endpoint.outcome}' than in those of another endpoint. Choose the "
            "columns that say how they were randomised."
        )


def _identifiers(chosen: Selection) -> list[pd.Series]:
    names = sorted(identifier_columns(chosen.table, chosen.plan.design.id))
    return [chosen.table.column(name)[chosen.flow.kept] for name in names]


def _clusters(own: Observed) -> tuple[np.ndarray, list[str]]:
    """A number for each patient's cluster that is the same in every endpoint, and warnings."""
    chosen, design = own.selection, own.selection.plan.design
    kept, ranks = chosen.flow.kept, pd.Series(own.outcome.arrays[0]).rank().to_numpy()
    strata, treated = pd.factorize(chosen.stratum[kept])[0], chosen.treated[kept]
    numbers, warnings = cluster_numbers(chosen.table, kept, strata, treated, ranks, design)
    # The clusters' own numbers may restart in each arm or stratum.
    cells = stratum_numbers(chosen.table, (design.cluster or "", design.arm, *design.strata))
    return pd.Series(cells[kept]).groupby(numbers).transform("min").to_numpy(), warnings
