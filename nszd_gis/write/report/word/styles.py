"""The report's styles and lists. A template's style of the same name is used as it is, and one it lacks is made."""

from dataclasses import dataclass
from typing import Any

from docx.opc.constants import CONTENT_TYPE, RELATIONSHIP_TYPE
from docx.opc.packuri import PackURI
from docx.oxml import parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.parts.numbering import NumberingPart

from nszd_gis.write.report.word import measure
from nszd_gis.write.report.word.markup import KEEP_WITH_NEXT, in_list, parsed, quoted, twips

TABLE_STYLE = "NSZD Table"
CELL_MARGIN = 3.5
_BLUE = "0B4F79"
_GREY = "4A5765"
_KEEP_WHOLE = "<w:keepLines/>"


@dataclass(frozen=True)
class Look:
    """A paragraph style. Lengths are in points, and without a ``size`` it has that of its ``base``."""

    size: float | None = None
    before: float = 0
    after: float = 0
    bold: bool = False
    colour: str = ""
    keep: str = ""
    listed: str = ""
    box: str = ""
    indent: float = 0
    centred: bool = False
    level: int | None = None
    base: str = "Normal"
    built_in: bool = True


def _box(line: str, fill: str) -> str:
    border = f'<w:pBdr><w:left w:val="single" w:sz="24" w:space="6" w:color="{line}"/></w:pBdr>'
    return f'{border}<w:shd w:val="clear" w:color="auto" w:fill="{fill}"/>'


_ANSWER_BOX = _box("0072B2", "EAF3F9")
_CAUTION_BOX = _box("E69F00", "FDF6E7")
_HEADING = KEEP_WITH_NEXT + _KEEP_WHOLE

# The names of built-in styles are as Word stores them, in any language.
LOOKS = {
    "Normal": Look(base=""),
    "Body Text": Look(after=6),
    "Title": Look(20, after=2, bold=True, colour=_BLUE, keep=KEEP_WITH_NEXT),
    "Subtitle": Look(11, after=6, colour=_GREY),
    "heading 1": Look(14, 16, 5, bold=True, colour=_BLUE, keep=_HEADING, listed="chapters", level=0),
    "heading 2": Look(11, 10, 3, bold=True, colour=_BLUE, keep=_HEADING, level=1),
    "TOC Heading": Look(14, 0, 5, bold=True, colour=_BLUE, keep=_HEADING),
    "toc 1": Look(after=1),
    "caption": Look(9, 6, 6, colour=_GREY, keep=_KEEP_WHOLE),
    "List Bullet": Look(after=4, listed="bullets"),
    "footer": Look(8, colour=_GREY),
    "List Heading": Look(before=4, after=2, bold=True, keep=_HEADING, built_in=False),
    "Figure": Look(before=6, keep=KEEP_WITH_NEXT, centred=True, built_in=False),
    "Equation": Look(before=2, after=4, keep=_KEEP_WHOLE, indent=18, built_in=False),
    "Table Text": Look(8.5, 1.2, 1.2, built_in=False),
    "Table Heading": Look(8.5, 2, 2, bold=True, built_in=False),
    "Title Block": Look(9, 1, 1, built_in=False),
    "Answer": Look(12.5, 8, 2, keep=_HEADING, box=_ANSWER_BOX, indent=9, built_in=False),
    "Answer Detail": Look(after=2, keep=_KEEP_WHOLE, box=_ANSWER_BOX, indent=9, built_in=False),
    "Caution Heading": Look(9, 4, 2, bold=True, keep=_HEADING, box=_CAUTION_BOX, indent=9, built_in=False),
    "Caution": Look(9, after=2, keep=_KEEP_WHOLE, listed="cautions", box=_CAUTION_BOX, built_in=False),
}

# Each list's kind of number, its label, and the indent and overhang of its paragraphs.
_LISTS = {
    "chapters": ("decimal", "%1", 22, 22),
    "appendices": ("upperLetter", "Appendix %1.", 0, 0),
    "bullets": ("bullet", "•", 14, 11),
    "cautions": ("bullet", "•", 19, 10),
}

