"""QGIS styles, as QML in the form that 3.22 and later read."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

from nszd_gis.write import palette

# A label for the legend, a filter, and a symbol.
Rule = tuple[str, str, Element]


def _rgba(colour: str, alpha: int = 255) -> str:
    return ",".join(map(str, [*palette.channels(colour), alpha]))


def _symbol(kind: str, layer_class: str, **options: object) -> Element:
    symbol = Element("symbol", type=kind, alpha="1")
    table = SubElement(SubElement(symbol, "layer", {"class": layer_class, "enabled": "1"}), "Option", type="Map")
    for name, value in options.items():
        SubElement(table, "Option", name=name, value=str(value), type="QString")
    return symbol


def fill(colour: str | None, outline: str = palette.INK, width_mm: float = 0.2) -> Element:
    return _symbol(
        "fill",
        "SimpleFill",
        color=_rgba(colour or "#ffffff"),
        style="solid" if colour else "no",
        outline_color=_rgba(outline),
        outline_width=width_mm,
    )


def line(colour: str) -> Element:
    return _symbol("line", "SimpleLine", line_color=_rgba(colour), line_width=0.25)


def marker(colour: str, shape: str = "circle") -> Element:
    return _symbol(
        "marker",
        "SimpleMarker",
        name=shape,
        color=_rgba(colour),
        size=3,
        outline_color=_rgba(palette.INK),
        outline_width=0.3,
    )


def quoted(text: str) -> str:
    """Text as a literal in a QGIS expression."""
    return "'" + text.replace("\\", "\\\\").replace("'", "''") + "'"


def vector_style(rules: Sequence[Rule], groups: Sequence[tuple[str, str, bool]] = (), label: str = "") -> str:
    """``groups`` repeat the rules under a label and a filter each, ticked or not. ``label`` is an expression."""
    root = Element("qgis", version="3.22", styleCategories="Symbology|Labeling", labelsEnabled=str(int(bool(label))))
    renderer = SubElement(root, "renderer-v2", type="RuleRenderer")
    top, symbols = SubElement(renderer, "rules", key="all"), SubElement(renderer, "symbols")
    parents = [
        SubElement(top, "rule", key=f"group{number}", label=text, filter=where, checkstate=str(int(shown)))
        for number, (text, where, shown) in enumerate(groups)
    ]
    for parent in parents if len(parents) > 1 else [top]:
        for text, where, symbol in rules:
            name = str(len(symbols))
            SubElement(parent, "rule", key=f"rule{name}", label=text, filter=where, symbol=name)
            SubElement(symbols, "symbol", symbol.attrib, name=name).extend(symbol)
    if len(parents) == 1:
        top.remove(parents[0])
    if label:
        settings = SubElement(SubElement(root, "labeling", type="simple"), "settings")
        text_style = SubElement(
            settings,
            "text-style",
            fieldName=label,
            isExpression="1",
            fontSize="8",
            fontWeight="50",
            textColor=_rgba(palette.INK),
            textOpacity="1",
        )
        SubElement(
            text_style,
            "text-buffer",
            bufferDraw="1",
            bufferSize="0.7",
            bufferColor="255,255,255,255",
            bufferOpacity="1",
        )
        on_lines = rules[0][2].get("type") == "line"
        SubElement(
            settings,
            "placement",
            placement="2" if on_lines else "6",
            placementFlags="9",
            dist="0" if on_lines else "1.8",
        )
        SubElement(settings, "rendering", drawLabels="1")
    return tostring(root, encoding="unicode")


def raster_style(breaks: Sequence[float], colours: Sequence[str], labels: Sequence[str]) -> str:
    root = Element("qgis", version="3.22", styleCategories="Symbology")
    renderer = SubElement(
        SubElement(root, "pipe"), "rasterrenderer", type="singlebandpseudocolor", band="1", opacity="1", alphaBand="-1"
    )
    shader = SubElement(SubElement(renderer, "rastershader"), "colorrampshader", colorRampType="DISCRETE", clip="0")
    # QGIS puts a value that equals a break in the class below it, and the other maps in the class above.
    tops = [repr(value - max(abs(value) * 1e-6, 1e-6)) for value in breaks]
    for top, colour, text in zip([*tops, "inf"], colours, labels, strict=True):
        SubElement(shader, "item", value=top, color=colour, label=text, alpha="255")
    return tostring(root, encoding="unicode")
