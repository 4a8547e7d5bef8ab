"""What a team adds to an analysis as it goes, and every look that its trial has had."""

from contextlib import suppress
from typing import Any

from app.hosting import people
from app.jobs import tasks
from app.storage.store import Look, Pin, Record, Request, Store
from app.workspace.analyses import Analyses
from app.workspace.identity import identity
from app.workspace.library import Library
from engine import InputError
from engine.analyses.rows import SubgroupRow


class TeamRecords:
    """Access is checked by `analyses`, which every method asks first."""

    def __init__(self, store: Store, library: Library, analyses: Analyses) -> None:
        self._store, self._library, self._analyses = store, library, analyses

    def get(self, analysis: str) -> Record:
        return self._store.record(self._analyses.allowed(analysis))

    def keep_thresholds(self, analysis: str, chosen: dict[str, Any]) -> None:
        if chosen != self.get(analysis).thresholds:
            self._store.keep_thresholds(analysis, chosen)

    def pins(self, analysis: str) -> list[tuple[Pin, SubgroupRow | None]]:
        """Each pin with its row. A built subgroup has none if the table does not give it.

        A subgroup that has a decision is among them even after it was unpinned.
        """
        record, found = self.get(analysis), []
        pins = {pin.expression: pin for pin in record.pins}
        for made in record.decisions:
            pins.setdefault(
                made.expression, Pin(made.expression, made.label, made.author, made.created)
            )
        for pin in pins.values():
            row = None
            with suppress(InputError):
                row = self._analyses.subgroup(analysis, pin.expression)
            found.append((pin, row))
        return found

    def pin(self, analysis: str, row: SubgroupRow, pinned: bool) -> None:
        self._analyses.allowed(analysis)
        if pinned:
            self._store.pin(analysis, row["expression"], row["label"], people.current().name)
        else:
            self._store.unpin(analysis, row["expression"])

    def add_note(self, analysis: str, row: SubgroupRow | None, text: str) -> None:
        expression, label = (row["expression"], row["label"]) if row else (None, None)
        if text.strip():
            self._analyses.allowed(analysis)
            self._store.add_note(analysis, expression, label, people.current().name, text.strip())

    def history(self, analysis: str) -> list[Look]:
        """Every run on a trial that shares a file with this one, oldest first.

        A run that was computed again counts once.
        """
        own = {digest for _, digest in self._library.hashes(self._analyses.get(analysis).trial)}
        runs: dict[str | None, str] = {}
        looks: dict[tuple[str, str], Look] = {}
        for other in self._analyses.visible()[::-1]:
            if own & {digest for _, digest in self._store.hashes(other.trial)}:
                run = runs.get(other.replaces) or identity("screen", other.options, other.trial)
                runs[other.id] = run
                screen = Request(tasks.SCREEN, "screen", other.options, other.created)
                for request in [screen, *self._store.requests(other.id)[::-1]]:
                    shown = looks.get(key := (run, request.task))
                    if shown is None or shown.analysis != analysis:
                        looks[key] = Look(other.id, request.kind, request.options, request.created)
        return sorted(looks.values(), key=lambda look: look.created)
