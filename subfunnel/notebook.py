"""A result as a notebook shows it: the verdict or the doubts, the top rows, and the warnings."""

from collections.abc import Iterable
from html import escape
from typing import Any

from engine import ScreenResult
from engine.analyses.replicate.second import is_about_second
from engine.analyses.rows import subgroup_rows
from engine.doubts import other_warnings, standing
from subfunnel import wording
from subfunnel.wording import findings
from subfunnel.wording.findings import doubts, drivers, heterogeneity, overall, patients, shrinking
from subfunnel.wording.findings.finding import Finding, TextTable

_TOP_ROWS = 10


def as_html(result: Any) -> str:
    """All text is escaped, since it holds the names and values of a user's columns."""
    finding = _of_screen(result) if isinstance(result, ScreenResult) else findings.of(result)
    reasons = [
        f"{doubt['message']} To set this aside, add '{doubt['key']}' to "
        f"`{'second_' * is_about_second(doubt['key'])}overrule`."
        for doubt in finding.doubts
    ]
    warnings = [f"Warning: {text}" for text in other_warnings(result.warnings, result.doubts)]
    parts = [
        f"<p><strong>{escape(finding.answer)}</strong></p>",
        _each("p", filter(None, [*reasons, finding.explanation])),
        *map(_table, finding.tables),
        _each("p", [*finding.notes, *warnings]),
    ]
    # The classes keep MathJax from reading a pair of dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _each(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts)


def _table(table: TextTable) -> str:
    rows = "".join(f"<tr>{_each('td', row)}</tr>" for row in table.rows[:_TOP_ROWS])
    cut = f"The first {_TOP_ROWS} of {len(table.rows):,} rows." if table.rows[_TOP_ROWS:] else ""
    return (
        _each("p", filter(None, [table.title]))
        + f"<table><thead><tr>{_each('th', table.header)}</tr></thead><tbody>{rows}</tbody></table>"
        + _each("p", filter(None, [cut]))
    )


def _of_screen(result: ScreenResult) -> Finding:
    options, leading = wording.titled(result), subgroup_rows(result.subgroups.head(_TOP_ROWS))
    table, smallest = drivers.effects(result, leading), result.homogeneity.distribution.smallest_p
    rows = [
        [*cells, wording.p_text(row["p_value"], smallest)]
        for cells, row in zip(table.rows, leading, strict=True)
    ]
    facts = [wording.comparison(options), *map(": ".join, overall.effects(result))]
    caption = ". ".join([*facts, overall.conclusion(result)])
    tables = [TextTable(caption, [*table.header, "p"], rows)]
    notes = [
        f"The leading {len(rows)} of {wording.count(len(result.subgroups), 'subgroup')}. An "
        "effect that was picked for being extreme is likely to be overstated.",
        *shrinking.caution(leading),
        *patients.missing(options, result.patients),
        *doubts.overruled(result.doubts),
    ]
    if doubted := standing(result.doubts):
        return Finding(doubts.NO_VERDICT, "", tables, notes, doubted)
    explanation = " ".join([heterogeneity.explanation(result), *heterogeneity.remarks(result)])
    return Finding(heterogeneity.headline(result), explanation, tables, notes)
