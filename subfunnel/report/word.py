"""Write a document as a Word file, with Word's own styles, tables, captions and page numbers."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from importlib import resources
from typing import Any

import docx
from docx.enum.section import WD_ORIENTATION
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import qn
from docx.shared import Pt

from engine.version import __version__
from subfunnel.plots import static
from subfunnel.report import blocks, measures

FORMAT = 1

_DOTS_PER_INCH = 300
_ROWS_KEPT_TOGETHER = 14
_REFUSED_BY_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NO_FONT = (
    "□ stands for a character that no font had on the machine that drew this figure. The tables "
    "have the whole text."
)


def _text(text: str) -> str:
    return _REFUSED_BY_XML.sub("\ufffd", text.replace("\r\n", "\n"))


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _styled(paragraph: Any, style: str) -> Any:
    paragraph._p.style = style  # python-docx would search all styles for every cell
    return paragraph


def _cell_text(paragraph: Any, text: str) -> Any:
    """A line must not break between a hyphen and the number that it makes negative."""
    first, *negative = re.split(r"(?<= )-(?=\d)", _text(text))
    run = paragraph.add_run(first)
    for rest in negative:
        spare = paragraph.add_run(rest)._r
        run._r.extend([_element("noBreakHyphen"), *spare])
        paragraph._p.remove(spare)
    return run


def _field(paragraph: Any, instruction: str, shown: str) -> None:
    """A number that Word keeps up to date, such as a page's or a table's."""
    field = _element("fldSimple", instr=f" {instruction} ")
    field.append(paragraph.add_run(shown)._r)
    paragraph._p.append(field)


class _Writer:
    def __init__(self, title: str) -> None:
        self.file: Any = docx.Document()
        self._captions: Counter[str] = Counter()
        self._is_sideways = False
        self._set_styles()
        self._set_page(title)
        about = self.file.core_properties
        about.title, about.author, about.last_modified_by = _text(title)[:255], "", ""
        about.comments = f"Written by subfunnel {__version__}"
        about.identifier = f"subfunnel-report-format {FORMAT}"
        about.created = about.modified = datetime.now(UTC)

    def _set_styles(self) -> None:
        styles = self.file.styles.element
        own = parse_xml((resources.files(__package__) / "word_styles.xml").read_bytes())
        for style in list(own):
            if (present := styles.get_by_id(style.styleId)) is not None:
                styles.remove(present)
            styles.append(style)
        # python-docx starts from a file of Word 2010, which later ones open in a reduced mode.
        for setting in self.file.settings.element.iter(qn("w:compatSetting")):
            if setting.get(qn("w:name")) == "compatibilityMode":
                setting.set(qn("w:val"), "15")

    def _set_page(self, title: str) -> None:
        page = self.file.sections[0]
        page.page_width, page.page_height = map(Pt, measures.PAGE)
        page.left_margin = page.right_margin = Pt(measures.MARGIN)
        page.top_margin = page.bottom_margin = Pt(measures.MARGIN)
        page.footer_distance = Pt(30)
        footer = page.footer.paragraphs[0]
        footer.add_run(_text(title if len(title) <= 80 else title[:79] + "…") + " · page ")
        _field(footer, "PAGE", "1")
        footer.add_run(" of ")
        _field(footer, "NUMPAGES", "1")

    def turn(self, sideways: bool) -> None:
        """Go on in landscape or in portrait, on a new page if that is a change."""
        orientation = WD_ORIENTATION.LANDSCAPE if sideways else WD_ORIENTATION.PORTRAIT
        if sideways != self._is_sideways:
            page = self.file.add_section()
            *_, last, mark, _ = self.file.element.body
            if last.tag == mark.tag:  # an empty paragraph for the mark could spill onto a new page
                last.set_sectPr(mark.pPr.sectPr)
                mark.getparent().remove(mark)
            page.orientation, self._is_sideways = orientation, sideways
            page.page_width, page.page_height = page.page_height, page.page_width

    def paragraph(self, text: str, style: str) -> Any:
        return _styled(self.file.add_paragraph(_text(text)), style)

    def block(self, block: blocks.Block) -> None:
        self.turn(isinstance(block, blocks.Figure) and block.is_sideways)
        match block:
            case blocks.Paragraph(text, role):
                self.paragraph(text.rstrip("\n"), "Normal" if role == "plain" else role.title())
            case blocks.Heading(text):
                self.paragraph(text, "Heading2")
            case blocks.DocumentTable():
                self._table(block)
            case blocks.Figure(content, title):
                self._caption("Figure", title)
                for number, part in enumerate(block.pages or [content]):
                    if number:
                        self.paragraph(f"Figure {self._captions['Figure']}, continued", "Caption")
                    self._picture(replace(block, content=part))

    def _caption(self, kind: str, title: str) -> None:
        self._captions[kind] += 1
        caption = self.paragraph(f"{kind} ", "Caption")
        _field(caption, f"SEQ {kind} \\* ARABIC", str(self._captions[kind]))
        caption.add_run(f". {_text(title)}")

    def _footnotes(self, texts: Sequence[str]) -> None:
        for text in texts:
            self.paragraph(text, "Small")

    def _table(self, content: blocks.DocumentTable) -> None:
        self._caption("Table", content.title)
        rows, widths = [content.header, *content.rows], measures.column_widths(content)
        table = self.file.add_table(0, len(widths))
        table._tbl.tblStyle_val, table.autofit = "ReviewTable", False
        for column, width in zip(table.columns, widths, strict=True):
            column.width = Pt(width)
        prose = [content.is_prose(column) for column in range(len(widths))]
        style = "TableDense" if measures.is_dense(content) else "TableText"
        for number, texts in enumerate(rows):
            row, is_heading = table.add_row(), number == 0 or content.is_heading(number - 1)
            marks = ["cantSplit"] * (max(map(len, texts)) < 600) + ["tblHeader"] * (number == 0)
            row._tr.get_or_add_trPr().extend(map(_element, marks))
            stays = is_heading or len(rows) <= _ROWS_KEPT_TOGETHER or number >= len(rows) - 2
            for cell, text, is_prose in zip(row.cells, texts, prose, strict=True):
                paragraph = _styled(cell.paragraphs[0], style)
                _cell_text(paragraph, text.removeprefix(blocks.INDENT)).bold = is_heading or None
                if text.startswith(blocks.INDENT):
                    paragraph.paragraph_format.left_indent = Pt(8)
                if not is_prose:
                    paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                if stays and (content.footnotes or number < len(rows) - 1):
                    paragraph.paragraph_format.keep_with_next = True
                if number == 0:
                    cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
        self._footnotes(content.footnotes)

    def _picture(self, figure: blocks.Figure) -> None:
        width, height = measures.figure_size(figure)
        scale = _DOTS_PER_INCH * width / 72 / figure.content["layout"]["width"]
        image = io.BytesIO(static.render(figure.content, "png", scale=scale))
        footnotes = [*figure.footnotes, *[_NO_FONT] * bool(static.lacking(figure.content))]
        paragraph = self.paragraph("", "Figure")
        paragraph.paragraph_format.keep_with_next = bool(footnotes)
        picture = paragraph.add_run().add_picture(image, Pt(width), Pt(height))
        picture._inline.attrib.update(dict.fromkeys(("distT", "distB", "distL", "distR"), "0"))
        picture._inline.docPr.set("descr", _text(figure.title))
        self._footnotes(footnotes)


def write(document: blocks.Document) -> bytes:
    writer = _Writer(document.title)
    writer.paragraph(document.title, "Title")
    writer.paragraph(document.subtitle, "Subtitle")
    for number, section in enumerate(document.sections):
        writer.turn(sideways=False)
        heading = writer.paragraph(section.title, "Heading1")
        if number == 1:
            heading.paragraph_format.page_break_before = True
        for block in section.blocks:
            writer.block(block)
    buffer = io.BytesIO()
    writer.file.save(buffer)
    return buffer.getvalue()
