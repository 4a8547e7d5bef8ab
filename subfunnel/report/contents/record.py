"""The record: every look at the data, the files, and how to get each result again."""

from subfunnel import wording
from subfunnel.report import reproduce
from subfunnel.report.blocks import Block, DocumentTable, Heading, Paragraph, Section, paragraphs
from subfunnel.report.contents import further
from subfunnel.report.review import Review


def section(review: Review) -> Section:
    blocks: list[Block] = []
    if review.history:
        rows = [
            [wording.look(look.kind, look.options), wording.when(look.created)]
            for look in review.history
        ]
        caution = "No p-value allows for the other runs."
        blocks.append(DocumentTable("Every run on these files", ["Run", "When"], rows, [caution]))
    hashes = [*review.hashes, *review.second_hashes]
    versions = ", ".join(f"{name} {number}" for name, number in review.result.versions.items())
    facts = [f"SHA-256 of {name}: {digest}" for name, digest in hashes]
    blocks += paragraphs([*facts, f"Versions: {versions}"], "small")
    return Section("Record", [*blocks, *_reproduction(review)])


def _reproduction(review: Review) -> list[Block]:
    options, files = review.result.options, [name for name, _ in review.hashes]
    python = Paragraph(reproduce.python("screen", files, review.reading, options), "code")
    if effect := options.get("effect"):
        return [Heading(f"The screen in Python, once the function {effect} is defined"), python]
    if not files:
        return [Heading("To repeat the screen in Python"), python]
    blocks: list[Block] = []
    for number, (function, result) in enumerate([("screen", review.result), *further.runs(review)]):
        name = f"“{further.question(function)}”" if number else "the screen"
        second = [name for name, _ in review.second_hashes] if result is review.replication else []
        command = reproduce.command(function, files, second)
        spec = (
            reproduce.spec(review.reading, result.options).replace("\n ", "").replace("\n}", " }")
        )
        blocks += [
            Heading(f"To repeat {name}: the command and its spec.json"),
            *paragraphs([command, spec], "code"),
        ]
    return [*blocks, Heading("To repeat the screen in Python"), python]
