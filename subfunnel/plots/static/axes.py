"""An axis: where a value lies on the sheet, its ticks, and the room that its words need."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from subfunnel.plots.schema import AxisLayout, Font, Stroke
from subfunnel.plots.static.canvas import Box, Canvas, measure, round_numbers

_FAR = 1e5
_GAP = 4


@dataclass
class Axis:
    """`low` and `high` are logarithms on a logarithmic axis, as in Plotly's `range`."""

    settings: AxisLayout
    across: bool
    font: Font
    low: float = 0.0
    high: float = 1.0
    start: float = 0.0
    end: float = 1.0
    """The pixels of `low` and `high`."""

    @property
    def is_log(self) -> bool:
        return self.settings.get("type") == "log"

    @property
    def side(self) -> str:
        return str(self.settings.get("side", "bottom" if self.across else "left"))

    def linear(self, values: Any) -> np.ndarray:
        numbers = np.array(values, float)
        return np.log10(np.maximum(numbers, 1e-300)) if self.is_log else numbers

    def place(self, linear: Any) -> Any:
        share = (linear - self.low) / (self.high - self.low)
        return np.clip(self.start + share * (self.end - self.start), -_FAR, _FAR)

    def pixels(self, values: Any) -> Any:
        return self.place(self.linear(values))

    def span(self, values: list[float]) -> None:
        """Take the given range, or else one that holds these values."""
        if given := self.settings.get("range"):
            self.low, self.high = given
            return
        known = self.linear(values)
        known = known[np.isfinite(known)]
        if self.settings.get("rangemode") == "tozero" or not len(known):
            known = np.append(known, 0)
        low, high = float(known.min()), float(known.max())
        margin = 0.06 * (high - low) or 1.0
        starts_at_zero = low == 0 and "tickvals" not in self.settings
        self.low, self.high = low - margin * (not starts_at_zero), high + margin
        if self.settings.get("autorange") == "reversed":
            self.low, self.high = self.high, self.low

    def ticks(self) -> list[tuple[float, str]]:
        """The pixel and the text of each tick within the range."""
        values = self.settings.get("tickvals")
        values = self._round_values() if values is None else values
        words = self.settings.get("ticktext") or [self._number(value) for value in values]
        first, last = sorted((self.start, self.end))
        ticks = zip(self.pixels(values).tolist(), map(str, words), strict=True)
        return [(at, text) for at, text in ticks if first - 0.01 <= at <= last + 0.01]

    def _round_values(self) -> list[float]:
        low, high = sorted((self.low, self.high))
        room = abs(self.end - self.start) / (80 if self.across else 45)
        most, step = self.settings.get("nticks") or max(3, int(room)), self.settings.get("dtick")
        if not self.is_log and step:
            return [
                step * value for value in range(math.floor(low / step), math.ceil(high / step) + 1)
            ]
        if not self.is_log:
            return round_numbers(low, high, most)
        if high - low < 1 and not step:
            return [value for value in round_numbers(10**low, 10**high, most) if value > 0]
        powers = range(math.floor(low), math.ceil(high) + 1, math.ceil((high - low) / most))
        digits = (1, 2, 5) if step == "D2" or 3 * (high - low) <= most + 2 else (1,)
        return [digit * 10.0**power for power in powers for digit in digits]

    def _number(self, value: float) -> str:
        form = self.settings.get("tickformat", ",.10g").replace("~", "")
        text = format(round(value) if form.endswith("d") else float(f"{value:.10g}") + 0.0, form)
        return text.replace("-", "−") + self.settings.get("ticksuffix", "")

    @property
    def _tick_font(self) -> Font:
        return {**self.font, **self.settings.get("tickfont", {})}

    @property
    def _title(self) -> tuple[str, Font]:
        title = self.settings.get("title", {})
        return title.get("text", ""), {**self.font, **title.get("font", {})}

    @property
    def _tick_length(self) -> float:
        return float(self.settings.get("ticklen", 5) * bool(self.settings.get("ticks")))

    @property
    def _label_start(self) -> float:
        return float(self._tick_length + _GAP + self.settings.get("ticklabelstandoff", 0))

    def _labels(self) -> list[tuple[float, str]]:
        return self.ticks() if self.settings.get("showticklabels", True) else []

    def _depths(self) -> tuple[float, float]:
        """How far from the line the labels end, and the title starts."""
        sizes = [measure(text, self._tick_font)[self.across] for _, text in self._labels()]
        labels = self._label_start + max(sizes, default=0)
        return labels, labels + self.settings.get("title", {}).get("standoff", 8) / 2

    def depth(self) -> float:
        """The room that the axis needs outside the plot."""
        if not self.settings.get("visible", True):
            return 0.0
        (labels, title), (text, font) = self._depths(), self._title
        return _GAP + (title + measure(text, font)[1] if text else labels)

    def draw_grid(self, sheet: Canvas, other: Axis) -> None:
        look: Stroke = {"color": self.settings.get("gridcolor", "#eeeeee"), "width": 1}
        if not self.settings.get("visible", True):
            return
        for at, _ in self.ticks() if self.settings.get("showgrid", True) else []:
            self._line(sheet, (at, at), (other.start, other.end), look)
        has_zero = not self.is_log and "ticktext" not in self.settings and self.low * self.high < 0
        if has_zero and self.settings.get("zeroline", True):
            zero = self.place(0.0)
            self._line(sheet, (zero, zero), (other.start, other.end), look | {"color": "#444444"})

    def _line(self, sheet: Canvas, along: Any, other: Any, look: Stroke) -> None:
        sheet.line(*((along, other) if self.across else (other, along)), look)

    def draw(self, sheet: Canvas, other: Axis) -> None:
        """The line, the ticks and the words, at this axis's side of the `other`."""
        if not self.settings.get("visible", True):
            return
        out = 1 if self.side in ("bottom", "right") else -1
        edge = (max if out > 0 else min)(other.start, other.end)
        if self.settings.get("showline"):
            look: Stroke = {"color": self.settings.get("linecolor", "#444444"), "width": 1}
            self._line(sheet, (self.start, self.end), (edge, edge), look)
        for at, _ in self.ticks() if self._tick_length else []:
            look = {"color": self.settings.get("tickcolor", "#444444"), "width": 1}
            self._line(sheet, (at, at), (edge, edge + out * self._tick_length), look)

        def beside(at: float, distance: float, width: float, height: float) -> Box:
            near = edge + out * distance
            if self.across:
                top, left = near - height * (out < 0), min(at, sheet.width - width / 2) - width / 2
            else:
                top, left = at - height / 2, near - width * (out < 0)
            return Box(left, top, left + width, top + height)

        align, before = "center" if self.across else "left" if out > 0 else "right", None
        for at, text in self._labels():
            box = beside(at, self._label_start, *measure(text, self._tick_font))
            # Of crowded numbers some can go. A name must stay.
            if before is None or not (self.across and box.overlaps(before) and _is_number(text)):
                sheet.text(box, text, self._tick_font, align)
                before = box
        (text, font), middle = self._title, (self.start + self.end) / 2
        if text:
            size = measure(text, font)[:: 1 if self.across else -1]
            sheet.text(
                beside(middle, self._depths()[1], *size), text, font, upright=not self.across
            )


def _is_number(text: str) -> bool:
    return not text.strip("0123456789.,−%e+")
