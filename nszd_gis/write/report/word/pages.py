"""The empty document: the user's template without its text, or a plain one; its paper, and its page numbers."""

import copy
import io
from dataclasses import dataclass
from functools import cache
from typing import Any

import docx
from docx.enum.section import WD_ORIENT
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml import parse_xml
from docx.oxml.ns import qn
from docx.shared import Pt
from lxml import etree

from nszd_gis.write.report.word import markup
from nszd_gis.write.report.word.styles import PLAIN_DEFAULTS, Styles

# Width and height, in points.
PAPERS = {"letter": (612.0, 792.0), "a4": (595.3, 841.9)}
_MARGINS = {
    "left_margin": 66,
    "right_margin": 66,
    "top_margin": 54,
    "bottom_margin": 58,
    "header_distance": 30,
    "footer_distance": 30,
    "gutter": 0,
}
# What a document needs besides its text. Any other part belongs to the text, like a picture or a comment.
_KEPT_PARTS = {"styles", "numbering", "settings", "fontTable", "theme", "header", "footer", "footnotes", "endnotes"}
# Without this, Word opens the file in its compatibility mode.
_PLAIN_SETTINGS = (
    '<w:compat><w:compatSetting w:name="compatibilityMode" w:uri="http://schemas.microsoft.com/office/word" '
    'w:val="15"/></w:compat>'
)


@dataclass(frozen=True)
class Room:
    """The part of a page that text can fill, in points."""

    width: float
    height: float


def _remove(element: Any, path: str) -> None:
    for found in element.xpath(path):
        found.getparent().remove(found)


def _drop_parts(owner: Any, kept: set[str]) -> None:
    for key, relation in list(owner.rels.items()):
        if relation.reltype.rsplit("/", 1)[-1] not in kept:
            del owner.rels[key]


@cache
def _plain() -> bytes:
    """python-docx's own starting file without its many styles, which take long to read."""
    word = docx.Document()
    _drop_parts(word.part, _KEPT_PARTS)
    word.styles.element[:] = markup.parsed(PLAIN_DEFAULTS)
    word.part.numbering_part.element[:] = []
    word.settings.element[:] = markup.parsed(_PLAIN_SETTINGS)
    section = word.sections[0]
    for side, points in _MARGINS.items():
        setattr(section, side, Pt(points))
    file = io.BytesIO()
    word.save(file)
    return file.getvalue()


def _main_section(word: Any) -> Any:
    """The set-up of the template's last upright section, with the headers and footers that it inherits."""
    sections = list(word.sections)
    if not sections:
        return markup.parsed("<w:sectPr/>")[0]
    upright = [index for index, found in enumerate(sections) if (found.page_width or 0) <= (found.page_height or 0)]
    chosen = upright[-1] if upright else len(sections) - 1
    references = {}
    for section in sections[: chosen + 1]:
        for reference in section._sectPr.xpath("w:headerReference | w:footerReference"):
            references[reference.tag, reference.get(qn("w:type"))] = copy.deepcopy(reference)
    setup = copy.deepcopy(sections[chosen]._sectPr)
    _remove(setup, "w:headerReference | w:footerReference | w:type | w:cols | w:printerSettings | w:sectPrChange")
    setup[:0] = references.values()
    return setup


def _drop_notes(word: Any) -> None:
    """Footnotes and endnotes go with the text that cited them. Their separators, which have a type, must stay."""
    for relation in word.part.rels.values():
        if relation.reltype in (RELATIONSHIP_TYPE.FOOTNOTES, RELATIONSHIP_TYPE.ENDNOTES):
            part = relation.target_part
            notes = parse_xml(part.blob)
            notes[:] = [note for note in notes if note.get(qn("w:type"), "normal") != "normal"]
            part._blob = etree.tostring(notes, encoding="UTF-8", standalone=True)
            part.rels.clear()


def _emptied(template: bytes) -> Any:
    word = docx.Document(io.BytesIO(template))
    setup = _main_section(word)
    word.element.body[:] = [setup]
    # A mail merge would have Word ask for the template's list of addresses.
    _remove(word.settings.element, "w:mailMerge")
    _drop_notes(word)
    # Headers may show custom XML, and the page's background may be a picture.
    in_use = set(word.element.xpath("//@r:id | //@r:embed"))
    for key, relation in list(word.part.rels.items()):
        kind = relation.reltype.rsplit("/", 1)[-1]
        if key not in in_use and kind not in (_KEPT_PARTS | {"customXml"}) - {"header", "footer"}:
            del word.part.rels[key]
    section = word.sections[0]
    for side, points in _MARGINS.items():
        if getattr(section, side) is None:
            setattr(section, side, Pt(points))
    return word


