"""The topics that only some sites have. Each module gives its keys of summary.json, and its section of the report."""

from nszd_gis.write.topics import bench, feasibility, lines, longevity, marks, outlines, temperature

# By the title of the report's section, in the report's order.
TOPICS = {
    "Outlines by date": outlines,
    "Marked days": marks,
    "Lines of evidence": lines,
    "Feasibility screening": feasibility,
    "Longevity by constituent": longevity,
    "Bench tests": bench,
    "Temperature scenarios": temperature,
}
