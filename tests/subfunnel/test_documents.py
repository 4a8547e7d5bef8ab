"""The report, as HTML and as Word. test_every_outcome.py writes it for every kind of outcome."""

import io
import os
import pickle
import re
import shutil
import subprocess
import sys
import zipfile
from dataclasses import replace

import docx
import numpy as np
import pytest
from lxml import html
from PIL import Image

import engine
import subfunnel
from engine import InputError
from subfunnel import wording
from subfunnel.report import blocks, page, word
from subfunnel.report.contents import contents
from subfunnel.report.document import Review
from subfunnel.report.entries import Decision, Look, Note
from subfunnel.report.export import columns_of
from subfunnel.wording import findings
from subfunnel.wording.findings import drivers, heterogeneity, overall
from tests.support import small_trial, unavailable

ODD = "<b>$x^2$ & {{ 7*7 }}</b>"
NOW = "2026-01-02T03:04:05+00:00"
SHARED = {"arm": "arm", "treated": "drug", "control": "placebo", "outcome": "died", "event": "yes"}
SHARED |= {"covariates": ["age", ODD], "draws": 199, "better": "lower"}


def trial(seed):
    """Simulated. The drug saves women only."""
    table = small_trial(600, seed)
    saved = (table["arm"] == "drug") & (table["sex"] == "F") & (table.index % 12 > 0)
    table["died"] = np.where(saved | (table.index % 3 == 0) ^ (table["age"] < 55), "no", "yes")
    return table.assign(site=[f"site {n % 20}" for n in table.index]).rename(columns={"sex": ODD})


def decision(row, conclusion):
    facts = [("Chance", "It is rare.")]
    return Decision(row["expression"], row["label"], "", NOW, facts, [], conclusion, "One\nTwo")


@pytest.fixture(scope="module")
def review():
    table = trial(0)
    result = engine.screen(table, **SHARED, learners="none")
    explorer = engine.Explorer(table, result)
    pins, few = [explorer.describe(0), explorer.describe("age>61")], {**SHARED, "draws": 19}
    return Review(
        f"trial {ODD}",
        [("trial.csv", "0" * 64)],
        {},
        result,
        [],
        [("omnibus", engine.omnibus(table, **few, depth=1))],
        pins,
        [Note(pins[1]["expression"], "", "", NOW, f"=A1 {ODD}"), Note(None, None, "", NOW, "All")],
        [Look("a", "screen", result.options, NOW)],
        explorer=explorer,
        forest=engine.forest(table, screened=explorer, **result.options, region="site"),
        replication=engine.replicate(table, trial(1), screened=explorer, **result.options),
        second_name="other.csv",
        second_hashes=[("other.csv", "1" * 64)],
        decisions=[decision(pins[0], "Revised later"), decision(pins[0], "Credible")],
    )


@pytest.fixture(scope="module")
def document(review):
    return contents(review)


@pytest.fixture(scope="module")
def written(document):
    return word.write(document)


def of_type(document, kind):
    return [one for part in document.sections for one in part.blocks if isinstance(one, kind)]


def html_texts(document):
    """Every heading, paragraph, caption and cell."""
    main = html.fromstring(page.write(document).partition("</main>")[0]).find(".//main")
    tags = ("h1", "h2", "h3", "p", "pre", "caption", "figcaption", "th", "td")
    return [one.text_content().strip() for one in main.iter(*tags)]


def word_texts(content):
    paragraphs = docx.Document(io.BytesIO(content)).element.body.xpath(".//w:p[not(.//w:drawing)]")
    return ["".join(run.text for run in one.xpath(".//w:r")).strip() for one in paragraphs]


def test_both_documents_say_the_same(document, written):
    texts = word_texts(written)
    while found := [at for at, text in enumerate(texts) if text.endswith(", continued")]:
        del texts[found[0] : found[0] + 2]  # a long figure repeats its caption and its footnote
    assert texts == html_texts(document)


def test_they_say_what_the_page_says(review, document):
    result, texts = review.result, html_texts(document)
    found = [
        drivers.findings(review.explorer)[0],
        drivers.variables(result, drivers.ranking(review.explorer)),
        heterogeneity.risk(result),
        heterogeneity.detectable(result),
        *(findings.of(one, result) for one in (review.forest, review.replication)),
        findings.of(review.tests[0][1], result),
    ]
    rows = [row for one in found for table in one.tables for row in table.rows]
    assert len(found[4].tables) == 2
    assert result.risk_quarters
    joined = "|".join(texts)
    for row in [*rows, *overall.effects(result)]:
        assert "|".join(cell.strip() for cell in row) in joined
    for text in (one for finding in found for one in (finding.answer, *finding.notes)):
        assert text in texts
    assert texts.count(heterogeneity.headline(result)) == 1
    assert joined.count("evidence that the treatment effect differs") == 1
    for words in (
        "Credible.|Table",
        "Revised later",
        "No decision is recorded.|" + f"=A1 {ODD}",
        wording.look("screen", result.options),
        "harmonic mean of their p-values was ranked among its values in 199 draws",
        "subfunnel replicate trial.csv --second other.csv --spec spec.json",
        "1" * 64,
    ):
        assert words in joined