def empty_document(template: bytes | None, paper: str, paper_is_stated: bool) -> Any:
    """A python-docx document with one upright section and no text. A template keeps its paper unless one is stated."""
    word = _emptied(template) if template else docx.Document(io.BytesIO(_plain()))
    # The starting file's author, dates, word count and thumbnail are not this report's.
    _drop_parts(word.part.package, {"officeDocument", "custom-properties"})
    word.core_properties._element[:] = []  # python-docx fills a new one in
    section = word.sections[0]
    if template and not paper_is_stated and section.page_width and section.page_height:
        section.page_width, section.page_height = sorted([section.page_width, section.page_height])
    else:
        section.page_width, section.page_height = map(Pt, PAPERS[paper])
    section.orientation = WD_ORIENT.PORTRAIT
    return word


def _edges(section: Any) -> list[Any]:
    """The headers and footers that a section has of its own."""
    edges = [section.header, section.first_page_header, section.even_page_header]
    edges += [section.footer, section.first_page_footer, section.even_page_footer]
    return [edge for edge in edges if not edge.is_linked_to_previous]


def number_pages(word: Any, styles: Styles, label: str) -> None:
    """Put the label and the page's number in the footer, unless the template numbers its pages."""
    section = word.sections[0]
    for edge in _edges(section):
        instructions = edge._element.xpath(".//w:instrText/text() | .//w:fldSimple/@w:instr")
        if "PAGE" in " ".join(instructions).upper().split():
            return
    content = markup.run(f"{label}  |  Page ") + markup.field("PAGE", "1")
    content += markup.run(" of ") + markup.field("NUMPAGES", "")
    footers = [section.footer]
    if word.settings.odd_and_even_pages_header_footer:
        footers.append(section.even_page_footer)
    for footer in footers:
        if footer.is_linked_to_previous:
            footer._element[:] = []
        footer._element.extend(markup.parsed(markup.paragraph(styles["footer"], content, '<w:jc w:val="right"/>')))


def _edge_height(edge: Any, styles: Styles) -> float:
    """About how tall a header or footer is: a line for each paragraph or row, and its tallest picture."""
    if edge.is_linked_to_previous:
        return 0
    lines = len(edge._element.xpath("w:p | w:sdt | w:tbl/w:tr/w:tc[1]/w:p | w:p/w:r/w:br"))
    pictures = [int(emu) / Pt(1) for emu in edge._element.xpath(".//wp:inline/wp:extent/@cy")]
    return lines * styles.height("Normal", "", 100) + max(pictures, default=0)


def rooms(word: Any, styles: Styles) -> tuple[Room, Room, Room]:
    """The room on page one, on the other upright pages, and on a landscape page. A tall header takes some."""
    section = word.sections[0]
    sides = section.left_margin.pt + section.right_margin.pt + section.gutter.pt

    def ends(header: Any, footer: Any) -> float:
        top = section.header_distance.pt + _edge_height(header, styles)
        bottom = section.footer_distance.pt + _edge_height(footer, styles)
        return max(abs(section.top_margin.pt), top) + max(abs(section.bottom_margin.pt), bottom)

    usual = first = ends(section.header, section.footer)
    if section.different_first_page_header_footer:
        first = ends(section.first_page_header, section.first_page_footer)
    width, height = section.page_width.pt, section.page_height.pt
    return Room(width - sides, height - first), Room(width - sides, height - usual), Room(height - sides, width - usual)


def turn_to_landscape(word: Any) -> None:
    """End the upright section at the last paragraph so far. What is added afterwards is on landscape pages."""
    setup = word.element.body.sectPr
    setup.getprevious().get_or_add_pPr().append(copy.deepcopy(setup))
    # With no references of its own, a section has the headers and footers of the one before.
    _remove(setup, "w:headerReference | w:footerReference | w:titlePg")
    for numbering in setup.xpath("w:pgNumType"):
        numbering.attrib.pop(qn("w:start"), None)
    section = word.sections[-1]
    section.page_width, section.page_height = section.page_height, section.page_width
    section.orientation = WD_ORIENT.LANDSCAPE
