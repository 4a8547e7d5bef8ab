"""What a kind of outcome, and a measure of its effect, must offer.

N is the number of patients. `masks` (k, N) marks the patients of k groups. A ratio is always
handled as its logarithm, and an estimate that does not exist is NaN.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from engine.core.cache import Cache
from engine.core.parallel import stream
from engine.core.progress import Tick, no_tick
from engine.options import Endpoint, Method
from engine.options.flat import FlatOptions, lookup
from engine.outcomes.blocks import OutcomeModels
from engine.outcomes.pictures import Picture
from engine.outcomes.scores import Scores
from engine.randomisation import Draw, Randomisation
from engine.table.flow import Flow
from engine.table.table import Table

if TYPE_CHECKING:
    from engine.outcomes.fitting import Model

_FEWEST_REPEATS, _MOST_REPEATS = 2, 40
_DRAWS_PER_REPEAT, _SMALL_TRIAL = 250, 300
_REFITS = 50


@dataclass(frozen=True)
class Run:
    """How the outcome models are fitted. Without `learners` nothing is adjusted for."""

    learners: tuple[str, ...]
    folds: int
    seed: int
    cache: Cache | None = None
    tick: Tick = no_tick
    repeats: int = _FEWEST_REPEATS
    """How often the cross-fitting is done, each time with other folds."""

    @classmethod
    def of(
        cls, method: Method, patients: int, cache: Cache | None = None, tick: Tick = no_tick
    ) -> Self:
        """The folds matter most in a small trial, where repeats also cost least. There is no gain
        in making their error much smaller than that of the draws."""
        wanted = int(method.draws / _DRAWS_PER_REPEAT * (_SMALL_TRIAL / patients) ** 2)
        repeats = min(max(wanted, _FEWEST_REPEATS), _MOST_REPEATS)
        return cls(method.learners, method.folds, method.seed, cache, tick, repeats)


@dataclass(frozen=True)
class Fit:
    """A measure's adjusted effect in one trial, from which every subgroup's follows."""

    scores: Scores
    se: float
    """The standard error of the overall effect."""
    models: OutcomeModels
    """The `outcome_models` block of a result."""
    redraw: Draw
    """Draws `scores.u`, up to a factor, of trials that have one effect for all."""
    inputs: Sequence[object]
    """Everything that `redraw` depends on, for the key of a cache."""
    phi: np.ndarray | None = None
    """For a difference: each patient's pseudo-outcome, whose mean in a group is its effect."""
    redraws_information: bool = False
    """Whether `redraw` gives as many rows again, with `scores.w` of the same trials."""
    fold_error: np.ndarray | None = None
    """With cross-fitting: how far each repeat's `scores.u` lies from their mean (R, N)."""

    def refitted(self, seed: int, clusters: np.ndarray | None) -> np.ndarray:
        """Rows of standardised scores as other folds might have given them, or no row.

        The repeats' deviations get a random sign for each patient or cluster: a wild bootstrap.
        """
        if self.fold_error is None:
            return np.empty((0, len(self.scores.u)), np.float32)
        repeats, size = self.fold_error.shape
        units = np.arange(size) if clusters is None else clusters
        rng, rows = stream(seed, "refits"), np.tile(self.scores.u, (_REFITS, 1))
        for error in self.fold_error / np.sqrt(repeats * (repeats - 1)):
            rows += np.where(rng.random((_REFITS, size))[:, units] < 0.5, error, -error)
        return np.asarray(rows / self.scores.sigma, np.float32)


@dataclass(frozen=True)
class Display:
    """How people see a number: times `factor`, or with `logarithmic` as its exponential."""

    name: str
    factor: float = 1.0
    logarithmic: bool = False


def title_of(options: FlatOptions, role: str) -> str:
    """What the column with a role, such as "outcome", is called."""
    name = lookup(options, role)
    return str(options.get("titles", {}).get(name, name))


