"""The tables of the store. A change needs a new step, and a sample in tests/stored."""

import sqlite3
from contextlib import closing
from pathlib import Path

from engine import InputError

_FIRST = """
CREATE TABLE trials (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    reading TEXT NOT NULL,
    created TEXT NOT NULL,
    fingerprint TEXT NOT NULL UNIQUE,
    owner TEXT NOT NULL
);
CREATE TABLE contents (
    sha256 TEXT PRIMARY KEY,
    content BLOB NOT NULL
);
CREATE TABLE files (
    trial TEXT NOT NULL REFERENCES trials (id),
    name TEXT NOT NULL,
    sha256 TEXT NOT NULL REFERENCES contents (sha256)
);
CREATE TABLE analyses (
    id TEXT PRIMARY KEY,
    trial TEXT NOT NULL REFERENCES trials (id),
    fingerprint TEXT NOT NULL UNIQUE,
    options TEXT NOT NULL,
    created TEXT NOT NULL
);
CREATE TABLE tasks (
    analysis TEXT NOT NULL REFERENCES analyses (id),
    name TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('done', 'failed', 'cancelled')),
    message TEXT NOT NULL,
    result BLOB,
    PRIMARY KEY (analysis, name)
);
CREATE TABLE requests (
    analysis TEXT NOT NULL REFERENCES analyses (id),
    task TEXT NOT NULL,
    kind TEXT NOT NULL,
    options TEXT NOT NULL,
    created TEXT NOT NULL,
    PRIMARY KEY (analysis, task)
);
CREATE TABLE pins (
    analysis TEXT NOT NULL REFERENCES analyses (id),
    expression TEXT NOT NULL,
    label TEXT NOT NULL,
    author TEXT NOT NULL,
    created TEXT NOT NULL,
    PRIMARY KEY (analysis, expression)
);
CREATE TABLE notes (
    analysis TEXT NOT NULL REFERENCES analyses (id),
    expression TEXT,
    label TEXT,
    author TEXT NOT NULL,
    created TEXT NOT NULL,
    text TEXT NOT NULL
);
CREATE TABLE thresholds (
    analysis TEXT PRIMARY KEY REFERENCES analyses (id),
    chosen TEXT NOT NULL
);
CREATE TABLE shares (
    trial TEXT NOT NULL REFERENCES trials (id),
    account TEXT NOT NULL,
    PRIMARY KEY (trial, account)
);
CREATE TABLE audit (
    time TEXT NOT NULL,
    person TEXT NOT NULL,
    action TEXT NOT NULL,
    trial TEXT NOT NULL,
    detail TEXT NOT NULL
);
"""

# `trials.fingerprint` only has to be unique.
# `readings` has what a trial's files gave: a packed table, or the problem that an option must
# settle. `inherited` lists the analyses whose results were computed before there was such a table.
# Nothing reads it any more, since a result says which version computed it, and from which data.
# `accounts` has the identities that an OpenID Connect provider has signed in.
_SECOND = """
CREATE TABLE readings (
    trial TEXT PRIMARY KEY REFERENCES trials (id),
    sha256 TEXT NOT NULL,
    content BLOB NOT NULL
);
CREATE TABLE inherited (
    analysis TEXT PRIMARY KEY REFERENCES analyses (id)
);
INSERT INTO inherited SELECT DISTINCT analysis FROM tasks WHERE state = 'done';
CREATE TABLE accounts (
    account TEXT PRIMARY KEY,
    issuer TEXT NOT NULL,
    subject TEXT NOT NULL,
    name TEXT NOT NULL UNIQUE
);
"""

# A row of `decisions` is never changed: a revision is a later row with the same expression.
# `forests` has the team's plan, from which the plot is computed. `replications` has the tasks that
# test an analysis's findings in a `second` trial, which is NULL once that trial has been deleted.
_THIRD = """
CREATE TABLE decisions (
    analysis TEXT NOT NULL REFERENCES analyses (id),
    expression TEXT NOT NULL,
    label TEXT NOT NULL,
    author TEXT NOT NULL,
    created TEXT NOT NULL,
    facts TEXT NOT NULL,
    answers TEXT NOT NULL,
    conclusion TEXT NOT NULL,
    reasons TEXT NOT NULL
);
CREATE TABLE forests (
    analysis TEXT PRIMARY KEY REFERENCES analyses (id),
    plan TEXT NOT NULL,
    author TEXT NOT NULL,
    changed TEXT NOT NULL
);
CREATE TABLE replications (
    analysis TEXT NOT NULL REFERENCES analyses (id),
    task TEXT NOT NULL,
    second TEXT REFERENCES trials (id),
    options TEXT NOT NULL,
    author TEXT NOT NULL,
    created TEXT NOT NULL,
    PRIMARY KEY (analysis, task)
);
"""

_STEPS = [step.split(";") for step in (_FIRST, _SECOND, _THIRD)]

FORMAT = len(_STEPS)


def stored_format(database: sqlite3.Connection, path: Path) -> int:
    """The format of the store at `path`, which is 0 for an empty file. A newer one is refused."""
    version = int(database.execute("PRAGMA user_version").fetchone()[0])
    if version > FORMAT:
        raise InputError(
            f"'{path}' has format {version} and this version reads format {FORMAT}. "
            "Upgrade subfunnel."
        )
    return version


def is_whole(database: sqlite3.Connection, path: Path) -> bool:
    """Whether a database has a format of ours, and every table of that format."""
    version, query = stored_format(database, path), "SELECT name FROM sqlite_master"
    with closing(sqlite3.connect(":memory:")) as model:
        for step in _STEPS[:version]:
            for statement in step:
                model.execute(statement)
        return version > 0 and set(model.execute(query)) <= set(database.execute(query))


def upgrade(database: sqlite3.Connection, path: Path) -> None:
    """Take a new or older store to `FORMAT`, in one transaction that the caller commits."""
    if (version := stored_format(database, path)) == FORMAT:
        return
    if version == 0:
        path.chmod(0o600)
        database.execute("PRAGMA auto_vacuum = INCREMENTAL")
    database.execute("BEGIN IMMEDIATE")
    for step in _STEPS[stored_format(database, path) :]:  # another process may have come first
        for statement in step:
            database.execute(statement)
    database.execute(f"PRAGMA user_version = {FORMAT}")