def test_the_summary_has_the_meetings_answers(review, document):
    summary = "|".join(html_texts(replace(document, sections=document.sections[:1])))
    leader = drivers.findings(review.explorer)[0].tables[0].rows[0]
    assert f"Summary|{heterogeneity.headline(review.result)}" in summary
    for words in ("|".join(leader), findings.of(review.replication).answer, "|Credible|"):
        assert words in summary
    assert "Revised later" not in summary


def test_word_gets_its_own_tables_styles_and_numbers(document, written):
    file, tables = docx.Document(io.BytesIO(written)), of_type(document, blocks.DocumentTable)
    assert len(file.tables) == len(tables) > 12
    for table in file.tables:
        assert table._tbl.xpath("w:tr[w:trPr/w:tblHeader]") == [table.rows[0]._tr]
        assert table._tbl.getprevious().style == "Caption"
        assert sum(column.width.pt for column in table.columns) == pytest.approx(482, abs=1)
    headings = [one.text for one in file.paragraphs if one.style.name == "Heading 1"]
    assert headings == [section.title for section in document.sections]
    assert (headings[0], headings[-2:]) == ("Summary", ["Methods", "Record"])
    fields = file.element.xpath("//w:fldSimple/@w:instr")
    assert sum("SEQ Table" in one for one in fields) == len(tables)
    assert " PAGE " in file.sections[0].footer._element.xpath("//w:fldSimple/@w:instr")
    assert set(file.element.xpath("//w:pStyle/@w:val")) <= {one.style_id for one in file.styles}
    assert len(file.inline_shapes) > len(of_type(document, blocks.Figure)) == 7
    for shape in file.inline_shapes:
        image = file.part.related_parts[shape._inline.xpath(".//a:blip/@r:embed")[0]]
        assert Image.open(io.BytesIO(image.blob)).width / shape.width.inches > 299
    archive = zipfile.ZipFile(io.BytesIO(written))
    assert not [
        n for n in archive.namelist() if n.endswith("rels") and b"External" in archive.read(n)
    ]


def test_a_long_forest_is_cut_into_pages_and_loses_no_line(document):
    (forest,) = (one for one in of_type(document, blocks.Figure) if one.title == "Forest plot")

    def sites(content):
        texts = [one["text"] for one in content["layout"]["annotations"]]
        return [text for text in texts if re.fullmatch(r"site \d+", text)]

    assert len(forest.pages) > 1
    assert [site for one in forest.pages for site in sites(one)] == sites(forest.content)
    assert len(sites(forest.content)) == 20
    notes = {
        one.title[:11]: " ".join(one.footnotes) for one in of_type(document, blocks.DocumentTable)
    }
    assert "Interaction p" not in notes["Consistency"]
    assert "retained share" in notes["Consistency"]


def test_the_html_page_keeps_its_promises(document):
    tree = html.fromstring(page.write(document))
    assert tree.xpath("//meta[@name='subfunnel-report-format']/@content") == ["1"]
    assert tree.xpath("//meta[@http-equiv]/@content")[0].startswith("default-src 'none';")
    assert not tree.xpath("//*[@src] | //link | //a[not(starts-with(@href, '#'))] | //b")


def test_characters_that_xml_or_the_fonts_lack_are_marked():
    text = "x > -1 a\x00b\x0bc\ud800 年 \U0010fffd"
    figure = {"data": [], "layout": {"title": {"text": text}, "width": 700, "height": 200}}
    parts = [blocks.DocumentTable(text, [text], [[text]], [text]), blocks.Figure(figure, text)]
    document = blocks.Document(text * 40, text, [blocks.Section(text, parts)])
    texts = word_texts(content := word.write(document))
    assert len(docx.Document(io.BytesIO(content)).element.xpath("//w:noBreakHyphen")) == 2
    assert texts.count("x > -1 a�b�c� 年 \U0010fffd") == 5
    assert texts[-1].startswith("□ stands for a character")
    assert "年".encode() in page.write(document).encode()


def test_a_result_in_doubt_gets_no_verdict_anywhere(review):
    doubt = {"key": "leak", "message": "It is later.", "overruled": False, "columns": []}
    texts = html_texts(contents(replace(review, result=replace(review.result, doubts=[doubt]))))
    assert texts[3:5] == [findings.doubts.NO_VERDICT, "It is later."]
    for words in ("evidence that", "More likely than not", "looks the same", "trial confirms"):
        assert words not in " ".join(texts)