class Measure(ABC):
    """A way to compare the arms on one kind of outcome."""

    name: ClassVar[str]
    title: ClassVar[str]
    abbreviation: ClassVar[str | None] = None
    """For the head of a narrow column, if the title is long."""
    scale: ClassVar[str]
    """The value of the option `scale` that it belongs to."""
    is_ratio: ClassVar[bool]
    column: ClassVar[str | None] = None
    """The key under which results of every measure of the kind hold its unadjusted value."""
    direction: ClassVar[int] = 1
    """1 if the measure rises with what `better` calls higher, and −1 if it falls."""
    uses_trees: ClassVar[bool] = True
    """Whether `Run.learners` chooses its outcome models, and does not just switch them on."""
    has_pseudo_outcomes: ClassVar[bool] = False
    """Whether its fit has `phi`, which every reference but the default needs."""
    study_model: ClassVar[Model]
    """The model that a study report would use."""

    @abstractmethod
    def display(self, options: FlatOptions) -> Display:
        """The name, with its unit, under which the adjusted effect is shown."""

    @abstractmethod
    def method(self, options: FlatOptions) -> str:
        """A sentence for a report's methods on how the effects were estimated."""

    @abstractmethod
    def unadjusted(
        self, y: Any, treated: np.ndarray, masks: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each group's estimate (k,) without covariates, and its standard error."""

    def crude(self, y: Any, masks: np.ndarray, summaries: np.ndarray) -> np.ndarray:
        """`unadjusted` estimates of a measure without a `column`, from the arms' summaries."""
        return np.asarray(summaries[0] - summaries[1])

    def cautions(self, y: Any, treated: np.ndarray) -> list[str]:
        """Warnings if the measure does not describe this trial well."""
        return []

    @abstractmethod
    def fit(self, y: Any, arms: Randomisation, x: np.ndarray, run: Run) -> Fit:
        """Adjust for the standardised covariates `x` (N, p)."""


@dataclass(frozen=True)
class Outcome(ABC):
    """The outcomes of N patients. Every field that is an array has a row for each patient."""

    value: np.ndarray
    """The measurement, or 1 for a patient with the event and 0 for any other."""
    time: np.ndarray | None = field(default=None, kw_only=True)
    """The follow-up, if `value` says whether it ended with the event or was censored."""

    kind: ClassVar[str]
    title: ClassVar[str]
    needs: ClassVar[tuple[str, ...]] = ()
    """Options that it cannot be read without, beside those of `chosen_by`."""
    chosen_by: ClassVar[tuple[str, ...]] = ()
    """Setting one of these options chooses this kind."""
    takes: ClassVar[tuple[str, ...]] = ()
    """More options that it has, and that some other kind lacks."""
    measures: ClassVar[tuple[Measure, ...]]
    """The first is the default, and the first of a scale is the one that `scale` chooses."""
    models: ClassVar[tuple[Model, ...]]
    """The regressions that `simultaneous` offers. The first is the default."""
    test_name: ClassVar[str]
    """What `test` is called."""
    usually_better: ClassVar[str] = "higher"
    directions: ClassVar[tuple[str, str]]
    """What "higher" and "lower" mean for the patient, as choices on a form."""
    no_summary: ClassVar[str] = "an arm has no patients there"
    """Why `summary` can be NaN."""
    is_measurement: ClassVar[bool] = False
    """Whether `value` varies smoothly, so that a bootstrap sample resembles a new trial."""
    no_omnibus: ClassVar[str | None] = None
    no_adjust: ClassVar[str | None] = None
    """Why that analysis cannot take this kind, if it cannot."""
    if_missing: ClassVar[str] = (
        "They are left out. That assumes that they would have fared like the patients of their "
        "arm and subgroup who have the outcome."
    )
    """What becomes of patients without the outcome, and what that assumes."""

    @classmethod
    def option_names(cls) -> tuple[str, ...]:
        """The options that it has and that some other kind lacks."""
        return (*cls.needs, *cls.chosen_by, *cls.takes)

    @classmethod
    @abstractmethod
    def columns(cls, table: Table, endpoint: Endpoint) -> dict[str, pd.Series]:
        """The columns that a patient must have, each under the name of its option."""

    @classmethod
    def by_patient(
        cls, columns: dict[str, pd.Series], table: Table, flow: Flow, endpoint: Endpoint
    ) -> dict[str, pd.Series]:
        """If a patient's outcome takes several rows: gather it in one, and drop the others."""
        return columns

    @classmethod
    @abstractmethod
    def read(
        cls,
        columns: Mapping[str, pd.Series],
        treated: np.ndarray,
        table: Table,
        endpoint: Endpoint,
    ) -> tuple[Self, list[str]]:
        """The outcome and warnings, from the analysed patients' rows of `columns`."""

    def summarised(self, treated: np.ndarray, endpoint: Endpoint) -> tuple[Self, list[str]]:
        """The outcome made ready for `response` and `summary`, and warnings. An analysis that
        uses neither does not call it."""
        return self, []

    @property
    def chosen_horizon(self) -> float | None:
        """The time up to which it was `summarised`, if it has one."""
        return None

    def completed(self, arms: Randomisation, x: np.ndarray, baseline: np.ndarray) -> Self:
        """The outcome with a `value` for those who are `unobserved`, from their covariates x and
        the outcome's baseline value, (N, 0) or (N, 1)."""
        return self

    @classmethod
    @abstractmethod
    def describe(cls, options: FlatOptions) -> str:
        """The outcome in a few words."""

    @classmethod
    @abstractmethod
    def good(cls, options: FlatOptions) -> str:
        """What is good for the patient, as the subject and verb of a sentence."""

    @classmethod
    @abstractmethod
    def summary_display(cls, options: FlatOptions) -> Display:
        """How an arm's `summary` is shown."""

    @property
    def events(self) -> np.ndarray | None:
        """Each patient's number of events. A measurement has none."""
        return None

    @property
    def unobserved(self) -> np.ndarray:
        """Who stays in the analysis although their outcome was not observed."""
        return np.zeros(len(self.value), bool)

    @property
    def arrays(self) -> list[np.ndarray]:
        """All that is known of each patient, the most telling first."""
        return [values for values in (self.time, self.value) if values is not None]

    @property
    def inputs(self) -> list[object]:
        """Everything that it holds, for the key of a cache."""
        return [self.kind, *(getattr(self, declared.name) for declared in fields(self))]

    def take(self, rows: np.ndarray) -> Self:
        """The same outcome for some of the patients, or in another order."""
        held = {declared.name: getattr(self, declared.name) for declared in fields(self)}
        return replace(self, **{n: v[rows] for n, v in held.items() if isinstance(v, np.ndarray)})

    @abstractmethod
    def response(self, cells: np.ndarray) -> np.ndarray:
        """One number per patient (N,) whose mean in a group estimates that group's `summary`.

        `cells` (c, N) divides the patients, at least by arm. Whatever has to be estimated for
        the purpose is estimated within each cell.
        """

    def shares(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Two numbers per patient whose sums in a group have its `summary` as their ratio.

        The second has the mean 1 in each cell.
        """
        return self.response(cells), np.ones(len(self.value))

    @abstractmethod
    def summary(self, masks: np.ndarray, arm: np.ndarray) -> np.ndarray:
        """The mean, risk or rate (k,) of each group's patients in one `arm` (N,)."""

    @abstractmethod
    def test(self, treated: np.ndarray, masks: np.ndarray, sign: int) -> np.ndarray:
        """The usual one-sided p-value (k,) for a higher (`sign` 1) or a lower outcome."""

    @abstractmethod
    def picture(self, sides: np.ndarray, options: FlatOptions) -> Picture:
        """The outcome in a group's treated and control patients, `sides` (2, N)."""

    def rank_scores(self) -> np.ndarray:
        """Numbers (N,) that put the outcomes in order, and that no single one dominates."""
        return pd.Series(self.value).rank(pct=True).to_numpy()
