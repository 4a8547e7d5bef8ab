"""A sheet to draw on, in pixels from its top left corner. Only this module knows matplotlib."""

import html
import io
import re
import threading
import unicodedata
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, cast

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.lines import Line2D
from matplotlib.markers import MarkerStyle
from matplotlib.patches import Polygon
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import Affine2D, Bbox, TransformedBbox

from subfunnel.plots.schema import Font, Stroke
from subfunnel.plots.static.properties import not_drawn

# matplotlib's settings and fonts belong to the whole process.
LOCK = threading.RLock()
LINE_HEIGHT = 1.3

_FAMILY = "DejaVu Sans"  # it comes with matplotlib
_NO_GLYPH = "□"
_SETTINGS = {
    "svg.fonttype": "none",
    "svg.hashsalt": "subfunnel",
    "font.sans-serif": ["Arial", "Helvetica", _FAMILY],
    "text.parse_math": False,
    "text.hinting": "no_hinting",
}
_DASHES = {"solid": (), "dot": (1, 1), "dash": (3, 3), "longdash": (5, 5), "dashdot": (3, 1, 1, 1)}
# Each symbol's name in matplotlib, and the factor that gives it Plotly's size.
_SYMBOLS = {
    "circle": ("o", 1.0),
    "square": ("s", 1.0),
    "diamond": ("D", 0.92),
    "diamond-tall": ("d", 1.0),
    "x": ("X", 1.15),
    "cross": ("P", 1.2),
    "star": ("*", 1.4),
    "triangle-up": ("^", 1.0),
    "triangle-down": ("v", 1.0),
    "triangle-left": ("<", 1.0),
    "triangle-right": (">", 1.0),
}


@dataclass(frozen=True)
class Box:
    left: float
    top: float
    right: float
    bottom: float

    def overlaps(self, other: Box) -> bool:
        across = self.left < other.right and other.left < self.right
        return across and self.top < other.bottom and other.top < self.bottom


@dataclass(frozen=True)
class _Run:
    """A stretch of a line in one style."""

    text: str
    bold: bool
    italic: bool


@lru_cache(maxsize=1)
def _repertoires() -> dict[str, frozenset[int]]:
    """The characters of each of this machine's fonts."""
    found: dict[str, frozenset[int]] = {}
    own = matplotlib.get_data_path()  # the others there are for formulas, or show placeholders
    for entry in sorted(font_manager.fontManager.ttflist, key=lambda font: font.name):
        is_plain = entry.style == "normal" and entry.weight in (400, "normal")
        if is_plain and entry.name not in found and not entry.fname.startswith(own):
            try:
                found[entry.name] = frozenset(FT2Font(entry.fname).get_charmap())
            except OSError, RuntimeError:  # it was removed after matplotlib had listed it
                continue
    return {name: codes for name, codes in found.items() if "lastresort" not in name.lower()}


@lru_cache(maxsize=4096)
def family_of(character: str) -> str | None:
    """The font that draws a character, if this machine has one."""
    code = ord(_printable(character))
    if font_manager.get_font(font_manager.findfont(_FAMILY)).get_char_index(code):
        return _FAMILY
    return next((name for name, codes in _repertoires().items() if code in codes), None)


def _printable(text: str) -> str:
    """XML refuses control characters, lone surrogates and two further codes."""
    return "".join(
        " "
        if unicodedata.category(character) in ("Cc", "Cs") or character in "\ufffe\uffff"
        else character
        for character in text
    )


def _lines(markup: str) -> list[list[_Run]]:
    """Plotly's text as lines. Users' text is escaped in it, so every tag is one of ours."""
    lines: list[list[_Run]] = [[]]
    opened: set[str] = set()
    for number, part in enumerate(re.split(r"<(/?[a-z][^<>]*)>", markup)):
        if number % 2 == 0:
            text = _printable(html.unescape(part))
            lines[-1] += [_Run(text, "b" in opened, "i" in opened)] if text else []
        elif part == "br":
            lines.append([])
        elif part in ("b", "i", "/b", "/i"):
            opened ^= {part[-1]}
        else:
            not_drawn(f"tag <{part}>")
    return lines


def _face(run: _Run, size: float) -> font_manager.FontProperties:
    others = sorted({family_of(character) or _FAMILY for character in run.text} - {_FAMILY})
    return font_manager.FontProperties(
        family=[_FAMILY, *others, "sans-serif"],
        size=size,
        weight="bold" if run.bold else "normal",
        style="oblique" if run.italic else "normal",
    )


def _drawable(text: str) -> str:
    return "".join(character if family_of(character) else _NO_GLYPH for character in text)


@lru_cache(maxsize=4096)
def _width(run: _Run, size: float) -> float:
    face = _face(run, size)
    return float(text_to_path.get_text_width_height_descent(_drawable(run.text), face, False)[0])


def _runs(markup: str, font: Font) -> list[list[_Run]]:
    is_bold = font.get("weight") in ("bold", 600, 700)
    return [[_Run(r.text, r.bold or is_bold, r.italic) for r in line] for line in _lines(markup)]


def measure(markup: str, font: Font) -> tuple[float, float]:
    """The width and the height of a text."""
    lines, size = _runs(markup, font), font["size"]
    widths = [sum(_width(run, size) for run in line) for line in lines]
    return max(widths), LINE_HEIGHT * size * len(lines)


def round_numbers(low: float, high: float, most: int) -> list[float]:
    """Values for the ticks of an axis."""
    return [float(value) for value in MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high)]


