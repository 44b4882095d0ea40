"""Every output tells the story of summary.json: for the terminal in US units, and for the depot's sum in metric."""

import io
import re
from dataclasses import dataclass
from pathlib import Path

import pytest
import readers
import shapely
from PIL import Image
from sites import EXAMPLES, layer, read_json, scatter, site, table

import nszd_gis
from nszd_gis.write import figures

M2_PER_FT2 = 0.3048**2
NUMBER = r"(-?[\d,]*\d(?:\.\d+)?)"
# What a unit makes of a figure's name in summary.json, and what the number is multiplied by.
UNITS = {
    "kg/yr": ("kg_per_yr", 1),
    "gal/yr": ("gal_per_yr", 1),
    "m²": ("area_m2", 1),
    "ha": ("area_m2", 1e-4),
    "ft²": ("area_m2", 1 / M2_PER_FT2),
    "acres": ("area_m2", 1 / M2_PER_FT2 / 43_560),
    "g/m²/d": ("mean_g_m2_d", 1),
    "gal/ac/yr": ("mean_gal_ac_yr", 1),
    "L/ha/yr": ("mean_l_ha_yr", 1),
}
UNIT = f"({'|'.join(UNITS)})"
# An amount or an interval, and perhaps the same in another unit in brackets.
AMOUNTS = r"(-?\d[\d,.]*(?: to -?\d[\d,.]*)? [\w/²]+(?: \([^)]*\))?)"
# The words that the site's own figures follow, and what that adds to their names.
PHRASES = [
    (r"(?:\(synthetic\):|loses an estimated|Site total|The total is) ", ""),
    (r"\d+% interval ", ""),
    (r"On measured ground(?: only)?: ", "_measured_ground"),
    (r"(?:on average|Its mean rate is) ", ""),
    (r"/yr\)? over (?:the footprint of )?", ""),
    (r"divided by the footprint's area of ", ""),
    (r"The mean rate is the total.{,160}?\. It is ", ""),
]
# The last sentence of a caution, which gives its amount.
AT_STAKE = r" (At stake:|The \w+ named add|That background takes|The interval allows \d|Not quantified)(?!.*\. ).*"
SITE = "the site"


@dataclass
class Run:
    folder: Path
    summary: dict
    seen: dict[str, readers.Seen]
    unit: str


def blank_png():
    buffer = io.BytesIO()
    Image.new("RGB", (65, 40), "white").save(buffer, "png")
    return buffer.getvalue()


def troubled_site():
    """The terminal has no warning. This has several in US units: its locations are in a corner, and one is mistyped."""
    rows = table(0.4 * scatter(8)[0], [2, 2.2, 1.8, 2.1, 90, 1.9, -0.3, 2.3], date="2025-07-01")
    footprint = layer([shapely.box(0, 0, 60, 100), shapely.box(60, 0, 100, 100)], name=["West", "East"])
    return site(rows, footprint, name="Corner (synthetic)", display={"units": "us"})


@pytest.fixture(scope="module", params=["terminal", "depot", "troubled"])
def run(request, tmp_path_factory, browser):
    name = request.param
    assessment = nszd_gis.assess(troubled_site() if name == "troubled" else EXAMPLES / name / "site.toml")
    with pytest.MonkeyPatch.context() as patch:
        # No number is read off a picture, and drawing them would take most of the time.
        patch.setattr(figures, "png", lambda *_: blank_png())
        out = assessment.write(tmp_path_factory.mktemp(name), outputs="map,report,word,workbook")
    with browser.new_page(viewport={"width": 1200, "height": 800}, offline=True) as page:
        page.goto((out / "map.html").as_uri())
        on_map = readers.web_map(page)
    seen = {
        "terminal": readers.terminal(repr(assessment)),
        "map.html": on_map,
        "report.html": readers.report(out / "report.html"),
        "report.docx": readers.report(out / "report.docx"),
        "calculation.xlsx": readers.workbook(out / "calculation.xlsx"),
    }
    return Run(out, read_json(out / "summary.json"), seen, "kg_per_yr" if name == "depot" else "gal_per_yr")


