"""Limits on the size of a trial. Each can be changed by an environment variable."""

import os

from engine.core.errors import InputError

DEFAULTS = {
    "SUBFUNNEL_MAX_FILE_MB": 200,
    "SUBFUNNEL_MAX_ROWS": 500_000,
    "SUBFUNNEL_MAX_COLUMNS": 5000,
    "SUBFUNNEL_MAX_SUBGROUPS": 500_000,
}
# A workbook's XML, or a compressed format's table, takes several times the room of a CSV file.
UNPACKED_FACTOR = 5


def whole_setting(name: str, default: int) -> int:
    """A whole number of at least 1 from the environment."""
    text = os.environ.get(name) or str(default)
    if not text.isdecimal() or int(text) < 1:
        raise InputError(f"{name} is '{text}'. Set it to a whole number above 0, or unset it.")
    return int(text)


def limit(name: str) -> int:
    return whole_setting(name, DEFAULTS[name])


def most_bytes() -> int:
    return limit("SUBFUNNEL_MAX_FILE_MB") * 2**20


def too_large(name: str) -> str:
    return (
        f"'{name}' is larger than {most_bytes() >> 20} MB, as it is or once unpacked. Keep only "
        "the rows and columns that you need, or raise SUBFUNNEL_MAX_FILE_MB."
    )


def check_shape(name: str, rows: int, columns: int, cell_bytes: int = 8) -> None:
    """Refuse a table that has too many rows or columns, or would take too much memory."""
    for count, what in ((rows, "rows"), (columns, "columns")):
        setting = f"SUBFUNNEL_MAX_{what.upper()}"
        if count > limit(setting):
            raise InputError(
                f"'{name}' has more than {limit(setting):,} {what}. Keep only those that you "
                f"need, or raise {setting}."
            )
    if cell_bytes * rows * columns > UNPACKED_FACTOR * most_bytes():
        raise InputError(too_large(name))