@lru_cache(maxsize=256)
def _colour(text: str, opacity: float = 1.0) -> tuple[float, float, float, float]:
    if text.startswith("rgb"):
        red, green, blue, alpha = [*map(float, re.findall(r"[\d.]+", text)), 1.0][:4]
        return red / 255, green / 255, blue / 255, alpha * opacity
    red, green, blue, alpha = to_rgba(text)
    return red, green, blue, alpha * opacity


@lru_cache(maxsize=64)
def _outline(symbol: str) -> Any:
    name, factor = _SYMBOLS[symbol.removesuffix("-open")]
    marker = MarkerStyle(name)
    return marker.get_path().transformed(marker.get_transform() + Affine2D().scale(factor))


class Canvas:
    """What is drawn later lies on top. Nothing is drawn outside `clip`, while that is set."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self.clip: Box | None = None
        self._figure = Figure(figsize=(width / 72, height / 72), dpi=72)
        flip = Affine2D().scale(1 / width, -1 / height).translate(0, 1)
        self._pixels = flip + self._figure.transFigure

    def _add(self, artist: Artist) -> None:
        artist.set_zorder(1)
        self._figure.add_artist(artist)
        if box := self.clip:
            corners = Bbox([[box.left, box.bottom], [box.right, box.top]])
            artist.set_clip_box(TransformedBbox(corners, self._pixels))

    def line(self, x: Any, y: Any, look: Stroke, opacity: float = 1.0) -> None:
        """A line with Plotly's `color`, `width` and `dash`. It breaks at each NaN."""
        if not (width := look.get("width", 2)):
            return
        colour = _colour(look.get("color", "#444"), opacity)
        line = Line2D(x, y, color=colour, linewidth=width, solid_capstyle="butt")
        if dashes := _DASHES[look.get("dash", "solid")]:
            line.set_dashes([length * max(width, 3) / width for length in dashes])
        line.set_transform(self._pixels)
        self._add(line)

    def area(self, x: Any, y: Any, colour: str, opacity: float = 1.0) -> None:
        corners, face = np.column_stack([x, y]), _colour(colour, opacity)
        self._add(Polygon(corners, facecolor=face, linewidth=0, transform=self._pixels))

    def rectangle(self, box: Box, colour: str, opacity: float = 1.0) -> None:
        x, y = [box.left, box.right, box.right, box.left], [box.top] * 2 + [box.bottom] * 2
        self.area(x, y, colour, opacity)

    def markers(self, x: Any, y: Any, looks: Mapping[str, Sequence[Any]]) -> None:
        """`looks` has each point's symbol, size, color, opacity, edge and edge_width."""
        faces, edges, widths = [], [], []
        names = ("symbol", "color", "opacity", "edge", "edge_width")
        for symbol, colour, opacity, edge, width in zip(
            *map(looks.__getitem__, names), strict=True
        ):
            is_open = symbol.endswith("-open")
            faces.append(_colour(colour, 0 if is_open else opacity))
            edges.append(_colour(colour if is_open else edge, opacity))
            widths.append(width or int(is_open))
        points = PathCollection(
            [_outline(symbol) for symbol in looks["symbol"]],
            sizes=np.square(looks["size"]),
            offsets=np.column_stack([x, y]),
            offset_transform=self._pixels,
            facecolors=faces,
            edgecolors=edges,
            linewidths=widths,
            transform=Affine2D(),
        )
        self._add(points)

    def text(
        self, box: Box, markup: str, font: Font, align: str = "center", upright: bool = False
    ) -> None:
        """Text from the top of a box. `upright` text reads upwards, from the left."""
        size, share = font["size"], {"left": 0.0, "center": 0.5, "right": 1.0}[align]
        for number, line in enumerate(_runs(markup, font)):
            widths = [_width(run, size) for run in line]
            room = box.bottom - box.top if upright else box.right - box.left
            along, down = share * (room - sum(widths)), size * (1 + LINE_HEIGHT * number)
            for run, width in zip(line, widths, strict=True):
                # Anchored at the side of its alignment, it stays in place in another font.
                at = along + share * width
                text = Text(
                    box.left + (down if upright else at),
                    box.bottom - at if upright else box.top + down,
                    run.text,
                    color=_colour(font["color"]),
                    fontproperties=_face(run, size),
                    horizontalalignment=cast(Any, align),
                    rotation=90 * upright,
                    rotation_mode="anchor",
                    transform=self._pixels,
                )
                self._add(text)
                along += width

    def saved(self, format: str, scale: float) -> bytes:
        buffer = io.BytesIO()
        for text in self._figure.findobj(Text):
            if (drawable := _drawable(text.get_text())) == text.get_text():
                continue
            if format == "png":
                text.set_text(drawable)
            else:  # it keeps the characters, since the reader's machine may have a font for them
                warnings.filterwarnings("ignore", "Glyph .* missing from", module=__name__)
        unsigned = {"Software": None} if format == "png" else {"Date": None, "Creator": None}
        self._figure.savefig(buffer, format=format, dpi=72 * scale, metadata=unsigned)
        return buffer.getvalue()


@contextmanager
def opened(width: float, height: float) -> Iterator[Canvas]:
    """A new sheet, which a user's own settings of matplotlib do not change."""
    defaults: dict[Any, Any] = {**matplotlib.rcParamsDefault, **_SETTINGS}
    del defaults["backend"]
    with LOCK, matplotlib.rc_context(defaults):
        yield Canvas(width, height)
