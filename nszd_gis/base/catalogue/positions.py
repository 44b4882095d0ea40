"""Point files, drawings and GPS tracks."""

from nszd_gis.base.catalogue import Kind

POINT_ORDER_FOUND = Kind(
    "point-order-found",
    "note",
    when="A point file has no header and no stated order, and only one order puts its points at the footprint.",
    sentence="it has no header, and was read as {order} ({first} first), the only order that puts its points at the "
    "footprint.",
)
PAPER_SPACE = Kind(
    "paper-space",
    "note",
    when="A DXF drawing has features in paper space, such as a legend or a title block.",
    sentence="paper space (the printed sheet, with its legend and title block) was left out: {features}.",
)
TRACK_CLOSED = Kind(
    "track-closed",
    "warning",
    when="A GPX track or route that serves as an outline ends near its start, but not on it.",
    sentence="a GPS track ends {gap} from its start, and was closed with a straight line.",
    advice="Check the outline on the map.",
)
