"""Data folders as released versions wrote them."""

import sqlite3
from contextlib import closing
from pathlib import Path


def data_folder(sample, folder):
    folder.mkdir()
    with closing(sqlite3.connect(folder / "subfunnel.sqlite")) as database:
        database.executescript(Path(__file__).with_name(f"{sample}.sql").read_text())
    return folder


def dump(path):
    """Every table's rows, in their order."""
    with closing(sqlite3.connect(path)) as database:
        names = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        query = "SELECT * FROM {} ORDER BY rowid"
        return {name: database.execute(query.format(name)).fetchall() for (name,) in names}


def holding(folder, word):
    """The names of the files below a folder that have these bytes."""
    return [path.name for path in folder.rglob("*") if path.is_file() and word in path.read_bytes()]
