"""A review as an HTML page or as a Word file. Both are written from the same contents."""

from collections.abc import Callable
from pathlib import Path

from engine import InputError
from subfunnel.report import page
from subfunnel.report.contents import contents
from subfunnel.report.review import Review
lazy from subfunnel.report import word

__all__ = ["Review", "render", "render_word", "writer_for"]

_OTHER_DOCUMENTS = (".doc", ".docm", ".odt", ".pdf", ".pptx", ".rtf", ".xlsx")


def render(review: Review) -> str:
    """The report as one HTML page that needs no network."""
    return page.write(contents(review))


def render_word(review: Review) -> bytes:
    """The same report as a Word file."""
    return word.write(contents(review))


def writer_for(path: Path) -> Callable[[Review], bytes]:
    """What gives the content of a file with this name: Word for ".docx", and otherwise HTML."""
    if (suffix := path.suffix.lower()) in _OTHER_DOCUMENTS:
        raise InputError(f"A report cannot be written as {suffix}. End its name in .html or .docx.")
    return render_word if suffix == ".docx" else lambda review: render(review).encode()