def subjects(summary):
    """The figures of the site, of each event and of each body, by name."""
    events = {f"{event['source']}, {event['event']}": event for event in summary["results"]}
    bodies = {body["name"]: body for body in summary["headline"]["bodies"]}
    return {SITE: summary["headline"]} | events | bodies


def amounts(words, suffix=""):
    """The name, the number and the unit's scale of each figure in words like "3 to 5 gal/yr (9 to 16 kg/yr)"."""
    for first, second, unit in re.findall(rf"{NUMBER}(?: to {NUMBER})? {UNIT}", words):
        name, scale = UNITS[unit]
        if second:
            yield from [(f"{name}_low", first, scale), (f"{name}_high", second, scale)]
        else:
            yield name + suffix, first, scale


def in_words(seen):
    """The site's figures wherever sentences give them. Intervals and shares are the site's only beside its total."""
    for phrase, suffix in PHRASES:
        for words in re.findall(phrase + AMOUNTS, seen.front if "interval" in phrase else seen.text):
            yield from amounts(words, suffix)
    for percent in re.findall(r"(\d+)% of the area is", seen.front):
        yield "extrapolated_share", f"{percent}%", 100
    if re.search("All of it is on measured ground|no ground is extrapolated", seen.front):
        yield "extrapolated_share", 0, 1


def in_row(cells):
    """The figures in a row of a table, which is given by its headers. An interval has the unit to its left."""
    unit = None
    for header, cell in cells.items():
        if cell == "":
            continue
        if header in ("kg/yr", "gal/yr"):
            unit = header
            yield UNITS[unit][0], cell, 1
        elif re.fullmatch(r"\d+% interval", header):
            yield from amounts(f"{cell} {unit}")
        elif header == "Area":
            yield from amounts(cell)
        elif found := re.fullmatch(rf"Area \({UNIT}\)", header):
            yield "area_m2", cell, UNITS[found[1]][1]
        elif found := re.fullmatch(rf"{UNIT} on measured ground", header):
            yield f"{UNITS[found[1]][0]}_measured_ground", cell, 1
        elif header == "Extrapolated share of the area":
            yield "extrapolated_share", cell, 1


def in_tables(seen, summary):
    """The figures of each event and body, from the tables that have one row for each."""
    known = subjects(summary)
    for headers, *rows in seen.tables:
        if not re.fullmatch("Source|Source, event|Event|Body|The headline by body", str(headers[0])) or "Id" in headers:
            continue
        for row in rows:
            cells = dict(zip(map(str, headers), row, strict=False))
            subject = row[0]
            if "Event" in cells:
                subject = f"{cells.get('Source', summary['headline']['source'])}, {cells['Event']}"
            if subject in known:
                yield from ((subject, *figure) for figure in in_row(cells))


def in_cells(seen):
    """The site's figures on the workbook's first sheet, where each stands to the right of its label."""
    for label, value, beside, *_ in (row for rows in seen.tables for row in rows):
        if found := re.fullmatch(rf"(NSZD total|On measured ground|Area) \({UNIT}\)", str(label)):
            name, scale = UNITS[found[2]]
            yield (f"{name}_measured_ground" if "measured" in label else name), value, scale
            if "measured" in label and beside != "":
                yield "extrapolated_share", beside, 1


def agrees(shown, value, name):
    """A cell's number is exact. Print has a whole percentage or three significant figures, and a bound may have two."""
    if not isinstance(shown, str):
        return shown == pytest.approx(value, rel=1e-6, abs=1e-9)
    number = float(shown.replace(",", "").removesuffix("%"))
    if shown.endswith("%"):
        return number == round(value)
    digits = (2, 3) if name.endswith(("_low", "_high")) else (3,)
    return number in [float(f"{value:.{count}g}") for count in digits]