PLAIN_DEFAULTS = (
    '<w:docDefaults><w:rPrDefault><w:rPr><w:rFonts w:ascii="Arial" w:hAnsi="Arial" w:cs="Arial"/>'
    '<w:sz w:val="20"/><w:szCs w:val="20"/><w:lang w:val="en-US"/></w:rPr></w:rPrDefault>'
    "<w:pPrDefault><w:pPr><w:widowControl/></w:pPr></w:pPrDefault></w:docDefaults>"
)

_TABLE_LOOK = (
    '<w:tblPr><w:tblBorders><w:top w:val="single" w:sz="6" w:space="0" w:color="5B6875"/>'
    '<w:bottom w:val="single" w:sz="6" w:space="0" w:color="5B6875"/>'
    '<w:insideH w:val="single" w:sz="4" w:space="0" w:color="D5DBE1"/></w:tblBorders></w:tblPr>'
    '<w:tblStylePr w:type="firstRow"><w:tcPr><w:shd w:val="clear" w:color="auto" w:fill="EDF1F5"/></w:tcPr>'
    "</w:tblStylePr>"
)


def _numbering(word: Any) -> Any:
    """The document's lists. python-docx cannot make this part for a template that has none."""
    try:
        return word.part.part_related_by(RELATIONSHIP_TYPE.NUMBERING).element
    except KeyError:
        element = parse_xml(f"<w:numbering {nsdecls('w')}/>")
        part = NumberingPart(PackURI("/word/numbering.xml"), CONTENT_TYPE.WML_NUMBERING, element, word.part.package)
        word.part.relate_to(part, RELATIONSHIP_TYPE.NUMBERING)
        return element


def _add_list(numbering: Any, kind: str, label: str, indent: float, overhang: float) -> int:
    number = max(map(int, numbering.xpath("w:abstractNum/@w:abstractNumId")), default=0) + 1
    gap = "tab" if overhang else "space"
    (definition,) = parsed(
        f'<w:abstractNum w:abstractNumId="{number}"><w:multiLevelType w:val="singleLevel"/><w:lvl w:ilvl="0">'
        f'<w:start w:val="1"/><w:numFmt w:val="{kind}"/><w:suff w:val="{gap}"/><w:lvlText w:val="{label}"/>'
        f'<w:lvlJc w:val="left"/><w:pPr><w:ind w:left="{twips(indent)}" w:hanging="{twips(overhang)}"/></w:pPr>'
        "</w:lvl></w:abstractNum>"
    )
    # All definitions come before the first list that uses one.
    numbering.insert(len(numbering.xpath("w:numPicBullet | w:abstractNum")), definition)
    return numbering.add_num(number).numId


