"""Remove a trial from the store."""

from app.store import Store

_OF_AN_ANALYSIS = ("tasks", "requests", "pins", "notes", "thresholds", "inherited")


def delete_trial(store: Store, trial: str) -> None:
    """All or nothing. The freed pages of the file are overwritten."""
    with store.transaction() as database:
        for table in _OF_AN_ANALYSIS:
            own = "SELECT id FROM analyses WHERE trial = ?"
            database.execute(f"DELETE FROM {table} WHERE analysis IN ({own})", (trial,))
        for table in ("analyses", "shares", "files", "readings"):
            database.execute(f"DELETE FROM {table} WHERE trial = ?", (trial,))
        database.execute("DELETE FROM trials WHERE id = ?", (trial,))
        database.execute("DELETE FROM contents WHERE sha256 NOT IN (SELECT sha256 FROM files)")
