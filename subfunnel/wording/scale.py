"""Effects as text, in the unit and with the decimals that suit their measure."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from engine import ScreenResult
from engine.numerics.intervals import wald
from engine.options.flat import lookup
from engine.outcomes import Display, Measure, kind_of, measure_of
from subfunnel.wording.names import titled
from subfunnel.wording.numbers import is_blank, signed

NOT_ESTIMABLE = "not estimable"


def exact_ratios(result: ScreenResult) -> dict[str, Measure]:
    """The ratios whose unadjusted values the result holds, by the key that they have there."""
    return {
        measure.column: measure for measure in kind_of(result.options).measures if measure.column
    }


def _summary_error(result: ScreenResult) -> float:
    """The standard error that sets the decimals of the arms' summaries and of their difference.

    A ratio's error is in other units, so its summaries get three significant digits.
    """
    if not measure_of(result.options).is_ratio:
        return float(result.overall["se"])
    return max(abs(result.overall[key] or 0.0) for key in ("mean_treated", "mean_control")) / 20


@dataclass(frozen=True)
class Scale:
    """How a result's effects are shown. Risks are shown in percent."""

    name: str
    factor: float
    decimals: int
    ratio: bool = False

    @classmethod
    def of(cls, result: ScreenResult) -> Scale:
        """The scale of the adjusted effects, which are the points of the funnel."""
        display = measure_of(result.options).display(titled(result))
        return cls.of_display(display, result.overall["se"])

    @classmethod
    def of_summaries(cls, result: ScreenResult) -> Scale:
        """The scale of an arm's mean, risk or rate."""
        display = kind_of(result.options).summary_display(titled(result))
        return cls.of_display(display, _summary_error(result))

    @classmethod
    def unadjusted(cls, result: ScreenResult, measure: Measure) -> Scale:
        """The scale of the unadjusted values of any measure that the result's outcome has."""
        if measure.is_ratio:
            return cls.of_ratio(f"{measure.title}, unadjusted")
        return cls.of_display(measure.display(titled(result)), _summary_error(result))

    @classmethod
    def of_display(cls, display: Display, se: float) -> Scale:
        """A scale with as many decimals as the standard error warrants."""
        if display.logarithmic:
            return cls.of_ratio(display.name)
        decimals = max(0, 1 - math.floor(math.log10(se * display.factor * 2))) if se > 0 else 2
        return cls(display.name, display.factor, decimals)

    @classmethod
    def of_ratio(cls, name: str) -> Scale:
        """The scale of a ratio, which a result holds as its logarithm."""
        return cls(name, 1.0, 2, ratio=True)

    def shown(self, value: Any) -> Any:
        """Numbers in the units that are shown; a ratio is no longer a logarithm."""
        return np.exp(np.clip(value, -300, 300)) if self.ratio else value * self.factor

    def distance(self, shown: float) -> float:
        """A distance between shown effects, or a factor between ratios, in the result's units."""
        return abs(math.log(shown)) if self.ratio and shown > 0 else abs(shown) / self.factor

    def text(self, value: float | None) -> str:
        """A number in the result's units as it is shown."""
        if is_blank(value):
            return NOT_ESTIMABLE
        return self._written(self.shown(value))

    def texts(self, values: ArrayLike) -> list[str]:
        """The `text` of each value, for thousands at a time."""
        shown = self.shown(np.asarray(values, float)).tolist()
        return [NOT_ESTIMABLE if math.isnan(value) else self._written(value) for value in shown]

    def _written(self, shown: float) -> str:
        if self.ratio and not 0.1 <= shown < 10_000:
            return f"{shown:#.2g}"
        return signed(shown, self.decimals)

    def limits(self, lower: float | None, upper: float | None) -> str:
        """An interval as it is shown. A limit that is blank is open."""
        if is_blank(lower):
            return "–" if is_blank(upper) else f"{self.text(upper)} or less"
        return self.text(lower) + (" or more" if is_blank(upper) else f" to {self.text(upper)}")

    def with_limits(self, block: Mapping[str, object], key: str = "estimate") -> str:
        """A block's "estimate" or its "shrunken" one, followed by the interval if it has one."""
        start = "" if key == "estimate" else f"{key}_"
        lower, upper = lookup(block, f"{start}lower"), lookup(block, f"{start}upper")
        text = self.text(lookup(block, key))
        return (
            text if is_blank(lower) and is_blank(upper) else f"{text} ({self.limits(lower, upper)})"
        )

    def with_interval(self, estimate: float | None, se: float | None) -> str:
        """An estimate with its 95% confidence interval."""
        if estimate is None or se is None:
            return self.text(estimate)
        return f"{self.text(estimate)} (95% CI {self.limits(*wald(estimate, se))})"

    def overall(self, result: ScreenResult) -> str:
        """The overall effect with its 95% confidence interval."""
        return self.with_interval(result.overall["estimate"], result.overall["se"])
