"""Testing an analysis's findings in a second trial.

The result holds numbers of both trials. So only those who can open both see it, and it is deleted
with either.
"""

from dataclasses import dataclass

from app.hosting import people
from app.jobs import tasks
from app.storage.store import NotFoundError, Replication, Store, StoredTrial
from app.workspace import agreement
from app.workspace.analyses import Analyses
from app.workspace.identity import identity, task_name
from app.workspace.library import Library
from app.workspace.records import TeamRecords
from app.workspace.runs import AnalysisRuns
from engine import ReplicateResult
from engine.analyses.replicate.claims import Claims, claims_of
from engine.analyses.replicate.matching import ColumnMatch, columns_to_match
from engine.options import ScreenOptions
from engine.options.flat import FlatOptions
from engine.table.expressions import parse
from subfunnel import wording
from subfunnel.wording import credibility

_SEEN = (
    "The second trial had been screened before this test. It confirms nothing that was chosen with "
    "that screen in view."
)
_CARRIED_OVER = (
    "The test in the second trial is from before an upgrade, and rests on the screen as it was "
    "then. Run the test again to get this version's numbers."
)


def _identity(claims: Claims, second: str) -> str:
    """Of what the team chose for the test. The screen's options are those of its analysis."""
    screen = ScreenOptions.names()
    chosen = {name: value for name, value in claims["options"].items() if name not in screen}
    return identity(tasks.REPLICATE, {**chosen, "arm": "any", "outcome": "any"}, second)


@dataclass
class Replications:
    """Access to the first trial is checked by `analyses`, and to the second by `library`."""

    _store: Store
    _library: Library
    _analyses: Analyses
    _runs: AnalysisRuns
    _records: TeamRecords

    def candidates(self, analysis: str) -> list[StoredTrial]:
        """The current person's other trials, without those that have just the same files."""
        first = self._library.trial(self._analyses.get(analysis).trial)
        own = self._digests(first.id)
        return [
            trial
            for trial in self._library.trials()
            # Another sheet of the same workbook may well be another trial.
            if self._digests(trial.id) != own
            or trial.reading.get("sheet") != first.reading.get("sheet")
        ]

    def columns(self, analysis: str, second: str, matching: FlatOptions) -> list[ColumnMatch]:
        """The first trial's columns that are needed, each with its match in the second."""
        first = self._library.table(self._analyses.get(analysis).trial)
        options = {**self._analyses.result(analysis).options, **self._options(analysis, matching)}
        return columns_to_match(first, self._library.table(second), options)

    def request(self, analysis: str, second: str, matching: FlatOptions) -> str:
        """Start the test of the screen's findings and of the pinned subgroups. Gives its task."""
        explorer, options = self._analyses.explorer(analysis), self._options(analysis, matching)
        claims = claims_of(explorer, self._library.table(second), **options)
        asked = _identity(claims, second)
        task = task_name(tasks.REPLICATE, asked)
        stored = {"matching": dict(matching), "claims": claims}
        for earlier in self._all(analysis):
            if earlier.second == second and _identity(earlier.options["claims"], second) == asked:
                task = earlier.task
                if self._is_carried_over(earlier):
                    self._store.forget_result(analysis, task)
                elif self._is_done(earlier):
                    stored = earlier.options
        self._store.add_replication(analysis, task, second, stored, people.current().name)
        self._library.audit("replicate", second, analysis)
        self._runs.start(analysis, task)
        return task

    def _options(self, analysis: str, matching: FlatOptions) -> FlatOptions:
        pinned = [pin.expression for pin, row in self._records.pins(analysis) if row]
        return {**matching, "subgroups": pinned}

    def visible(self, analysis: str) -> list[Replication]:
        """Those whose second trial the current person can open, newest first."""
        trials = {trial.id for trial in self._library.trials()}
        return [test for test in self._all(analysis) if test.second in trials]

    def finished(self, analysis: str) -> list[Replication]:
        """Those of `visible` that have a result."""
        return [test for test in self.visible(analysis) if self._is_done(test)]

    def result(self, analysis: str, task: str | None = None) -> tuple[Replication, ReplicateResult]:
        """The result of a task, or else the newest that the current person may see."""
        for test in self.finished(analysis):
            if task in (None, test.task):
                return test, self._runs.formal_result(analysis, test.task)
        raise NotFoundError("result")

    def second(self, test: Replication) -> StoredTrial:
        return self._library.trial(test.second or "")

    def audit(self, action: str, test: Replication) -> None:
        """Note in the second trial's log that its numbers were seen beside another analysis."""
        self._library.audit(action, self.second(test).id, f"{test.analysis}/{test.task}")

    def fact(self, analysis: str, expression: str) -> str:
        """What the newest result says of a subgroup, for a decision."""
        result = self.result(analysis)[1] if self.finished(analysis) else None
        row = self._analyses.subgroup(analysis, expression)
        return " ".join([credibility.replication(result, row), *self.remarks(analysis)])

    def remarks(self, analysis: str) -> list[str]:
        """What weakens the newest `result`, and the tests that it leaves out."""
        every, finished = self._all(analysis), self.finished(analysis)
        deleted = sum(test.second is None for test in every)
        hidden = sum(map(self._is_done, every)) - len(finished)
        others = (
            (len(finished[1:]), "Run earlier: {}. No p-value allows for that."),
            (hidden, "Not shown to those who cannot open the second trial: {}."),
            (deleted, "Deleted with the second trial: {}."),
        )
        said = [
            text.format(f"{wording.count(n, 'test')} of the findings") for n, text in others if n
        ]
        if finished and self._is_carried_over(finished[0]):
            said.insert(0, _CARRIED_OVER)
        return [_SEEN, *said] if finished and self._was_screened(finished[0]) else said

    def _is_carried_over(self, test: Replication) -> bool:
        """Whether its result is a copy, from before an upgrade, of a replaced analysis's."""
        if not (self._analyses.get(test.analysis).replaces and self._is_done(test)):
            return False
        result = self._runs.formal_result(test.analysis, test.task)
        return agreement.is_outdated(result) and not self._analyses.is_outdated(test.analysis)

    def _was_screened(self, test: Replication) -> bool:
        """Whether the second trial's files had a screen of their own before the test."""
        first = self._digests(self._analyses.get(test.analysis).trial)
        own = self._digests(self.second(test).id) - first
        return any(
            other.created <= test.created and own & self._digests(other.trial)
            for other in self._analyses.visible()
        )

    def _digests(self, trial: str) -> set[str]:
        return {digest for _, digest in self._store.hashes(trial)}

    def untested(self, analysis: str) -> list[str]:
        """The labels of the subgroups that were pinned after the newest result was asked for."""
        for newest in self.finished(analysis):
            tested = [parse(claim["expression"]) for claim in newest.options["claims"]["findings"]]
            pinned = [row for _, row in self._records.pins(analysis) if row]
            return [row["label"] for row in pinned if parse(row["expression"]) not in tested]
        return []

    def _all(self, analysis: str) -> list[Replication]:
        return self._store.replications(self._analyses.get(analysis).id)

    def _is_done(self, test: Replication) -> bool:
        return self._store.ending(test.analysis, test.task) == ("done", "")
