"""The facts about a finding, and recording the team's decision with them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from app.hosting import people
from app.storage.store import Decision, Store, now
from app.workspace.analyses import Analyses
from app.workspace.library import Library
from app.workspace.records import TeamRecords
from app.workspace.replications import Replications
from app.workspace.runs import AnalysisRuns
from engine import AdjustResult, InputError
from subfunnel.wording import credibility

Facts = list[tuple[str, str]]


@dataclass
class Decisions:
    """Access is checked by `analyses`, which every method asks first."""

    _store: Store
    _library: Library
    _analyses: Analyses
    _runs: AnalysisRuns
    _records: TeamRecords
    _replications: Replications

    def facts(self, analysis: str, expression: str) -> Facts:
        """What subfunnel knows about a subgroup now, topic by topic."""
        screen, row = self._analyses.result(analysis), self._analyses.subgroup(analysis, expression)
        history = self._records.history(analysis)
        screens = [look.options for look in history if look.kind == "screen"]
        return [
            ("Effect", credibility.effect(screen, row)),
            ("Chance", credibility.chance(screen, row)),
            ("Looks", credibility.looks(screen, row, len(history))),
            ("Scale", credibility.scale(screen)),
            ("Cut points", credibility.cut_points(screen, row, screens)),
            ("Imbalance", credibility.imbalance(screen, row, self._balanced(analysis))),
            ("Replication", self._replications.fact(analysis, expression)),
        ]

    def add(
        self,
        analysis: str,
        expression: str,
        answers: Mapping[str, str | None],
        reasons: str,
        read: Sequence[Sequence[str]],
    ) -> None:
        """Record an answer to each of `credibility.QUESTIONS`, with the facts that were `read`."""
        facts, questions = self.facts(analysis, expression), credibility.QUESTIONS
        if blank := [
            question
            for key, question in questions.items()
            if answers.get(key) not in question.answers
        ]:
            asked = " ".join(f"“{question.text}”" for question in blank)
            raise InputError(f"Nothing was recorded yet. Answer: {asked}")
        if facts != [tuple(fact) for fact in read]:
            raise InputError(
                "Nothing was recorded yet: the facts have changed since they were shown. Read "
                "them again, and then record the decision."
            )
        row = self._analyses.subgroup(analysis, expression)
        *given, (_, conclusion) = (
            (question.topic, str(answers[key])) for key, question in questions.items()
        )
        decision = Decision(
            *(row["expression"], row["label"], people.current().name, now()),
            *(facts, given, conclusion, reasons.strip()),
        )
        earlier = self._records.get(analysis).decisions_on(decision.expression)
        if earlier and replace(earlier[-1], created=decision.created) == decision:
            return  # the same request again, as after an answer that was lost
        self._store.add_decision(analysis, decision)
        self._library.audit("decide", self._analyses.get(analysis).trial, analysis)

    def _balanced(self, analysis: str) -> list[AdjustResult]:
        return [
            self._runs.formal_result(analysis, request.task)
            for request in self._store.requests(analysis)
            if request.kind == "adjust"
            and self._runs.status(analysis, request.task).state == "done"
        ]
