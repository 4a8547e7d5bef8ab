"""Files that are made on demand from stored results: tables, reports and forest plots.

The server writes an `Order`, which is quick, and a job's process does the work with `FileMaker`.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import engine
from app.jobs.arrangement import Arrangement
from engine.analyses.rows import SubgroupRow
from engine.core.cache import Cache, cached
from engine.core.progress import Progress, step
from engine.options.flat import FlatOptions
from subfunnel.plots import static
from subfunnel.plots.forest import planned_figure
from subfunnel.report import export
from subfunnel.report.document import Review, render, render_word
from subfunnel.report.entries import Decision, Look, Note

TABLES, REPORTS, SLIDES = ("csv", "xlsx"), ("html", "docx"), static.FORMATS
FIT = "json"
"""The format in which the page gets a forest plot, before it is arranged."""


@dataclass(frozen=True)
class OrderKey:
    """Equal orders have equal keys."""

    digest: str
    trials: tuple[str, ...]


@dataclass(frozen=True)
class ReviewEntries:
    """What a report shows besides results. `Review` explains the fields."""

    name: str
    hashes: list[tuple[str, str]]
    reading: dict[str, Any]
    pins: list[SubgroupRow]
    notes: list[Note]
    history: list[Look]
    decisions: list[Decision]
    remarks: list[str]
    changed_reading: str | None
    second_name: str = ""
    second_hashes: list[tuple[str, str]] = field(default_factory=list)


@dataclass(frozen=True)
class Order:
    """All that decides a file's content, so that a finished file can never be out of date."""

    analysis: str
    format: str
    trials: list[str]
    """Those whose numbers it holds, the analysis's own first."""
    screen: FlatOptions
    """The analysis's options, with its present display names."""
    tasks: list[tuple[str, str]]
    """The stored results that it needs, each as its function and its task."""
    forest: FlatOptions | None = None
    """The options with which a forest's models are fitted."""
    arrangement: Arrangement | None = None
    review: ReviewEntries | None = None
    replicated: str = ""
    """When a test in a second trial was asked for, since only that result can be replaced."""

    @cached_property
    def text(self) -> str:
        return json.dumps(asdict(self), default=lambda number: number.tolist())

    @cached_property
    def key(self) -> OrderKey:
        return OrderKey(hashlib.sha256(self.text.encode()).hexdigest(), tuple(self.trials))

    @classmethod
    def parse(cls, text: str) -> Order:
        """The order that has this `text`."""
        fields = json.loads(text)
        if review := fields["review"]:
            for name, kind in (("notes", Note), ("history", Look), ("decisions", Decision)):
                review[name] = [kind(**entry) for entry in review[name]]
            for name in ("hashes", "second_hashes"):
                review[name] = list(map(tuple, review[name]))
            fields["review"] = ReviewEntries(**review)
        if fields["arrangement"]:
            fields["arrangement"] = Arrangement(**fields["arrangement"])
        return cls(**fields)


@dataclass
class FileMaker:
    """Makes an order's file. `load` gives a task's result, and `table` the trial's table."""

    order: Order
    load: Callable[[str], Any]
    table: Callable[[], pd.DataFrame]
    cache: Cache
    progress: Progress

    def content(self) -> bytes:
        order = self.order
        if order.format == FIT:
            return self._fit()
        if order.format in REPORTS:
            review = self.review()
            self.progress(0.3, "Writing the report")
            return render_word(review) if order.format == "docx" else render(review).encode()
        result = self._forest() if order.forest else self._first
        tick = step(self.progress, 0.2, 1.0, "Writing the file")
        if order.format in SLIDES:
            return static.slide(planned_figure(result, slide=True), order.format)
        return export.as_csv(result) if order.format == "csv" else export.as_workbook(result, tick)

    def review(self) -> Review:
        """A forest plot that is refused leaves a remark in its place."""
        assert self.order.review
        entries, screen, forest = dict(vars(self.order.review)), self._first, None
        try:
            forest = self._forest() if self.order.forest else None
        except engine.InputError as error:
            entries["remarks"] = [*entries["remarks"], f"There is no forest plot. {error}"]
        further = [(function, self.load(task)) for function, task in self.order.tasks[1:]]
        methods = dict(further).get("compare", {})
        return Review(
            **entries,
            result=screen,
            methods=list((methods | {screen.homogeneity.reference: screen.homogeneity}).values()),
            tests=[pair for pair in further if pair[0] not in ("compare", "replicate")],
            explorer=None if entries["changed_reading"] else self._explorer,
            forest=forest,
            replication=dict(further).get("replicate"),
        )

    @cached_property
    def _first(self) -> Any:
        """The first task's result. For a forest plot or a report, that is the screen."""
        self.progress(0.0, "Reading the result")
        return self.load(self.order.tasks[0][1])

    @cached_property
    def _explorer(self) -> engine.Explorer:
        return engine.Explorer(self.table(), self._first)

    def _forest(self) -> engine.ForestResult:
        assert self.order.arrangement
        return self.order.arrangement.apply(read_fit(self._fit()))

    def _fit(self) -> bytes:
        """The page, the slides and the reports share one fit, through the trial's cache."""
        options: Mapping[str, Any] = self.order.forest or {}

        def compute() -> dict[str, np.ndarray]:
            result = engine.forest(
                self.table(), screened=self._explorer, progress=self.progress, **options
            )
            return {"json": np.frombuffer(json.dumps(result.to_dict()).encode(), np.uint8)}

        inputs = [self.order.analysis, options]
        return cached(self.cache, "forest", inputs, compute)["json"].tobytes()


def read_fit(content: bytes) -> engine.ForestResult:
    """The forest plot in a file of the format `FIT`."""
    return engine.ForestResult.from_dict(json.loads(content))
