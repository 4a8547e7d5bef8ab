"""A subgroup among its relatives."""

from dataclasses import dataclass

import numpy as np

from engine.analyses.explore.clusters import adjusted_correlation
from engine.analyses.explore.explorer import Explorer
from engine.analyses.rows import Cell, Parent
from engine.subgroups.family import Definition
from engine.subgroups.observed import why_unobserved

# A subgroup adds to a parent if it is this many standard errors from the rest of that parent.
ADDS = 2.0


@dataclass(frozen=True)
class Context:
    """A subgroup's relatives. `children` and `complement` are ranks in the screen.

    A parent lacks one of the subgroup's conditions, and a child has one more. `cells` are all
    combinations of the levels of the subgroup's variables.
    """

    parents: list[Parent]
    children: list[int]
    complement: int | None
    cells: list[Cell]

    @property
    def complete(self) -> bool:
        """Whether every cell was large enough to be screened."""
        return all(cell["rank"] is not None for cell in self.cells)

    @property
    def explaining_parent(self) -> Parent | None:
        """The parent from whose other patients the subgroup differs least, if that is little."""
        nearest = min(self.parents, key=lambda parent: abs(parent["z"]), default=None)
        return nearest if nearest and abs(nearest["z"]) < ADDS else None


def context(explorer: Explorer, rank: int) -> Context:
    """The relatives of the screened subgroup with this rank."""
    definition, mask = explorer.definitions[rank], explorer.mask(rank)
    terms = () if definition.union else definition.terms
    parents: list[Parent] = []
    for dropped in terms if len(terms) > 1 else ():
        kept = [term for term in terms if term != dropped]
        parent = np.logical_and.reduce(explorer.level_masks[kept])
        rest, row = parent & ~mask, explorer.measure([parent])[0]
        if why_unobserved(explorer.trial, rest):  # there is nothing to compare it with
            continue
        (own, own_se), (other, other_se) = map(explorer.scores.effect, (mask, rest))
        levels = (
            level for term, level in zip(terms, definition.levels, strict=True) if term in kept
        )
        row["label"] = " and ".join(level.label for level in levels)
        shared = adjusted_correlation(explorer.scores, np.array([mask, rest]))[0, 1]
        se = np.sqrt(own_se**2 + other_se**2 - 2 * shared * own_se * other_se)
        z = float(np.nan_to_num((own - other) / se))
        parents.append({**row, "rest": explorer.measure([rest])[0]["estimate"], "z": z})
    children = [
        index
        for index, definition in enumerate(explorer.definitions)
        if terms
        and not definition.union
        and len(definition.terms) == len(terms) + 1
        and set(terms) < set(definition.terms)
    ]
    return Context(parents, children, explorer.rank(~mask), explorer.cells(definition.variables))


def complete_contexts(explorer: Explorer) -> np.ndarray:
    """For each subgroup: whether every combination of its variables' levels is large enough."""
    treated, least = explorer.trial.treated, explorer.result.options["min_per_arm"]
    known: dict[tuple[str, ...], bool] = {}

    def is_complete(definition: Definition) -> bool:
        if (names := tuple(definition.variables)) not in known:
            variables = [explorer.variable(name) for name in names]
            codes = np.array([treated, *(variable.codes for variable in variables)], np.int64)
            shape = [2, *(len(variable.levels) for variable in variables)]
            cells = int(np.prod(shape))
            known[names] = False
            if cells * least <= len(treated):
                cell = np.ravel_multi_index(tuple(codes[:, codes.min(axis=0) >= 0]), shape)
                known[names] = bool(np.bincount(cell, minlength=cells).min() >= least)
        return known[names]

    return np.array([is_complete(definition) for definition in explorer.definitions])
