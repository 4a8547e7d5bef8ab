"""The rdata library's parser, with a short cut through vectors of text.

The library builds several objects for each string. Here equal strings share one, which makes a
table of text many times quicker to parse.
"""

import re
import struct
from functools import cache
from typing import Any

from rdata.parser import DEFAULT_ALTREP_MAP, RObject, parse_data
from rdata.parser._parser import parse_r_object_info
from rdata.parser._xdr import ParserXDR

from engine.core.progress import Tick

_BINARY = re.compile(rb"(RDX[23]\n)?X\n")
_FLAGS_AND_LENGTH = struct.Struct(">ii")
# The type of a single string, and the bits that hold the type and announce attributes or a tag.
_STRING, _TYPE_BITS = 9, 0x6FF


class _XdrParser(ParserXDR):
    def __init__(self, content: bytes, start: int, tick: Tick) -> None:
        super().__init__(content, expand_altrep=True, altrep_constructor_dict=DEFAULT_ALTREP_MAP)  # type: ignore[arg-type]
        self.file.seek(start)
        self._content, self._tick = content, tick

    def _parse_vector_value(self, *lists: Any, **named: Any) -> list[RObject]:
        content, start, unpack = self._content, self.file.tell(), _FLAGS_AND_LENGTH.unpack_from
        self._tick(start / len(content))
        count, at = self.parse_int(), start + 4
        infos = cache(parse_r_object_info)
        seen: dict[bytes, RObject] = {}
        strings = []
        for _ in range(count if at + 8 <= len(content) else 0):
            flags, length = unpack(content, at)
            end = at + 8 + length if length > 0 else at + 8
            if flags & _TYPE_BITS != _STRING:
                break
            if (string := seen.get(stored := content[at:end])) is None:
                text = stored[8:] if length >= 0 else None
                string = seen[stored] = RObject(infos(flags), text, None)
            strings.append(string)
            at = end
        if len(strings) == count and at <= len(content):
            self.file.seek(at)
            return strings
        self.file.seek(start)
        return super()._parse_vector_value(*lists, **named)


def parse(content: bytes, tick: Tick) -> RObject:
    """The top object of an unpacked .rds or .rda file."""
    if not (head := _BINARY.match(content)):
        return parse_data(content).object
    parser = _XdrParser(content, head.end(), tick)
    top = parser.parse_all().object
    parser.check_complete()
    return top
