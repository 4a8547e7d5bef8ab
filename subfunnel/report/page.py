"""Write a document as one HTML page that needs no network."""

import base64
import hashlib
import itertools

import jinja2
from plotly.offline import get_plotlyjs

from subfunnel.report import blocks

FORMAT = 1

_DRAW = """for (const data of document.querySelectorAll("script[type='application/json']")) {
  const figure = JSON.parse(data.textContent);
  const config = {showSendToCloud: false, displayModeBar: false};
  // Each by itself, so that a fault in one does not cost the others.
  const place = data.previousElementSibling;
  queueMicrotask(() => Plotly.newPlot(place, figure.data, figure.layout, config));
}"""


def write(document: blocks.Document) -> str:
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
    environment.tests["a"] = isinstance
    page = environment.get_template("template.html").render(
        format=FORMAT,
        document=document,
        blocks=blocks,
        next_table=itertools.count(1).__next__,
        next_figure=itertools.count(1).__next__,
        scripts=scripts,
        script_sources=" ".join(f"'sha256-{digest}'" for digest in digests),
    )
    return page.encode(errors="replace").decode()
