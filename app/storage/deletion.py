"""Remove a trial from the store, and find the trials that hold the same patients."""

from app.storage import space
from app.storage.store import Store

_OF_AN_ANALYSIS = (
    "tasks",
    "requests",
    "replications",
    "pins",
    "notes",
    "decisions",
    "forests",
    "thresholds",
    "inherited",
)
_AS_SECOND = (
    "DELETE FROM tasks WHERE (analysis, name) IN "
    "(SELECT analysis, task FROM replications WHERE second = ?)",
    "UPDATE replications SET second = NULL, options = '{}' WHERE second = ?",
)
_RELATIVES = """
WITH RECURSIVE family (id) AS (
    SELECT ? UNION
    SELECT theirs.trial FROM family
    JOIN files AS ours ON ours.trial = family.id
    JOIN files AS theirs USING (sha256)
    JOIN trials ON trials.id = theirs.trial AND owner = ?
)
SELECT id FROM trials WHERE id IN family ORDER BY rowid
"""


def delete_trial(store: Store, trial: str) -> None:
    """Remove a trial with its analyses, in one transaction that works on a full disk too.

    An uploaded file stays as long as another trial has it. Where it was the second trial of
    another's analysis, the result goes, and only who asked for it, and when, stays.
    """
    with space.freeing(store) as database:
        for statement in _AS_SECOND:
            database.execute(statement, (trial,))
        for table in _OF_AN_ANALYSIS:
            own = "SELECT id FROM analyses WHERE trial = ?"
            database.execute(f"DELETE FROM {table} WHERE analysis IN ({own})", (trial,))
        for table in ("analyses", "shares", "files", "readings"):
            database.execute(f"DELETE FROM {table} WHERE trial = ?", (trial,))
        database.execute("DELETE FROM trials WHERE id = ?", (trial,))
        database.execute("DELETE FROM contents WHERE sha256 NOT IN (SELECT sha256 FROM files)")


def relatives(store: Store, trial: str) -> list[str]:
    """The owner's other trials that share a file with this one, or with one of those."""
    found = store.rows(_RELATIVES, trial, store.trial(trial).owner)
    return [other for (other,) in found if other != trial]
