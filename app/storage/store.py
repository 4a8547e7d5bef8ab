"""Users' work in one SQLite file. The rest of the application uses it through `Store`."""

# ruff: noqa: F401

from app.storage.analyses import Analysis, AnalysisStore, Replication, Request
from app.storage.database import FILE_NAME, NotFoundError, now
from app.storage.reviews import Pin, Record, ReviewStore, StoredForest
from app.storage.trials import StoredTrial, TrialStore
from subfunnel.report.entries import Decision, Look, Note


class Store(TrialStore, AnalysisStore, ReviewStore):
    """Trials, their analyses and their reviews, in the data folder's SQLite file.

    Every change is one transaction, and any thread or process may call any method. Nothing here
    checks who is asking: `app.hosting.custody` does.
    """