class Styles:
    """Gives the document every style of `LOOKS`. ``styles[name]`` is the id that paragraphs refer to it by."""

    def __init__(self, word: Any) -> None:
        self._root = word.styles.element
        self._by_id = {style.styleId: style for style in self._root.style_lst}
        self._ids: dict[str, str] = {}
        self._looked_up: dict[tuple[str, str], str | None] = {}
        numbering = _numbering(word)
        self.lists = {name: _add_list(numbering, *form) for name, form in _LISTS.items()}
        for name, look in LOOKS.items():
            self._provide(name, "paragraph", self._properties(look), look.built_in)
        self._provide(TABLE_STYLE, "table", _TABLE_LOOK, built_in=False)

    def __getitem__(self, name: str) -> str:
        return self._ids[name]

    def _properties(self, look: Look) -> str:
        if not look.base:
            return "<w:qFormat/>"
        layout = look.keep + (in_list(self.lists[look.listed]) if look.listed else "") + look.box
        layout += f'<w:spacing w:before="{twips(look.before)}" w:after="{twips(look.after)}" '
        layout += 'w:line="240" w:lineRule="auto"/>' if look.size or look.centred else "/>"
        if not look.listed:
            layout += f'<w:ind w:left="{twips(look.indent)}" w:firstLine="0"/>'
        if look.size or look.centred:
            layout += f'<w:jc w:val="{"center" if look.centred else "left"}"/>'
        following = ""
        if look.level is not None:
            layout += f'<w:outlineLvl w:val="{look.level}"/>'
            following = f"<w:next w:val={quoted(self['Body Text'])}/>"
        font = "<w:b/>" if look.bold else ""
        if look.colour:
            font += f'<w:color w:val="{look.colour}"/>'
        if look.size:
            font += f'<w:sz w:val="{round(2 * look.size)}"/>'
        base = f"<w:basedOn w:val={quoted(self[look.base])}/>"
        return f"{base}{following}<w:qFormat/><w:pPr>{layout}</w:pPr><w:rPr>{font}</w:rPr>"

    def _provide(self, name: str, kind: str, properties: str, built_in: bool) -> None:
        """Find a style by its name, since Word translates ids; or else make it."""
        named = {(style.name_val or "").lower(): style for style in self._by_id.values()}
        stored_name = name
        while (found := named.get(stored_name.lower())) is not None:
            if found.get(qn("w:type"), "paragraph") == kind:
                self._ids[name] = found.styleId
                return
            stored_name += " NSZD"
        style_id = (stored_name[0].upper() + stored_name[1:]).replace(" ", "")
        while style_id in self._by_id:
            style_id += "0"
        marks = "" if built_in else ' w:customStyle="1"'
        if name == "Normal":
            marks = ' w:default="1"'
        (style,) = parsed(
            f'<w:style w:type="{kind}"{marks} w:styleId="{style_id}">'
            f'<w:name w:val="{stored_name}"/>{properties}</w:style>'
        )
        self._root.append(style)
        self._by_id[style_id] = style
        self._ids[name] = style_id

    def _look_up(self, name: str, path: str) -> str | None:
        """A property of a style, or of those it is based on, or of the document's defaults."""
        seen = set()
        style_id = self[name]
        while style_id in self._by_id and style_id not in seen:
            if values := self._by_id[style_id].xpath(path):
                return values[0]
            seen.add(style_id)
            style_id = self._by_id[style_id].basedOn_val
        return next(iter(self._root.xpath(f"w:docDefaults/*/{path}")), None)

    def _inherited(self, name: str, path: str, otherwise: str) -> str:
        if (name, path) not in self._looked_up:
            self._looked_up[name, path] = self._look_up(name, path)
        return self._looked_up[name, path] or otherwise

    def _number(self, name: str, path: str, otherwise: int) -> float:
        try:
            return float(self._inherited(name, path, "")) or otherwise
        except ValueError:
            return otherwise

    def is_listed(self, name: str) -> bool:
        """Whether the style numbers or bullets its own paragraphs."""
        return self._inherited(name, "w:pPr/w:numPr/w:numId/@w:val", "0") != "0"

    def size(self, name: str) -> float:
        """The size of a style's font, in points."""
        return self._number(name, "w:rPr/w:sz/@w:val", 20) / 2

    def height(self, name: str, text: str, width: float) -> float:
        """About how tall a paragraph is in a column of this width, with the space around it, in points."""
        size = self.size(name)
        line = size * measure.LINE_HEIGHT
        spacing = self._number(name, "w:pPr/w:spacing/@w:line", 240)
        if self._inherited(name, "w:pPr/w:spacing/@w:lineRule", "auto") == "auto":
            line *= spacing / 240
        else:
            line = max(line, spacing / 20)
        around = sum(self._number(name, f"w:pPr/w:spacing/@w:{side}", 0) for side in ("before", "after")) / 20
        indent = 20 if self.is_listed(name) else self._number(name, "w:pPr/w:ind/@w:left", 0) / 20
        return around + line * measure.lines_of(text, size, width - indent)
