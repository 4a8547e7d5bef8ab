"""Progress reports: a fraction from 0 to 1 and a few words on the current step."""

from collections.abc import Callable

Progress = Callable[[float, str], None]
Tick = Callable[[float], None]


def no_tick(fraction: float) -> None:
    """Ignore a step's progress."""


def step(progress: Progress | None, start: float, end: float, text: str) -> Tick:
    """Announce a step, and map its own 0 to 1 onto `start` to `end` of the whole run."""
    if progress is None:
        return no_tick
    progress(start, text)
    return lambda fraction: progress(start + (end - start) * fraction, text)


def part(progress: Progress | None, start: float, end: float) -> Progress | None:
    """The progress of an analysis that takes from `start` to `end` of a larger one."""
    return progress and (lambda fraction, text: progress(start + (end - start) * fraction, text))