def required(output, run):
    """The figures that an output must show, so that a reading that finds nothing cannot pass."""
    headline, unit = run.summary["headline"], run.unit
    names = [f"{total}{end}" for total in ("kg_per_yr", "gal_per_yr") for end in ("", "_low", "_high")]
    names.append("extrapolated_share")
    if headline["extrapolated_share"]:
        names.append(f"{unit}_measured_ground")
    if output != "map.html":
        names.append("area_m2")
    if output not in ("map.html", "calculation.xlsx"):
        names.append("mean_gal_ac_yr" if unit == "gal_per_yr" else "mean_g_m2_d")
    wanted = {(SITE, name) for name in names}

    events = [f"{event['source']}, {event['event']}" for event in run.summary["results"]]
    if output == "map.html" and len(events) == 1:
        # A lone event's total is the site's.
        events = []
    # The terminal has room for only the latest events, and lists only bodies whose products differ.
    ends = [""] if output == "calculation.xlsx" else ["", "_low", "_high"]
    wanted |= {(event, unit + end) for event in events[-12 if output == "terminal" else 0 :] for end in ends}
    products = {body["hydrocarbon"] for body in headline["bodies"]}
    if output != "map.html" and (output != "terminal" or len(products) > 1):
        wanted |= {(body["name"], unit) for body in headline["bodies"]}
    return wanted


def test_every_shared_figure_is_the_same_in_every_output(run):
    truth = subjects(run.summary)
    faults = []
    for output, seen in run.seen.items():
        of_site = [*in_words(seen), *(in_cells(seen) if output == "calculation.xlsx" else [])]
        found = [*((SITE, *figure) for figure in of_site), *in_tables(seen, run.summary)]
        for subject, name, shown, scale in found:
            if not agrees(shown, value := truth[subject][name] * scale, name):
                faults.append(f"{output} gives {name} of {subject} as {shown}, and summary.json as {value}")
        missing = required(output, run) - {(subject, name) for subject, name, *_ in found}
        faults += [f"{output} does not give {name} of {subject}" for subject, name in sorted(missing)]
    assert not faults, "\n".join(faults)


def test_every_output_gives_the_same_warnings(run):
    on_map = run.seen["map.html"]
    shown = [re.sub(AT_STAKE, "", words) for words in on_map.cautions] + on_map.other_warnings
    warnings = [notice["sentence"] for notice in run.summary["warnings"] if notice["level"] == "warning"]
    assert len(shown) == len(warnings)
    if run.unit == "kg_per_yr":
        assert sorted(shown) == sorted(warnings)
    for output, seen in run.seen.items():
        assert [sentence for sentence in shown if sentence not in seen.text] == [], output

    # Page one gives each of the map's cautions with the same amount, or counts it among those in the appendix.
    for output in ("report.html", "report.docx"):
        page_one = run.seen[output].front
        more = sum(map(int, re.findall(r"(\d+) more caution", page_one)))
        assert sum(words in page_one for words in on_map.cautions) + more == len(on_map.cautions), output
        assert not any(sentence in page_one for sentence in on_map.other_warnings), output


def test_both_reports_hold_the_same_text(run):
    html, _ = readers.html_parts(run.folder / "report.html")
    word, _ = readers.word_parts(run.folder / "report.docx")
    # Word numbers the chapters itself.
    unnumbered = [
        re.sub(r"^(\d+\.?|Appendix \w\.) (?=[A-Z])", "", part) if isinstance(part, str) else part for part in html
    ]
    assert len(word) > 100
    assert word == unnumbered


def test_only_the_terminal_gives_advice(run):
    advice = {readers.plain(notice["advice"]) for notice in run.summary["warnings"] if notice["advice"]}
    assert advice or not run.seen["map.html"].cautions
    for output in run.seen.keys() - {"terminal"}:
        assert [words for words in advice if words in run.seen[output].text] == [], output
