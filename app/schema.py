"""The tables of the store. A change needs a new `FORMAT`, a migration and a stored sample."""

FORMAT = 1

SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS trials (
    id TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    reading TEXT NOT NULL,
    created TEXT NOT NULL,
    fingerprint TEXT NOT NULL UNIQUE,
    owner TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS contents (
    sha256 TEXT PRIMARY KEY,
    content BLOB NOT NULL
);
CREATE TABLE IF NOT EXISTS files (
    trial TEXT NOT NULL REFERENCES trials (id),
    name TEXT NOT NULL,
    sha256 TEXT NOT NULL REFERENCES contents (sha256)
);
CREATE TABLE IF NOT EXISTS analyses (
    id TEXT PRIMARY KEY,
    trial TEXT NOT NULL REFERENCES trials (id),
    fingerprint TEXT NOT NULL UNIQUE,
    options TEXT NOT NULL,
    created TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS tasks (
    analysis TEXT NOT NULL REFERENCES analyses (id),
    name TEXT NOT NULL,
    state TEXT NOT NULL CHECK (state IN ('done', 'failed', 'cancelled')),
    message TEXT NOT NULL,
    result BLOB,
    PRIMARY KEY (analysis, name)
);
CREATE TABLE IF NOT EXISTS requests (
    analysis TEXT NOT NULL REFERENCES analyses (id),
    task TEXT NOT NULL,
    kind TEXT NOT NULL,
    options TEXT NOT NULL,
    created TEXT NOT NULL,
    PRIMARY KEY (analysis, task)
);
CREATE TABLE IF NOT EXISTS pins (
    analysis TEXT NOT NULL REFERENCES analyses (id),
    expression TEXT NOT NULL,
    label TEXT NOT NULL,
    author TEXT NOT NULL,
    created TEXT NOT NULL,
    PRIMARY KEY (analysis, expression)
);
CREATE TABLE IF NOT EXISTS notes (
    analysis TEXT NOT NULL REFERENCES analyses (id),
    expression TEXT,
    label TEXT,
    author TEXT NOT NULL,
    created TEXT NOT NULL,
    text TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS thresholds (
    analysis TEXT PRIMARY KEY REFERENCES analyses (id),
    chosen TEXT NOT NULL
);
CREATE TABLE IF NOT EXISTS shares (
    trial TEXT NOT NULL REFERENCES trials (id),
    account TEXT NOT NULL,
    PRIMARY KEY (trial, account)
);
CREATE TABLE IF NOT EXISTS audit (
    time TEXT NOT NULL,
    person TEXT NOT NULL,
    action TEXT NOT NULL,
    trial TEXT NOT NULL,
    detail TEXT NOT NULL
);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
