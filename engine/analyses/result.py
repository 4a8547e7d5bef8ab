"""What all results share: their common fields, and the way to and from JSON."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from engine.analyses.fingerprint import Fingerprint, fingerprint_of
from engine.analyses.older_formats import upgraded
from engine.core.cache import library_versions
from engine.core.errors import InputError
from engine.core.notebook import ShownInNotebook
from engine.doubts import Doubt, as_warnings
from engine.options import Options
from engine.options.flat import FlatOptions
from engine.table.flow import PatientCounts
from engine.trial.trial import Trial
from engine.version import __version__


def versions() -> dict[str, str]:
    """The `versions` block of a result."""
    return {"subfunnel": __version__, **library_versions()}


def strict(value: Any) -> Any:
    """A copy in JSON's types, with None for every number that is not finite."""
    if isinstance(value, pd.DataFrame):
        columns = (_strict_column(column) for _, column in value.items())
        return [dict(zip(value, row, strict=True)) for row in zip(*columns, strict=True)]
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _strict_column(column: pd.Series) -> list[Any]:
    """Numbers are converted all at once, since a screen can have a million."""
    values = column.to_numpy()
    if values.dtype.kind in "iuf":
        numbers = values.astype(object)
        numbers[~np.isfinite(values)] = None
        return list(numbers)
    items = column.astype(object).where(column.notna(), None).tolist()
    return [item if isinstance(item, str) else strict(item) for item in items]


def require_format(record: Mapping[str, Any], readable: int) -> None:
    if record.get("format") != readable:
        raise InputError(
            f"The result has format {record.get('format')} and this version reads format "
            f"{readable}. Open it with the version of subfunnel that wrote it, or a later one."
        )


def shared_fields(
    trial: Trial, options: Options, doubts: list[Doubt], warnings: list[str]
) -> dict[str, Any]:
    """The fields of `Result` for an analysis of one trial. Its doubts are its first warnings."""
    return {
        "options": options.to_dict(),
        "titles": trial.titles,
        "patients": trial.patients(),
        "warnings": [*as_warnings(doubts), *warnings],
        "versions": versions(),
        "doubts": doubts,
        "fingerprint": fingerprint_of(trial),
    }


@dataclass(frozen=True, repr=False)
class Result(ShownInNotebook):
    """What an analysis returns. Fields hold JSON's types, and the `TABLES` are DataFrames."""

    FORMAT: ClassVar[int] = 1
    TABLES: ClassVar[tuple[str, ...]] = ()
    OBJECTS: ClassVar[tuple[str, ...]] = ()
    """Fields of any other type, which the subclass writes and restores itself."""

    options: FlatOptions
    titles: dict[str, str]
    patients: PatientCounts
    warnings: list[str]
    versions: dict[str, str]
    doubts: list[Doubt] = field(default_factory=list, kw_only=True)
    fingerprint: Fingerprint | None = field(default=None, kw_only=True)
    """What ties it to its data."""

    @property
    def assumed(self) -> list[str]:
        """The options that only the team can know, and that were left to their default."""
        return list(self.options.get("assumed", []))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {', '.join(own.name for own in fields(self))}>"

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: a value that is not estimable is None."""
        names = (own.name for own in fields(self) if own.name not in self.OBJECTS)
        return {"format": self.FORMAT, **{name: strict(getattr(self, name)) for name in names}}

    def to_record(self) -> dict[str, Any]:
        """All that `from_record` needs. Only a screen's record has more than its `to_dict`."""
        return self.to_dict()

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        """Restore a result from the `to_record` of this version, or of any before it."""
        require_format(record, cls.FORMAT)
        record = upgraded(record)
        values = {own.name: record[own.name] for own in fields(cls) if own.name in record}
        tables = {name: pd.DataFrame(record[name]) for name in cls.TABLES}
        return cls._restored(values | tables)

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Self:
        """Another name for `from_record`."""
        return cls.from_record(record)

    @classmethod
    def _restored(cls, values: dict[str, Any]) -> Self:
        """The result of a record's fields, in which the `OBJECTS` are still JSON."""
        return cls(**values)
