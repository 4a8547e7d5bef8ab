"""What the results of the formal tests share: their common fields, and strict JSON."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from engine.analyses.fingerprint import Fingerprint
from engine.core.cache import library_versions
from engine.core.errors import InputError
from engine.core.notebook import ShownInNotebook
from engine.doubts import Doubt
from engine.version import __version__


def versions() -> dict[str, str]:
    """The `versions` block of a result."""
    return {"subfunnel": __version__, **library_versions()}


def strict(value: Any) -> Any:
    """A copy in JSON's types, with None for every number that is not finite."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def require_format(record: Mapping[str, Any], readable: int) -> None:
    if record.get("format") != readable:
        raise InputError(
            f"The result has format {record.get('format')} and this version reads format "
            f"{readable}. Open it with the version of subfunnel that wrote it, or a later one."
        )


@dataclass(frozen=True, repr=False)
class Result(ShownInNotebook):
    """Fields hold JSON's types, except for the `TABLES`, which are DataFrames."""

    FORMAT: ClassVar[int] = 1
    TABLES: ClassVar[tuple[str, ...]] = ()

    options: dict[str, Any]
    titles: dict[str, str]
    patients: dict[str, Any]
    warnings: list[str]
    versions: dict[str, str]
    doubts: list[Doubt] = field(default_factory=list, kw_only=True)
    fingerprint: Fingerprint | None = field(default=None, kw_only=True)
    """What ties it to its data. Results that versions up to 0.2.0 stored have none."""

    @property
    def assumed(self) -> list[str]:
        """The options that only the team can know, and that were left to their default."""
        return list(self.options.get("assumed", []))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {', '.join(one.name for one in fields(self))}>"

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: a value that is not estimable is None."""
        content = {one.name: strict(getattr(self, one.name)) for one in fields(self)}
        return {"format": self.FORMAT, **content}

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> Self:
        """Restore a result from `to_dict`."""
        require_format(record, cls.FORMAT)
        values = {one.name: record[one.name] for one in fields(cls) if one.name in record}
        values.update({name: pd.DataFrame(record[name]) for name in cls.TABLES})
        return cls(**values)
