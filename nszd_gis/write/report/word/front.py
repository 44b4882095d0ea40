"""What comes before the first chapter: the title block, the rest of page one, and the contents."""

import itertools

from nszd_gis.write.report.document import SUBJECT, Document, Numbered, Picture, TitleBlock
from nszd_gis.write.report.word import markup, measure, tables
from nszd_gis.write.report.word.flow import Flow, bookmark
from nszd_gis.write.report.word.markup import BOLD, TAB, run, twips
from nszd_gis.write.report.word.styles import CELL_MARGIN

# Lengths are in points.
_LOGO_WIDTH = 150
_LOGO_HEIGHT = 44
_SIGNING_HEIGHT = 22
# Page one's map shrinks to fit the page, but its labels cannot be read below this height.
_SMALLEST_MAP = 190
# Held back from page one, because the height of its text is an estimate.
_SPARE = 14
_SIGNING_LINE = '<w:tcBorders><w:bottom w:val="single" w:sz="4" w:space="0" w:color="5B6875"/></w:tcBorders>'
_AT_FOOT = '<w:vAlign w:val="bottom"/>'


def _title_table(flow: Flow, block: TitleBlock) -> None:
    """The facts, two to a row, and then a row for each person who signs."""
    styles = flow.styles
    size = styles.size("Title Block")
    label_width = 1.2 * size * measure.width_of("Reviewed by") + 2 * CELL_MARGIN
    widths = [label_width, 0.55 * flow.room.width - label_width]
    widths += [0.85 * label_width, 0.45 * flow.room.width - 0.85 * label_width]
    pairs = itertools.zip_longest(block.facts[::2], block.facts[1::2], fillvalue=("", ""))
    rows = [([*left, *right], False) for left, right in pairs]
    rows += [([role, name, "Signature", ""], True) for role, name in block.signers]

    made = []
    height = 0.0
    for texts, is_signed in rows:
        cells = []
        for index, (text, width) in enumerate(zip(texts, widths, strict=True)):
            content = markup.paragraph(styles["Title Block"], run(text, "" if index % 2 else BOLD))
            line = _SIGNING_LINE if is_signed and index == len(widths) - 1 else ""
            cells.append(tables.cell(width, content, line + _AT_FOOT if is_signed else ""))
        least = _SIGNING_HEIGHT if is_signed else 1
        made.append(f'<w:tr><w:trPr><w:cantSplit/><w:trHeight w:val="{twips(least)}"/></w:trPr>{"".join(cells)}</w:tr>')
        height += max(least, tables.row_height(texts, widths, styles, "Title Block"))
    flow.add(tables.grid(widths, "".join(made), description="Title block"), height)
    flow.leave_gap()


def title_block(flow: Flow, document: Document) -> None:
    """The logo, the title, and whatever [report] gives."""
    block = document.title_block
    if block.logo:
        content, height = flow.image(block.logo, "Logo", _LOGO_WIDTH, _LOGO_HEIGHT)
        layout = '<w:spacing w:before="0" w:after="120"/><w:jc w:val="left"/>'
        flow.add(markup.paragraph(flow.styles["Figure"], content, layout), height + 6)
    flow.paragraph("Title", document.name)
    flow.paragraph("Subtitle", SUBJECT)
    if block.facts or block.signers:
        _title_table(flow, block)


def page_one(flow: Flow, document: Document) -> bool:
    """Add the opening, with its last picture as large as the page has room for. Gives whether it fits the page."""
    *words, last = document.opening
    if not (isinstance(last, Numbered) and isinstance(last.item, Picture)):
        flow.elements(document.opening)
        return flow.height <= flow.room.height
    flow.elements(words)
    caption = flow.styles.height("caption", f"Figure {last.number}. {last.item.caption}", flow.room.width)
    left = flow.room.height - flow.height - caption - _SPARE
    fits = left >= _SMALLEST_MAP
    flow.figure(last.number, last.item, left if fits else None)
    return fits


def contents(flow: Flow, document: Document, on_new_page: bool) -> None:
    """A table of contents that already holds its entries.

    Only a word processor knows where pages break, so the entries are links, and updating the field adds page numbers.
    """
    styles = flow.styles
    layout = "<w:pageBreakBefore/>" if on_new_page else ""
    layout += markup.in_list(0) if styles.is_listed("TOC Heading") else ""
    flow.paragraph("TOC Heading", "Contents", properties=layout)
    tabs = f'<w:tab w:val="left" w:pos="360"/><w:tab w:val="right" w:leader="dot" w:pos="{twips(flow.room.width)}"/>'
    entries = []
    for chapter in document.chapters + document.appendices:
        label = run(chapter.label) + TAB if chapter.label.isdigit() else run(f"Appendix {chapter.label}. ")
        entries.append(f'<w:hyperlink w:anchor="{bookmark(chapter)}">{label}{run(chapter.title)}</w:hyperlink>')
    entries[0] = markup.field_start('TOC \\o "1-1" \\h \\z') + entries[0]
    entries[-1] += markup.FIELD_END
    for entry in entries:
        flow.paragraph("toc 1", "", entry, f"<w:tabs>{tabs}</w:tabs>")
