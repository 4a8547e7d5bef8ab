"""What the documents say, in the order of a meeting. The words are those of the page."""

from datetime import UTC, datetime

from subfunnel import wording
from subfunnel.report.blocks import Document, Section
from subfunnel.report.contents import decisions, further, methods, record, screen, summary
from subfunnel.report.review import Review
from subfunnel.wording.findings import drivers


def contents(review: Review) -> Document:
    """A section that has nothing to say is left out."""
    title = f"Subgroup review: {review.name}"
    written = wording.when(datetime.now(UTC).isoformat())
    subtitle = f"{wording.comparison(wording.titled(review.result))} · written {written}"
    found = screen.findings(review)
    first = summary.first_page(review, found, title, subtitle)
    sections = [
        Section("Summary", first.blocks),
        Section("Who was analysed?", [*first.further_cautions, *screen.flow(review)]),
        Section("Does the effect vary?", [*first.further_funnel, *screen.variation(review)]),
        Section(drivers.FINDINGS_QUESTION, screen.places(review, found)),
        *further.sections(review),
        decisions.section(review),
        methods.section(review),
        record.section(review),
    ]
    return Document(title, subtitle, [section for section in sections if section.blocks])
