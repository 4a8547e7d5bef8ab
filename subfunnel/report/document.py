"""Fill the report's template."""

import base64
import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

import jinja2
from plotly.offline import get_plotlyjs

from engine import Explorer, ScreenResult
from engine.analyses.result import strict
from engine.analyses.rows import SubgroupRow, subgroup_rows
from engine.analyses.screen.references import EQUAL_VARIANCE
from engine.analyses.screen.verdict import Homogeneity
from engine.doubts import other_warnings, standing
from subfunnel import wording
from subfunnel.plots import formal
from subfunnel.plots.funnel import funnel_figure
from subfunnel.plots.reference import homogeneity_figure
from subfunnel.report import reproduce
from subfunnel.report.entries import Look, Note
from subfunnel.report.methods import paragraph
from subfunnel.wording import findings
from subfunnel.wording.findings import doubts, overall, patients, subgroup
from subfunnel.wording.help import ANALYSES, worded

FORMAT = 1

_LEADING = 15
_DRAW = """for (const data of document.querySelectorAll("script[type='application/json']")) {
  const figure = JSON.parse(data.textContent);
  const config = {showSendToCloud: false, displayModeBar: false};
  Plotly.newPlot(data.previousElementSibling, figure.data, figure.layout, config);
}"""


@dataclass(frozen=True)
class Review:
    """All that a report shows about one screen.

    `hashes` has each file's name and SHA-256, and `reading` the options that read those files.
    `methods` is the global test by each reference. `tests` are the further results, each after
    the name of the function that made it.
    """

    name: str
    hashes: Sequence[tuple[str, str]]
    reading: dict[str, Any]
    result: ScreenResult
    methods: Sequence[Homogeneity]
    tests: Sequence[tuple[str, Any]]
    pins: Sequence[SubgroupRow] = field(default_factory=list)
    notes: Sequence[Note] = field(default_factory=list)
    history: Sequence[Look] = field(default_factory=list)
    changed_reading: str | None = None
    """Says so if the files would be read differently than they were for this result."""
    explorer: Explorer | None = None
    """The result with its patients, by which the points outside the band are grouped."""
    remarks: Sequence[str] = field(default_factory=list)
    """Further cautions, such as why a part is absent."""
    forest: Any = None
    forest_shrunken: bool = False
    replication: Any = None
    second_name: str = ""
    second_hashes: Sequence[tuple[str, str]] = field(default_factory=list)
    decisions: Sequence[Any] = field(default_factory=list)
    """Oldest first. A later one about the same subgroup revises the earlier."""


def _sized(figure: dict[str, Any], height: int) -> Any:
    """The figure as JSON, as wide as a printed page."""
    return strict({**figure, "layout": {"height": height, **figure["layout"], "width": 700}})


def render(review: Review) -> str:
    """The report as one HTML page that needs no network."""
    result, names = review.result, [name for name, _ in review.hashes]
    tests = [
        {
            "question": ANALYSES[function][0]
            if function != "screen"
            else findings.ENDPOINTS_QUESTION,
            "finding": findings.of(one, result),
            "warnings": findings.own_warnings(one, result),
            "figures": [_sized(figure, 360) for figure in formal.figures_of(one, result)],
            "command": reproduce.command(function, names),
            "spec": reproduce.spec(review.reading, one.options),
        }
        for function, one in review.tests
    ]
    scripts = [get_plotlyjs(), _DRAW]
    digests = (
        base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in scripts
    )
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("subfunnel.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    return environment.get_template("template.html").render(
        format=FORMAT,
        review=review,
        result=result,
        options=wording.titled(result),
        scale=wording.Scale.of(result),
        wording=wording,
        worded=worded,
        subgroup=subgroup,
        patients=patients,
        overall=overall,
        doubted=standing(result.doubts),
        no_verdict=doubts.NO_VERDICT,
        warnings=[
            *filter(None, [review.changed_reading]),
            *doubts.overruled(result.doubts, [note.text for note in review.notes]),
            *other_warnings(result.warnings, result.doubts),
        ],
        doubtful=EQUAL_VARIANCE if result.unequal_variance else (),
        funnel=_sized(funnel_figure(result), 460),
        reference=_sized(homogeneity_figure(result.homogeneity), 260),
        leading=subgroup_rows(result.subgroups.head(_LEADING)),
        tests=tests,
        paragraph=paragraph(result),
        command=reproduce.command("screen", names),
        spec=reproduce.spec(review.reading, result.options),
        python=reproduce.python("screen", names, review.reading, result.options),
        versions=json.dumps(result.versions),
        written=wording.when(datetime.now(UTC).isoformat()),
        scripts=scripts,
        script_sources=" ".join(f"'sha256-{digest}'" for digest in digests),
    )