def test_a_result_of_version_0_1_has_no_word_of_what_it_lacks(review):
    table = review.result.subgroups.filter(regex="^(?!lower|upper|shrunken)")
    record = replace(review.result, subgroups=table).to_record()
    for key in ("heterogeneity", "other_scale", "risk_quarters", "detectable"):
        del record[key]
    old = engine.ScreenResult.from_record(record)
    explorer = engine.Explorer(trial(0), old)
    own = Review("old", [], {}, old, [], [], [explorer.describe(0)], explorer=explorer)
    text = " ".join(html_texts(contents(own)))
    assert wording.headline(old.homogeneity) in text
    assert drivers.VARIABLES_QUESTION in text
    assert not re.search("hrunken|harmonic|etectable|nan", text)
    assert "Shrunken effect" not in [one.heading for one in columns_of(old)[1]]


def test_the_forest_and_the_second_trial_are_exported_and_explained(review):
    forest, second = (
        {c.heading: c for c in columns_of(one)[0]} for one in (review.forest, review.replication)
    )
    assert not [name for name, one in (*forest.items(), *second.items()) if not one.meaning]
    np.testing.assert_allclose(forest["Lower 95% limit"].values, 100 * review.forest.rows["lower"])
    assert {"retained", "interaction_p"} <= forest.keys()
    upper = [100 * one["second"]["upper"] for one in review.replication.findings]
    np.testing.assert_allclose(second["Second trial, upper 95% limit"].values, upper)


def test_python_writes_either_document(review, tmp_path):
    result, path = review.result, tmp_path / "review.html"
    subfunnel.write_report(path, result, review.replication, review.forest, name="Pooled")
    text = path.read_text("utf-8")
    assert text.index("Pooled") < text.index("planned subgroups?") < text.index("second trial?")
    assert drivers.VARIABLES_QUESTION in text
    assert "not grouped into findings" in text
    swapped = replace(review.forest, options=review.forest.options | {"treated": ["placebo"]})
    for arguments, words in (
        ((tmp_path / "a.pdf", result), ".html or .docx"),
        ((tmp_path / "none" / "a.html", result), "cannot be written"),
        ((path, review.forest), "starts from a screen"),
        ((path, result, trial(0)), "`table=`"),
        ((path, result, swapped), "other arms"),
    ):
        with pytest.raises(InputError, match=words):
            subfunnel.write_report(*arguments)


WITHOUT_A_HOME = """
import sys, pickle, subfunnel, app.server
assert not {"matplotlib", "docx"} & set(sys.modules)
subfunnel.write_report("review.DOCX", pickle.load(sys.stdin.buffer))
assert "matplotlib.pyplot" not in sys.modules
"""


@pytest.mark.slow
def test_word_loads_late_and_needs_no_home_folder_or_other_program(review, tmp_path):
    (tmp_path / "home").write_text("No folder can be made in a file.")
    env = {name: one for name, one in os.environ.items() if not name.startswith(("XDG", "MPL"))}
    env |= {"HOME": str(tmp_path / "home"), "PATH": ""}
    command, given = [sys.executable, "-c", WITHOUT_A_HOME], pickle.dumps(review.result)
    subprocess.run(command, input=given, cwd=tmp_path, env=env, check=True)
    assert heterogeneity.headline(review.result) in word_texts(
        (tmp_path / "review.DOCX").read_bytes()
    )


@pytest.mark.slow
def test_libreoffice_sets_the_summary_on_one_page(review, document, written, tmp_path):
    if not (program := shutil.which("soffice")):
        unavailable("LibreOffice is not installed")
    long = "Measured at the time of randomisation, in completed years " * 3
    crowded = replace(
        review,
        name=long,
        result=replace(review.result, warnings=[long] * 9),
        decisions=[decision({"expression": str(n), "label": long}, "Open") for n in range(9)],
    )
    (tmp_path / "whole.docx").write_bytes(written)
    for name, one in (("usual", document), ("crowded", contents(crowded))):
        summary = replace(one, sections=one.sections[:1])
        (tmp_path / f"{name}.docx").write_bytes(word.write(summary))
    assert html_texts(one).count(long.strip()) >= 18
    assert "more cautions in the next section" in "".join(html_texts(summary))
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    command = [program, profile, "--headless", "--convert-to", "pdf", *tmp_path.glob("*.docx")]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, timeout=120)
    pages = {
        one.stem: len(re.findall(rb"/Type\s*/Page\b", one.read_bytes()))
        for one in tmp_path.glob("*.pdf")
    }
    assert (pages["usual"], pages["crowded"]) == (1, 1)
    assert 8 <= pages["whole"] <= 16
