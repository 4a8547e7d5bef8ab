"""The family of subgroups that a screen accounts for: definitions, labels and members."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from engine.core.cache import Arrays, Cache, cached
from engine.core.errors import Advice, InputError, listing
from engine.numerics.bits import pack
from engine.options import Variables
from engine.subgroups.enumeration import enumerate_definitions
from engine.subgroups.levels import Level, Variable, build_variables, require_cuts_of
from engine.subgroups.membership import Membership, Recipe
from engine.subgroups.observed import are_observed, observed_patients
from engine.table.naming import Naming, removal
from engine.trial.trial import Trial


@dataclass(frozen=True, slots=True)
class Definition:
    """Levels of different variables, joined by "or" if `union` and else by "and"."""

    terms: tuple[int, ...]
    levels: tuple[Level, ...]
    union: bool

    @property
    def label(self) -> str:
        return (" or " if self.union else " and ").join(level.label for level in self.levels)

    @property
    def simplicity(self) -> tuple[int, bool, int, str]:
        """Of the definitions of one subgroup, the lowest stands for it, whatever is renamed."""
        plain = (" or " if self.union else " and ").join(level.plain for level in self.levels)
        return len(self.terms), self.union, len(plain), plain

    @property
    def expression(self) -> str:
        return (" | " if self.union else " & ").join(level.expression for level in self.levels)

    @property
    def variables(self) -> list[str]:
        return [level.variable for level in self.levels]


@dataclass(frozen=True)
class Family:
    """k distinct subgroups. Each has a list of definitions: its label first, then its aliases."""

    variables: list[Variable]
    definitions: list[list[Definition]]
    recipe: Recipe
    patients: int
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.definitions)

    @cached_property
    def membership(self) -> Membership:
        return self.recipe.membership(self.patients)


def build_family(
    trial: Trial, options: Variables, cache: Cache | None = None, *, keep_unobserved: bool = False
) -> Family:
    """Enumerate the subgroups of the trial's covariates.

    Those in which an arm has no observed outcome are left out. `keep_unobserved` keeps them,
    to match a stored result that lists them.
    """
    _require_variables(trial, options)
    variables = build_variables(trial, options)
    levels = [level for variable in variables for level in variable.levels]
    level_variable = np.repeat(np.arange(len(variables)), [len(v.levels) for v in variables])
    level_bits = np.zeros((len(levels), -(-trial.size // 64)), np.uint64)
    masks = (v.codes == code for v in variables for code in range(len(v.levels)))
    for row, mask in zip(level_bits, masks, strict=True):
        row[:] = pack(mask)
    patients = (level_bits, level_variable, trial.treated)
    depth, least, unions = options.depth, options.min_per_arm, options.unions
    search = partial(
        enumerate_definitions, *patients, depth=depth, min_per_arm=least, unions=unions
    )
    found = cached(cache, "subgroups", [*patients, depth, least, unions], search)
    if len(found["subgroup"]) == 0:
        raise InputError(_none_large_enough(trial, variables, options.min_per_arm))
    used = set(level_variable[found["terms"][found["terms"] >= 0]].tolist())
    warnings = naming_warnings(trial.naming, variables)

    def recipe_of(found: Arrays) -> Recipe:
        first, depth = np.unique(found["subgroup"], return_index=True)[1], max(options.depth, 2)
        return Recipe(
            level_bits, level_variable, found["terms"][first, :depth], found["union"][first]
        )

    if not (keep_unobserved or observed_patients(trial)[0].all()):
        kept = are_observed(trial, recipe_of(found).membership(trial.size))[0]
        warnings += _unobserved_warning(trial, kept)
        is_kept = kept[found["subgroup"]]
        found = {name: values[is_kept] for name, values in found.items()}
        found["subgroup"] = (np.cumsum(kept) - 1)[found["subgroup"]]
    definitions: list[list[Definition]] = [[] for _ in range(found["subgroup"].max() + 1)]
    for padded, union, subgroup in zip(
        found["terms"].tolist(), found["union"].tolist(), found["subgroup"].tolist(), strict=True
    ):
        terms = tuple(term for term in padded if term >= 0)
        definitions[subgroup].append(Definition(terms, tuple(levels[t] for t in terms), union))
    for same in definitions:
        if len(same) > 1:
            same.sort(key=lambda definition: definition.simplicity)
    unused = [variable.name for index, variable in enumerate(variables) if index not in used]
    if unused:
        warnings.append(
            f"No subgroup uses {listing(unused)}: no level has {options.min_per_arm} patients in "
            "each arm without being the whole trial. Give other cuts or a lower minimum per arm."
        )
    return Family(variables, definitions, recipe_of(found), trial.size, tuple(warnings))


def _unobserved_warning(trial: Trial, kept: np.ndarray) -> list[str]:
    """Say how many subgroups are not `kept`, and refuse a trial in which none is."""
    cause = f"in one of their arms, {observed_patients(trial)[1]}"
    if not kept.any():
        raise InputError(
            f"No subgroup has an estimate: {cause}. Choose other variables, or an earlier visit "
            "or horizon."
        )
    left_out = f"{(~kept).sum():,} of {len(kept):,} subgroups are left out and get no estimate"
    return [] if kept.all() else [f"{left_out}: {cause}."]


def naming_warnings(naming: Naming, variables: list[Variable]) -> list[str]:
    """About display names that no level has, and labels that two levels share."""
    warnings: list[str] = []
    for variable in variables:
        labels = Counter(level.label for level in variable.levels)
        expressions = [level.expression for level in variable.levels]
        if idle := naming.unused(variable.name, expressions):
            text = (
                f"No level of '{variable.name}' has just the patients who are called "
                f"{listing(naming.given[key] for key in idle)}, so no label shows that. Name the "
                "levels as they are cut or merged now."
            )
            warnings.append(Advice(text, removal(naming.given, idle)))
        if shared := [label for label, count in labels.items() if count > 1]:
            warnings.append(f"Two levels are called {listing(shared)}. Give one a display name.")
    return warnings


def _require_variables(trial: Trial, options: Variables) -> None:
    if not options.covariates:
        raise InputError("No subgroup variable is chosen. Name baseline columns as `covariates`.")
    if not trial.columns(options.covariates):
        raise InputError(
            f"None of the subgroup variables ({listing(options.covariates)}) varies among the "
            "analysed patients. Choose other variables."
        )
    require_cuts_of(options.covariates, options)


def _none_large_enough(trial: Trial, variables: list[Variable], min_per_arm: int) -> str:
    best = 0
    for variable in variables:
        for code in range(len(variable.levels)):
            if not (inside := variable.codes == code).all():
                best = max(best, min(inside[trial.treated].sum(), inside[~trial.treated].sum()))
    remedy = f"Lower `min_per_arm` to {best} or less, or choose" if best else "Choose"
    return (
        f"No subgroup is large enough: none has {min_per_arm:,} patients in each arm. "
        f"{remedy} variables with larger levels."
    )
