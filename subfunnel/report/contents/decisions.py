"""The pinned subgroups, each with its numbers, notes and decisions."""

from collections.abc import Sequence

from engine import ScreenResult
from engine.analyses.rows import SubgroupRow
from subfunnel import wording
from subfunnel.report.blocks import Block, DocumentTable, Heading, Paragraph, Section, paragraphs
from subfunnel.report.contents import parts
from subfunnel.report.entries import Decision, Note
from subfunnel.report.review import Review
from subfunnel.wording import credibility
from subfunnel.wording.findings import subgroup


def section(review: Review) -> Section:
    """A subgroup that has a decision or a note is listed, also if it is no longer pinned."""
    rows = {row["expression"]: row for row in review.pins}
    decided = {
        last.expression: (last, rest) for last, rest in credibility.standing(review.decisions)
    }
    labels = {expression: row["label"] for expression, row in rows.items()}
    entries: list[Decision | Note] = [*(last for last, _ in decided.values()), *review.notes]
    for entry in entries:
        if entry.expression:
            labels.setdefault(entry.expression, entry.label or entry.expression)
    blocks: list[Block] = []
    for expression, label in labels.items():
        blocks.append(Heading(label))
        if expression in rows:
            blocks += _numbers(review.result, rows[expression])
        if expression in decided:
            blocks += _decision(*decided[expression])
        elif expression in rows:
            blocks.append(Paragraph("No decision is recorded."))
        blocks += _notes([note for note in review.notes if note.expression == expression])
    if general := [note for note in review.notes if not note.expression]:
        blocks += [Heading("Notes on the whole analysis"), *_notes(general)]
    return Section(credibility.QUESTION, blocks)


def _numbers(result: ScreenResult, row: SubgroupRow) -> list[Block]:
    estimates = [
        f"{estimate.name}: {estimate.value}{estimate.interval and f' ({estimate.interval})'}."
        for estimate in subgroup.estimates(result, row)
    ]
    evidence = subgroup.evidence(result, row).items()
    test = ", ".join(wording.equation(name, text) for name, text in evidence if text != "–")
    header = ["Measure", "Subgroup", "All other patients"]
    title = f"{row['label']}, and all other patients"
    notes = [subgroup.caveat(row), *subgroup.notes(result, row)]
    return [
        Paragraph(" ".join([*estimates, f"{test}."])),
        DocumentTable(title, header, subgroup.numbers(result, row), notes),
    ]


def _decision(last: Decision, earlier: Sequence[Decision]) -> list[Block]:
    replaced = [
        f"Replaces the decision of {credibility.signature(old)}: {old.conclusion}. {old.reasons}"
        for old in earlier
    ]
    signed = f"Recorded: {credibility.signature(last)}. {credibility.ABOUT}"
    title = f"The decision on {last.label}"
    return [
        Paragraph(f"{last.conclusion}.", "answer"),
        parts.table(credibility.table(last), signed, *replaced, title=title),
    ]


def _notes(notes: Sequence[Note]) -> list[Block]:
    blocks: list[Block] = []
    for note in notes:
        signature = " · ".join(filter(None, ["Note", note.author, wording.when(note.created)]))
        blocks += [Paragraph(note.text, "note"), *paragraphs([signature], "small")]
    return blocks
