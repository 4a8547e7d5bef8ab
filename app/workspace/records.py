"""What a team adds to an analysis as it goes, and every look that its trial has had."""

from contextlib import suppress
from typing import Any

from app.hosting import people
from app.jobs import tasks
from app.storage.store import Look, Pin, Record, Request
from app.workspace.identity import identity
from app.workspace.runs import Runs
from engine import InputError
from engine.analyses.rows import SubgroupRow


class Records(Runs):
    def record(self, analysis: str) -> Record:
        return self._store.record(self._allowed(analysis))

    def keep_thresholds(self, analysis: str, chosen: dict[str, Any]) -> None:
        if chosen != self.record(analysis).thresholds:
            self._store.keep_thresholds(analysis, chosen)

    def pins(self, analysis: str) -> list[tuple[Pin, SubgroupRow | None]]:
        """Each pin with its row. A built subgroup has none if the table does not give it.

        A subgroup that has a decision is among them even after it was unpinned.
        """
        record, found = self.record(analysis), []
        pins = {pin.expression: pin for pin in record.pins}
        for one in record.decisions:
            pins.setdefault(one.expression, Pin(one.expression, one.label, one.author, one.created))
        for pin in pins.values():
            row = None
            with suppress(InputError):
                row = self.subgroup(analysis, pin.expression)
            found.append((pin, row))
        return found

    def pin(self, analysis: str, row: SubgroupRow, pinned: bool) -> None:
        if pinned:
            self._store.pin(
                self._allowed(analysis), row["expression"], row["label"], people.current().name
            )
        else:
            self._store.unpin(self._allowed(analysis), row["expression"])

    def add_note(self, analysis: str, row: SubgroupRow | None, text: str) -> None:
        expression, label = (row["expression"], row["label"]) if row else (None, None)
        if text.strip():
            self._store.add_note(
                self._allowed(analysis), expression, label, people.current().name, text.strip()
            )

    def history(self, analysis: str) -> list[Look]:
        """Every run on a trial that shares a file with this one, oldest first.

        A run that was computed again counts once.
        """
        own = {digest for _, digest in self.library.hashes(self.analysis(analysis).trial)}
        runs: dict[str | None, str] = {}
        looks: dict[tuple[str, str], Look] = {}
        for other in self.analyses()[::-1]:
            if own & {digest for _, digest in self._store.hashes(other.trial)}:
                run = runs.get(other.replaces) or identity("screen", other.options, other.trial)
                runs[other.id] = run
                screen = Request(tasks.SCREEN, "screen", other.options, other.created)
                for request in [screen, *self._store.requests(other.id)[::-1]]:
                    shown = looks.get(key := (run, request.task))
                    if shown is None or shown.analysis != analysis:
                        looks[key] = Look(other.id, request.kind, request.options, request.created)
        return sorted(looks.values(), key=lambda look: look.created)
