"""What an option is, and how a set of them is checked."""

from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, NamedTuple, Self, cast

from engine.core.errors import InputError, suggestion
from engine.options.flat import FlatOptions
from engine.options.parsers import Parser, parse_text, parse_texts

REQUIRED: Any = MISSING
"""The default of an option that must be given."""


class Role(NamedTuple):
    """What a column is to an endpoint, such as its time."""

    label: str
    """What the page calls its control."""
    called: str
    """What a message calls the column, such as "the follow-up"."""
    lacking: str
    """What the patient flow says of those who have no value in it."""
    several: bool
    """Whether the option takes several columns."""
    is_baseline: bool
    """Whether it is known at randomisation, and so may define subgroups too."""


class Option(NamedTuple):
    """All that is known of an option. Flags, help texts and docstrings are made from it."""

    parse: Parser
    default: Any
    meaning: str
    unset: str
    """What happens without it, where `default` does not say so."""
    needed_as: str
    """If it must be given: what to choose, for the message that asks for it."""
    role: Role | None = None
    """If it names columns of an endpoint: what those are."""

    @property
    def default_text(self) -> str:
        """The default in words, or nothing if it is to do without."""
        if self.unset or self.default is REQUIRED or not self.default:
            return self.unset
        if isinstance(self.default, tuple):
            return ", ".join(self.default)
        return self.default if isinstance(self.default, str) else f"{self.default:,}"


def option(
    parse: Parser, default: Any, meaning: str, *, unset: str = "", needed_as: str = ""
) -> Any:
    """A field of an `Options` class. Its name is a Python keyword, a key of a spec and a flag."""
    described = Option(parse, default, meaning, unset, needed_as)
    return field(default=default, metadata={"option": described})


def column(
    meaning: str,
    *,
    label: str,
    called: str,
    lacking: str = "",
    several: bool = False,
    is_baseline: bool = False,
    needed_as: str = "",
) -> Any:
    """An option that names a column of an endpoint, or `several`. See `Role`."""
    role = Role(label, called, lacking or f"without {called}", several, is_baseline)
    default = REQUIRED if needed_as else () if several else None
    parse = parse_texts if several else parse_text
    described = Option(parse, default, meaning, "", needed_as, role)
    return field(default=default, metadata={"option": described})


def is_set(value: object) -> bool:
    """None and empty text stand for the default."""
    return value is not None and not (isinstance(value, str) and not value.strip())


def _plain(value: Any) -> Any:
    if isinstance(value, Options):
        return value.to_dict()
    if callable(value):
        return getattr(value, "__name__", "effect")
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple) else value


@dataclass(frozen=True, kw_only=True)
class Options:
    """A checked set of options. A subclass declares each as a field, with `option`."""

    UNUSED: ClassVar[tuple[str, ...]] = ()
    """Inherited options that this analysis does not have."""

    @classmethod
    def table(cls) -> dict[str, Option]:
        """Its options by name."""
        return {f.name: f.metadata["option"] for f in fields(cls) if f.name not in cls.UNUSED}

    @classmethod
    def names(cls) -> list[str]:
        return list(cls.table())

    @classmethod
    def roles(cls) -> dict[str, Role]:
        """Those of its options that name an endpoint's columns, the outcome first."""
        found = {name: own.role for name, own in cls.table().items() if own.role}
        return dict(sorted(found.items(), key=lambda item: item[0] != "outcome"))

    @classmethod
    def foreign(cls) -> set[str]:
        """Options that are let through, although they are not its own."""
        return set()

    @classmethod
    def require_known(cls, given: Mapping[str, object]) -> None:
        """Refuse a name that is no option, and suggest the nearest one."""
        known = cls.names()
        for name in sorted(given.keys() - known - cls.foreign()):
            raise InputError(f"There is no option '{name}'. {suggestion(name, known)}")

    @classmethod
    def parse(cls, given: Mapping[str, object]) -> Self:
        """Check options as users give them. None and empty text stand for the default."""
        cls.require_known(given)
        known = cls.table()
        values = {
            name: declared.parse(name, given[name])
            for name, declared in known.items()
            if is_set(given.get(name))
        }
        for name, declared in known.items():
            if declared.needed_as and name not in values:
                raise InputError(f"`{name}` is not set. Choose {declared.needed_as}.")
        return cls(**values)

    @classmethod
    def ignored(cls, given: Mapping[str, object]) -> list[str]:
        """A warning about the given options that belong to other analyses."""
        foreign = cls.foreign()
        names = [f"`{name}`" for name in given if name in foreign and is_set(given[name])]
        return [f"This analysis has no use for {', '.join(names)}: ignored."] if names else []

    def to_dict(self) -> FlatOptions:
        """Every option in JSON's types; `parse` reads it back."""
        return cast(FlatOptions, {name: _plain(getattr(self, name)) for name in self.names()})
