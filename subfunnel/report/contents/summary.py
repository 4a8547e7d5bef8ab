"""The first page. It takes what matters most until it is full, and says what follows it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from engine.doubts import other_warnings, standing
from subfunnel import wording
from subfunnel.report import measures
from subfunnel.report.blocks import WIDTH, Block, DocumentTable, Paragraph, paragraphs
from subfunnel.report.contents import further, parts, screen
from subfunnel.report.review import Review
from subfunnel.wording import credibility
from subfunnel.wording.findings import doubts, heterogeneity, overall
from subfunnel.wording.findings.finding import Finding

_CAVEAT = (
    "This review is exploratory. A subgroup that it finds is a hypothesis for new data, and no "
    "claim."
)
_MOST_ROWS = 5
# The funnel's height in pixels, on the first page and on a later one.
_LOWEST_FUNNEL, _FUNNEL = 300, 440
# In points: the section's heading with a reserve, and the most that cautions may take.
_RESERVE, _FOR_CAUTIONS = 45, 110


@dataclass(frozen=True)
class FirstPage:
    """What had no room on it comes `further` on."""

    blocks: list[Block]
    further_cautions: list[Block]
    further_funnel: list[Block]


def first_page(review: Review, found: Finding | None, title: str, subtitle: str) -> FirstPage:
    head = 21 * measures.lines(title, 17.3) + 11 * measures.lines(subtitle, 9)
    start, end = [*_verdict(review), _overall(review)], [Paragraph(_CAVEAT, "small")]

    def room(*more: Sequence[Block]) -> float:
        taken = measures.height(start) + measures.height(end) + sum(map(measures.height, more))
        return measures.HEIGHT - head - _RESERVE - taken

    cautions = _cautions(review)
    later: list[Block] = []
    while cautions and measures.height(cautions) > min(_FOR_CAUTIONS, room() - 20):
        later.insert(0, cautions.pop())
    if later:
        counted = wording.count(len(later), "more caution" if cautions else "caution")
        cautions.append(Paragraph(f"Read the {counted} in the next section.", "caution"))
    start += cautions
    answers = _shortened(paragraphs(further.answers(review)), room())
    decided = _table(_decisions(review), room(answers))
    findings = _table(_findings(found), room(answers, decided))
    rest = [*findings, *answers, *decided]
    funnel = screen.funnel(review.result, _FUNNEL)
    spare = room(rest, [funnel]) * WIDTH / measures.WIDTH
    if _FUNNEL + spare < _LOWEST_FUNNEL:
        return FirstPage([*start, *rest, *end], later, [funnel])
    layout = funnel.content["layout"] | {"height": min(_FUNNEL, int(_FUNNEL + spare))}
    funnel = replace(funnel, content={**funnel.content, "layout": layout})
    return FirstPage([*start, funnel, *rest, *end], later, [])


def _verdict(review: Review) -> list[Block]:
    result = review.result
    if doubted := standing(result.doubts):
        return [Paragraph(doubts.NO_VERDICT, "answer"), *parts.doubts(doubted)]
    sentences = [heterogeneity.explanation(result), *heterogeneity.remarks(result)]
    return [Paragraph(heterogeneity.headline(result), "answer"), *paragraphs(sentences)]


def _overall(review: Review) -> DocumentTable:
    result = review.result
    title = f"The overall effect in {wording.count(result.size, 'patient')}"
    title += ", in doubt" * bool(standing(result.doubts))
    notes = [overall.conclusion(result), *overall.remarks(result)]
    return DocumentTable(title, ["Measure", "Estimate"], overall.effects(result), [" ".join(notes)])


def _cautions(review: Review) -> list[Block]:
    result = review.result
    return parts.cautions(
        [
            *filter(None, [review.changed_reading]),
            *doubts.overruled(result.doubts, [note.text for note in review.notes]),
            *other_warnings(result.warnings, result.doubts),
            *review.remarks,
        ]
    )


def _findings(found: Finding | None) -> DocumentTable | None:
    if found is None:
        return None
    return parts.table(found.tables[0], f"{found.answer} {found.notes[0]}", title=screen.FINDINGS)


def _decisions(review: Review) -> DocumentTable | None:
    return parts.table(credibility.summary(review.decisions)) if review.decisions else None


def _shortened(blocks: list[Block], room: float) -> list[Block]:
    while blocks and measures.height(blocks) > room:
        blocks = blocks[:-1]
    return blocks


def _table(table: DocumentTable | None, room: float) -> list[Block]:
    """As many of its rows as fit. The whole is in a later section."""
    if table is None:
        return []
    for count in range(min(len(table.rows), _MOST_ROWS), 0, -1):
        cut = ["More rows follow in a later section."] * (count < len(table.rows))
        shown = replace(table, rows=table.rows[:count], footnotes=[*table.footnotes, *cut])
        if measures.height([shown]) <= room:
            return [shown]
    return []
