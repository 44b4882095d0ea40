"""map.html: a folium map with Leaflet and all its data inside, so that it needs no network."""

import base64
import json
import re
from importlib import resources
from pathlib import Path
from typing import Any

import folium
from branca.element import Element, MacroElement
from markupsafe import escape

from nszd_gis.results import Results
from nszd_gis.write.mapdata import map_data

# The scripts that a script calls, apart from parts.js.
_NEEDS = {"map.js": ["card.js"]}


def asset(name: str) -> str:
    """The text of a script, style sheet or template that ships with the package."""
    return (resources.files("nszd_gis.write") / "assets" / name).read_text(encoding="utf-8")


class _Verbatim(Element):
    """Text that is not passed through Jinja, as folium passes all else."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self.text = text

    def render(self, **options: Any) -> str:
        """The text as it was given."""
        return self.text


def _leaflet() -> str:
    """Leaflet's style sheet and script as HTML, with its images inside."""
    folder = resources.files("js_lib_leaflet") / "static" / "js_lib_leaflet"

    def inline(found: re.Match[str]) -> str:
        image = (folder / "images" / found[1]).read_bytes()
        return f"url(data:image/png;base64,{base64.b64encode(image).decode()})"

    css = re.sub(r"url\(images/([\w.-]+)\)", inline, (folder / "leaflet.css").read_text(encoding="utf-8"))
    script = (folder / "leaflet.js").read_text(encoding="utf-8").split("//# sourceMappingURL")[0]
    return f"<style>{css}</style>\n<script>{script}</script>"


class _Drawing(MacroElement):
    """Puts Leaflet, a script of ours and its data into the page, and calls the script's function."""

    def __init__(self, title: str, script: str, function: str, data: Any) -> None:
        super().__init__()
        self.title, self.script, self.function, self.data = title, script, function, data

    def render(self, **options: Any) -> Any:
        """Add our parts to the page's head and script. folium calls this as it renders the map."""
        page: Any = self.get_root()
        head = f"<title>{escape(self.title)}</title>\n<link rel='icon' href='data:,'>\n{_leaflet()}"
        page.header.add_child(_Verbatim(head), name="leaflet")
        scripts = "\n".join(asset(name) for name in ["parts.js", *_NEEDS.get(self.script, []), self.script])
        own = f"<style>{asset('map.css')}</style>\n<script>{scripts}</script>"
        page.header.add_child(_Verbatim(own), name=self.script)
        # With "<" escaped, no id or name can end the script.
        data = json.dumps(self.data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
        parent: Any = self._parent
        page.script.add_child(_Verbatim(f"{self.function}({parent.get_name()}, {data});"), name=self.get_name())


def offline_map(title: str, script: str, function: str, data: Any, local: bool = False) -> folium.Map:
    """A map that ``function(map, data)``, from the asset ``script``, draws on."""
    leaflet: Any = folium.Map(
        tiles=None, crs="Simple" if local else "EPSG3857", zoom_control=False, zoom_snap=0.25, attribution_control=False
    )
    leaflet.default_js, leaflet.default_css, leaflet.glyphicons_css = [], [], ""
    leaflet.options |= {"minZoom": -12 if local else 0, "maxZoom": 7 if local else 24}
    leaflet.add_child(_Drawing(title, script, function, data))
    return leaflet


def build_map(results: Results) -> folium.Map:
    """The site's map, as a folium object that a notebook can show and add to."""
    data = results.once("map data", lambda: map_data(results))
    return offline_map(results.site.name, "map.js", "nszdMap", data, results.crs.local)


def map_page(results: Results) -> str:
    """The map as one HTML page, which the report embeds too."""
    return results.once("map page", lambda: build_map(results).get_root().render())


def write_map(results: Results, folder: Path) -> None:
    """Write map.html, which opens with no network."""
    (folder / "map.html").write_text(map_page(results), encoding="utf-8")
